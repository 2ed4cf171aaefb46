"""The settings of a simulation, checked before any work starts."""

from dataclasses import dataclass, fields
from typing import Any

from mesoscopic import limits
from mesoscopic.errors import check_choice
from mesoscopic.model.diffusion import BOUNDARIES
from mesoscopic.model.parser import positive, whole
from mesoscopic.progress import Progress, ignore

SOLVERS = ("master", "fokker_planck")
SIMULATORS = ("ssa", "sde")
METHODS = (*SOLVERS, *SIMULATORS)


@dataclass(frozen=True)
class Options:
    """None stands for the default, which most often comes from the model's time scales."""

    method: str
    replicates: int | None = None
    seed: int | None = None
    threads: int | None = None
    dt: float | None = None
    duration: float | None = None
    burn_in: float | None = None
    max_time: float | None = None
    max_count: float | None = None
    boundary: str = "free"
    progress: Progress = ignore

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("boundary", self.boundary, BOUNDARIES)
        for field in fields(self):
            value = getattr(self, field.name)
            if value is not None:
                object.__setattr__(self, field.name, _checked(field.name, value))


def _checked(name: str, value: Any) -> Any:
    if name in ("replicates", "threads"):
        return whole(
            name, value, most=limits.REPLICATES if name == "replicates" else limits.THREADS
        )
    if name in ("dt", "duration", "burn_in", "max_time", "max_count"):
        return positive(name, value, or_zero=name == "burn_in")
    return value
