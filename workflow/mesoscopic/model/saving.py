"""Writing models, as YAML or as SBML."""

from os import PathLike
from pathlib import Path

from mesoscopic.diagnostics import warn
from mesoscopic.errors import ModelError
from mesoscopic.files import write_text
from mesoscopic.model.loading import SBML_SUFFIXES, ModelLike, load_model
from mesoscopic.model.model import Model
from mesoscopic.model.scaling import in_counts
from mesoscopic.model.system import prepare
from mesoscopic.model.units import is_whole
from mesoscopic.model.yaml.writer import to_yaml


def save_model(model: ModelLike, path: str | PathLike[str], *, size: float | None = None) -> None:
    """Write a model as YAML or, if `path` ends in .xml or .sbml, as SBML at system size `size`."""
    if Path(path).suffix.lower() in SBML_SUFFIXES:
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
