"""Which module answers for which method."""

from importlib import import_module
from types import ModuleType

MODULES = {
    "master": "study.solved",
    "fokker_planck": "study.solved",
    "ssa": "study.simulated",
    "sde": "study.simulated",
    "vicsek": "study.flocks",
}


def backend(method: str) -> ModuleType:
    """Imported only now, so that a solver never loads numba.

    Those for reaction models offer `steady_state`, `passage` and `residence`.
    """
    return import_module(f"mesoscopic.{MODULES[method]}")
