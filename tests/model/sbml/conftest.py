import mesoscopic as ms
import pytest
from sbml_builder import build


@pytest.fixture
def sbml(tmp_path):
    return lambda *args, **options: ms.load_model(build(tmp_path / "model.xml", *args, **options))
