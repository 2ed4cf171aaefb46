"""Sample paths."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, MethodError, quoted
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.system import System, prepare
from mesoscopic.progress import progress_bar
from mesoscopic.study import simulated
from mesoscopic.study.options import SIMULATORS, Options
from mesoscopic.study.provenance import run_provenance


def simulate(
    model: ModelLike,
    size: int | None = None,
    times: ArrayLike | None = None,
    method: str = "ssa",
    *,
    replicates: int = 1,
    seed: int | None = None,
    initial: Mapping[str, object] | None = None,
    threads: int | None = None,
    dt: float | None = None,
    boundary: str = "free",
    max_count: float | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Simulate from time zero, and return the state at each of `times` for each replicate.

    `method` is "ssa" (exact) or "sde" (Euler-Maruyama with step `dt`). The columns are replicate,
    time, the species' counts and the observables. `attrs` holds the seed, drawn if none is given.
    """
    system, wanted = prepare(load_model(model), size, initial), check_times(times)
    with progress_bar("simulate", progress) as advance:
        settings: dict[str, Any] = {"dt": dt, "boundary": boundary, "max_count": max_count}
        options = Options(method, replicates, seed, threads, progress=advance, **settings)
        columns = 2 + len(system.model.species) + len(system.model.observables)
        fix = "Ask for fewer, or stream them to a file with `mesoscopic simulate --output`."
        values = (options.replicates or 1) * len(wanted) * columns
        limits.check("values", values, limits.VALUES_IN_MEMORY, fix)
        metadata, parts = path_tables(system, options, wanted)
        frame = pd.concat(parts, ignore_index=True)
    if not frame["replicate"].is_monotonic_increasing:
        frame = frame.sort_values("replicate", kind="stable", ignore_index=True)
    frame.attrs = metadata
    return frame


def path_tables(
    system: System, options: Options, times: Floats
) -> tuple[dict[str, Any], Iterator[pd.DataFrame]]:
    """Metadata, and the paths in pieces of bounded size."""
    if options.method not in SIMULATORS:
        raise MethodError(f"the method '{options.method}' gives no paths. Use 'ssa' or 'sde'.")
    replicates = options.replicates or 1
    fix = "Ask for fewer times or replicates."
    limits.check("rows", replicates * len(times), limits.ROWS_ON_DISK, fix)
    engine = simulated.make_engine(system, options, span=times[-1])
    metadata = run_provenance(system, options.method, **simulated.engine_settings(engine))
    parts = simulated.paths(engine, times, replicates)
    return metadata, (pd.DataFrame(columns, copy=False) for columns in parts)


def check_times(times: Any) -> Floats:
    if isinstance(times, range):
        limits.check("times", len(times), limits.VALUES_IN_MEMORY, "Ask for fewer.")
    try:
        values = np.atleast_1d(np.asarray(times, dtype=float))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if values.ndim != 1 or not len(values) or not (np.isfinite(values) & (values >= 0)).all():
        raise ArgumentError(
            f"times must be a list of finite numbers, zero or more, not {quoted(times)}. "
            "For example: times=[0, 1, 2.5]."
        )
    if (np.diff(values) < 0).any():
        raise ArgumentError(f"times must not decrease, as {quoted(times)} do. Sort them.")
    return values
