"""What does one group do in time?"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.system import System, prepare
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.methods.table import SIMULATE
from mesoscopic.questions.options import OPTIONS


@takes_options(SIMULATE)
def simulate(
    model: ModelLike,
    size: int | None = None,
    times: ArrayLike | None = None,
    method: str = SIMULATE.default,
    *,
    initial: Mapping[str, object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate from time zero, and return the state at each of `times` for each replicate.

    The columns are replicate, time, the species' counts and the observables. There is one
    replicate unless more are asked for. `attrs` holds the seed, drawn if none is given.
    """
    system, wanted = prepare(load_model(model), size, initial), check_times(times)
    replicates = OPTIONS["replicates"].checked("replicates", options.get("replicates")) or 1
    columns = 2 + len(system.model.species) + len(system.model.observables)
    fix = "Ask for fewer, or stream them to a file with `mesoscopic simulate --output`."
    limits.check("values", replicates * len(wanted) * columns, limits.VALUES_IN_MEMORY, fix)
    with streamed_paths(system, wanted, method, options) as (parts, metadata):
        frame = pd.concat(parts, ignore_index=True)
    if not frame["replicate"].is_monotonic_increasing:
        frame = frame.sort_values("replicate", kind="stable", ignore_index=True)
    frame.attrs = metadata
    return frame


@contextmanager
def streamed_paths(
    system: System, times: Floats, method: str, options: Mapping[str, Any]
) -> Iterator[tuple[Iterator[pd.DataFrame], dict[str, Any]]]:
    """The paths in pieces of bounded size, and their metadata, which is complete at the end."""
    with asking(SIMULATE, system, method, options) as asked:
        rows = (asked.options.replicates or 1) * len(times)
        limits.check("rows", rows, limits.ROWS_ON_DISK, "Ask for fewer times or replicates.")
        paths = asked.answer(system, asked.options, times)
        metadata = asked.provenance(**paths.details)
        yield (pd.DataFrame(columns, copy=False) for columns in paths.parts), metadata
    metadata |= asked.provenance(**paths.details)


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
