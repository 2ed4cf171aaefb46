"""Which way does it end?"""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from mesoscopic.errors import ArgumentError, InputError, quoted
from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.expression import Expr
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.network.preparing import NetworkLike, prepare_on
from mesoscopic.model.system import System
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.axes import check_columns_free, state_columns
from mesoscopic.questions.methods.table import OUTCOMES
from mesoscopic.questions.results import Outcomes

if TYPE_CHECKING:  # a scan's configuration imports this module, and needs no pandas
    import pandas as pd

COLUMNS = ("probability", "stderr", "mean_time", "mean_time_stderr")


@takes_options(OUTCOMES)
def outcomes(
    model: ModelLike,
    size: float | None = None,
    ends: Mapping[str, str] | None = None,
    method: str = OUTCOMES.default,
    *,
    initial: Mapping[str, object] | None = None,
    network: NetworkLike | None = None,
    **options: Any,
) -> "pd.DataFrame":
    """The chance that each of `ends`, such as {"fixed": "B <= 0"}, is the first to hold.

    The columns are outcome, probability, stderr, mean_time and mean_time_stderr; the time is
    conditional on that outcome. Without `ends` there is a row for each absorbing state, with its
    counts and observables in place of `outcome`. `attrs["neither"]` is the chance of no row at all.
    """
    formulas = ends.values() if isinstance(ends, Mapping) else ()
    system = prepare_on(network, load_model(model), size, initial, formulas=formulas)
    conditions = parse_ends(system, ends)
    with asking(OUTCOMES, system, method, options, formulas) as asked:
        found = asked.answer(system, asked.options, conditions)
    import pandas as pd

    frame = pd.DataFrame(outcome_columns(system, ends, found))
    frame.attrs = asked.provenance(**found.details, ends=ends and dict(ends))
    return frame


def parse_ends(system: System, ends: Mapping[str, str] | None) -> list[Expr]:
    if ends is None:
        check_columns_free(system, COLUMNS)
        return []
    if not (isinstance(ends, Mapping) and ends and all(isinstance(name, str) for name in ends)):
        raise ArgumentError(
            f"ends must name conditions, as {{'lost': 'A <= 0'}} does, not {quoted(ends)}. Leave "
            "it out for the absorbing states."
        )
    conditions = []
    for name, text in ends.items():
        try:
            conditions.append(parse_condition(system, text))
        except InputError as error:
            raise type(error)(
                f"the end {quoted(name)}: {str(error).removeprefix('until: ')}"
            ) from None
    return conditions


def outcome_columns(
    system: System, ends: Mapping[str, str] | None, found: Outcomes
) -> dict[str, Any]:
    if not ends:
        system.refuse_timed_observables("a table of absorbing states")
    labels = {"outcome": list(ends)} if ends else state_columns(system, found.states, np.int64)
    return labels | {name: getattr(found, name) for name in COLUMNS}
