import gc
import itertools
import os
import textwrap

import mesoscopic as ms
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
gc.set_threshold(100_000)  # numba and sympy leave millions of objects for each sweep to visit
if "PYTEST_XDIST_WORKER" in os.environ:  # every core is taken, so more threads would only spin
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session", autouse=True)
def kernel_cache(tmp_path_factory):
    """One cache for the whole run, shared by its workers and apart from the user's.

    Set MESOSCOPIC_CACHE to keep the kernels from one run to the next.
    """
    base = tmp_path_factory.getbasetemp()
    shared = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    os.environ.setdefault("MESOSCOPIC_CACHE", str(shared / "kernels"))


@pytest.fixture
def write(tmp_path):
    def write_file(name, text):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(textwrap.dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    return write_file


@pytest.fixture
def make(write):
    """A model from species, reactions, and any further lines of a model file."""
    numbers = itertools.count()

    def make_model(species, *reactions, **sections):
        lines = [f"species: [{species}]", "reactions:", *(f"  - {r}" for r in reactions)]
        lines += [f"{key}: {value}" for key, value in sections.items()]
        return ms.load_model(write(f"model{next(numbers)}.yaml", "\n".join(lines)))

    return make_model
