"""First-passage times, by any of the four methods."""

import warnings
from collections.abc import Mapping

from mesoscopic.errors import ResultWarning
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.system import prepare
from mesoscopic.progress import progress_bar
from mesoscopic.study.answers import FirstPassage
from mesoscopic.study.methods import backend
from mesoscopic.study.options import Options


def first_passage(
    model: ModelLike,
    size: int | None = None,
    *,
    until: str,
    initial: Mapping[str, object] | None = None,
    method: str = "master",
    replicates: int | None = None,
    seed: int | None = None,
    threads: int | None = None,
    max_time: float | None = None,
    dt: float | None = None,
    boundary: str = "free",
    max_count: float | None = None,
    progress: bool = False,
) -> FirstPassage:
    """The mean time from the initial state until a condition such as "m <= -0.8" first holds.

    `method` is "master" (exact), "fokker_planck" (one free variable), "ssa" or "sde". Simulated
    runs stop at `max_time`; those still under way count in `censored`, and `mean` allows for them.
    """
    system = prepare(load_model(model), size, initial)
    condition = parse_condition(system, until)
    with progress_bar("first passage", progress) as advance:
        options = Options(
            *(method, replicates, seed, threads),
            dt=dt,
            max_time=max_time,
            boundary=boundary,
            max_count=max_count,
            progress=advance,
        )
        result = backend(method).passage(system, options, condition)
    if result.doubt:
        warnings.warn(result.doubt, ResultWarning, stacklevel=2)
    return result
