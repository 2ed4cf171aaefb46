"""What does one group do in time?"""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike

from mesoscopic import limits
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.network.preparing import NetworkLike, prepare_on
from mesoscopic.model.system import System
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.axes import check_columns_free, check_times
from mesoscopic.questions.methods.table import EVERY_EVENT, SIMULATE
from mesoscopic.questions.options import OPTIONS


@takes_options(SIMULATE)
def simulate(
    model: ModelLike,
    size: float | None = None,
    times: ArrayLike | None = None,
    method: str = SIMULATE.default,
    *,
    initial: Mapping[str, object] | None = None,
    every_event: bool = False,
    network: NetworkLike | None = None,
    record: str | Collection[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Simulate from time zero, and return the state at each of `times` for each replicate.

    The columns are replicate, time, the species' counts and the observables. There is one
    replicate unless more are asked for. `attrs` holds the seed, drawn if none is given.

    `every_event` adds a row for each event between the first and the last time, with the state
    after it and its `reaction`. The path itself is the same.

    On a `network`, `record` may name "disagreement", for a column with the share of disagreeing
    edges, and "nodes", for a row for each `node` at each time, with its `state`.
    """
    system = prepare_on(network, load_model(model), size, initial, record)
    wanted = check_times(times)
    replicates = OPTIONS["replicates"].checked("replicates", options.get("replicates")) or 1
    columns = 2 + len(system.model.species) + len(system.model.observables)
    fix = "Ask for fewer, or stream them to a file with `mesoscopic simulate --output`."
    limits.check("values", replicates * len(wanted) * columns, limits.VALUES_IN_MEMORY, fix)
    held, rows = [], 0
    with streamed_paths(system, wanted, method, options, every_event) as (parts, metadata):
        for part in parts:
            held.append(part)
            rows += len(part)
            limits.check("or more values", rows * columns, limits.VALUES_IN_MEMORY, fix)
    frame = pd.concat(held, ignore_index=True)
    if not frame["replicate"].is_monotonic_increasing:
        frame = frame.sort_values("replicate", kind="stable", ignore_index=True)
    frame.attrs = metadata
    return frame


@contextmanager
def streamed_paths(
    system: System, times: Floats, method: str, options: Mapping[str, Any], every_event: bool
) -> Iterator[tuple[Iterator[pd.DataFrame], dict[str, Any]]]:
    """The paths in pieces of bounded size, and their metadata, which is complete at the end."""
    with asking(SIMULATE, system, method, options) as asked:
        rows = (asked.options.replicates or 1) * len(times)
        limits.check("rows", rows, limits.ROWS_ON_DISK, "Ask for fewer times or replicates.")
        if every_event:
            check_columns_free(system, ["reaction"])
        answer = EVERY_EVENT.answered_by(method) if every_event else asked.answer
        paths = answer(system, asked.options, times)
        metadata = asked.provenance(**paths.details)
        yield (pd.DataFrame(columns, copy=False) for columns in paths.parts), metadata
    metadata |= asked.provenance(**paths.details)
