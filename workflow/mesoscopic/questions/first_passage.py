"""How long does the group take to get somewhere?"""

import dataclasses
from collections.abc import Mapping
from functools import partial
from typing import Any

from mesoscopic.model.conditions import parse_condition
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.network.preparing import NetworkLike, prepare_on
from mesoscopic.model.system import System
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.methods.table import FIRST_PASSAGE, SURVIVAL
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import FirstPassage


@takes_options(FIRST_PASSAGE)
def first_passage(
    model: ModelLike,
    size: float | None = None,
    *,
    until: str,
    initial: Mapping[str, object] | None = None,
    method: str = FIRST_PASSAGE.default,
    network: NetworkLike | None = None,
    **options: Any,
) -> FirstPassage:
    """The mean time from the initial state until a condition such as "m <= -0.8" first holds.

    Simulated runs stop at `max_time`; those still under way count in `censored`, and `mean` allows
    for them. `survival(times)` gives the chance of not yet having arrived.
    """
    system = prepare_on(network, load_model(model), size, initial, formulas=[until])
    condition = parse_condition(system, until)
    with asking(FIRST_PASSAGE, system, method, options, [until]) as asked:
        result = asked.answer(system, asked.options, condition)
    attrs = asked.provenance(**result.attrs, seed=result.seed, until=until)
    curve = result.curve or partial(_solved_survival, system, method, condition)
    return dataclasses.replace(result, attrs=attrs, curve=curve)


def _solved_survival(system: System, method: str, condition: Expr, times: Floats) -> Floats:
    return SURVIVAL.answered_by(method)(system, Options(), condition, times).values
