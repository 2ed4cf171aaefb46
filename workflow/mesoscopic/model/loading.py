"""Finding and reading models, whatever their format."""

from os import PathLike
from pathlib import Path

from mesoscopic.errors import ArgumentError, FileError, quoted, suggestion
from mesoscopic.files import check_exists
from mesoscopic.model.model import Model
from mesoscopic.model.yaml.reader import read_model

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).with_name("builtin").glob("*.yaml"))}
SBML_SUFFIXES = (".xml", ".sbml")

ModelLike = Model | str | PathLike[str]


def load_model(source: ModelLike) -> Model:
    """Read a built-in model by name, or a YAML or SBML file by path."""
    if isinstance(source, Model):
        return source
    if not isinstance(source, str | PathLike):
        raise ArgumentError(f"expected a model, its name or a path, not {quoted(source)}.")
    path = BUILT_IN.get(str(source), Path(source).expanduser())
    if not path.suffix and not path.is_file():
        raise FileError(
            f"{quoted(str(source))} is neither a file nor a built-in model. "
            + suggestion(source, BUILT_IN)
        )
    if path.suffix.lower() in SBML_SUFFIXES:
        check_exists(path)  # a mistyped path need not wait for libSBML
        from mesoscopic.model.sbml.reader import read_sbml

        return read_sbml(path)
    return read_model(path)
