"""Finding, reading and writing models, whatever their format."""

from os import PathLike
from pathlib import Path

from mesoscopic.doubts import warn
from mesoscopic.errors import ArgumentError, FileError, ModelError, quoted, suggestion
from mesoscopic.files import write_text
from mesoscopic.model.model import Model
from mesoscopic.model.scaling import in_counts
from mesoscopic.model.system import prepare
from mesoscopic.model.units import is_whole
from mesoscopic.model.yaml.models import read_model, to_yaml

BUILT_IN = {path.stem: path for path in sorted(Path(__file__).with_name("builtin").glob("*.yaml"))}
_SBML_SUFFIXES = (".xml", ".sbml")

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
    if path.suffix.lower() in _SBML_SUFFIXES:
        from mesoscopic.model.sbml.reader import read_sbml

        return read_sbml(path)
    return read_model(path)


def save_model(model: ModelLike, path: str | PathLike[str], *, size: float | None = None) -> None:
    """Write a model as YAML or, if `path` ends in .xml or .sbml, as SBML at system size `size`."""
    if Path(path).suffix.lower() in _SBML_SUFFIXES:
        from mesoscopic.model.sbml.writer import to_sbml

        write_text(Path(path), to_sbml(prepare(load_model(model), size)))
    else:
        if size is not None:
            warn("size has no effect on a YAML file, which serves every size.", UserWarning)
        write_text(Path(path), to_yaml(_for_yaml(load_model(model))))


def _for_yaml(model: Model) -> Model:
    """YAML has only counts, so fractional amounts are written as multiples of N."""
    if model.has_size:
        return model
    system = prepare(model, None)
    system.refuse_net_rates("a YAML file")
    system.refuse_fractional_steps("a YAML file")
    if model.units is None or all(map(is_whole, system.amounts)):
        return model
    if model.keeps_total:
        raise ModelError(
            f"{model.name} has fractional amounts and keeps its total, which in YAML would have "
            "to be N. Save it as SBML (.xml), at a size."
        )
    return in_counts(model)
