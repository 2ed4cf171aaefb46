"""From the interactions of individuals to the stochastic equation of their group."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mesoscopic.errors import InputError, ResultWarning

__version__ = "0.1.0"

# Imported on first use, so that a job pays for sympy or numba only if it needs them.
_HOMES = {
    "Model": "model.reactions",
    "load_model": "model.loading",
    "save_model": "model.loading",
    "derive": "theory.derivation",
    "simulate": "study.trajectories",
    "stationary": "study.steady_state",
    "first_passage": "study.passage",
    "read_table": "study.store",
    "vicsek": "simulation.vicsek",
    "workflow_file": "study.layout",
}
__all__ = [
    "InputError",
    "Model",
    "ResultWarning",
    "derive",
    "first_passage",
    "load_model",
    "read_table",
    "save_model",
    "simulate",
    "stationary",
    "vicsek",
    "workflow_file",
]

if TYPE_CHECKING:
    from mesoscopic.model.loading import load_model, save_model
    from mesoscopic.model.reactions import Model
    from mesoscopic.simulation.vicsek import vicsek
    from mesoscopic.study.layout import workflow_file
    from mesoscopic.study.passage import first_passage
    from mesoscopic.study.steady_state import stationary
    from mesoscopic.study.store import read_table
    from mesoscopic.study.trajectories import simulate
    from mesoscopic.theory.derivation import derive


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mesoscopic' has no attribute {name!r}")
    return getattr(import_module(f"mesoscopic.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
