"""From the interactions of individuals to the stochastic equation of their group."""

import ast
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mesoscopic.errors import InputError, ResultWarning
from mesoscopic.progress import watched
from mesoscopic.starting import no_garbage_collection
from mesoscopic.version import VERSION

__version__ = VERSION

__all__ = [
    "InputError",
    "Model",
    "ResultWarning",
    "autocorrelation",
    "bifurcation",
    "compare",
    "derive",
    "drift_diffusion",
    "first_passage",
    "fit",
    "load_model",
    "load_network",
    "outcomes",
    "phase_portrait",
    "plot",
    "read_series",
    "read_table",
    "save_model",
    "simulate",
    "spectrum",
    "stationary",
    "transient",
    "vicsek",
    "workflow_file",
]

# Imported on first use, so that a job pays for sympy or numba only if it needs them.
if TYPE_CHECKING:
    from mesoscopic.api import (
        autocorrelation,
        bifurcation,
        first_passage,
        outcomes,
        phase_portrait,
        simulate,
        spectrum,
        stationary,
        transient,
    )
    from mesoscopic.figures.plotting import plot
    from mesoscopic.inference.comparing import compare
    from mesoscopic.inference.fitting import fit
    from mesoscopic.inference.increments import drift_diffusion
    from mesoscopic.inference.series.reading import read_series
    from mesoscopic.model.loading import load_model
    from mesoscopic.model.model import Model
    from mesoscopic.model.network.loading import load_network
    from mesoscopic.model.saving import save_model
    from mesoscopic.scans.layout import workflow_file
    from mesoscopic.scans.store import read_table
    from mesoscopic.simulation.vicsek.run import vicsek
    from mesoscopic.theory.symbolic.derivation import derive


@cache
def _homes() -> dict[str, str]:
    """The module of each name, as the imports above give it."""
    nodes = ast.walk(ast.parse(Path(__file__).read_bytes()))
    imports = (node for node in nodes if isinstance(node, ast.ImportFrom))
    return {alias.name: str(node.module) for node in imports for alias in node.names}


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'mesoscopic' has no attribute {name!r}")
    with no_garbage_collection():
        found = getattr(import_module(_homes()[name]), name)
    if not isinstance(found, type):
        found = watched(found)
        found.__module__ = __name__  # where pickle must look for it
    globals()[name] = found
    return found


def __dir__() -> list[str]:
    return __all__
