"""Where does the group settle?"""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.errors import LimitError
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.system import System, prepare
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.methods.table import STATIONARY
from mesoscopic.questions.statistics import Distribution


@takes_options(STATIONARY)
def stationary(
    model: ModelLike,
    size: int | None = None,
    method: str = STATIONARY.default,
    *,
    quasi: bool = False,
    initial: Mapping[str, object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The steady probability of each lattice state: species, observables, probability, stderr.

    A model that dies out needs `quasi=True`, which gives the law conditional on survival. `attrs`
    holds the settings used, the `edge_mass` of a truncated open model, and any `extinction_time`.
    """
    system = prepare(load_model(model), size, initial)
    with asking(STATIONARY, system, method, options) as asked:
        steady = asked.answer(system, asked.options, [system.model.variables], quasi)
    frame = _state_table(system, steady.laws[0])
    frame.attrs = asked.provenance(**steady.details)
    return frame


def _state_table(system: System, law: Distribution) -> pd.DataFrame:
    names = system.model
    frame = pd.DataFrame(law.values, columns=list(names.variables))
    frame["probability"], frame["stderr"] = law.probabilities()
    frame = frame.astype(dict.fromkeys(names.species, np.int64))
    if not law.is_exact and not names.events:
        frame = _with_unvisited_states(frame, system)
    observed = system.evaluate(list(names.observables.values()), frame[list(names.variables)])
    for offset, (name, values) in enumerate(zip(names.observables, observed, strict=True)):
        frame.insert(len(names.variables) + offset, name, values)
    return frame


def _with_unvisited_states(frame: pd.DataFrame, system: System) -> pd.DataFrame:
    """Rows of zeros, so that the table lines up with the exact one, unless there are too many."""
    lattice, species = system.lattice, list(system.model.species)
    highest = lattice.bounds[1]
    caps = np.where(np.isfinite(highest), highest, frame[species].max())[lattice.free]
    with suppress(LimitError):
        states = pd.DataFrame(lattice.states(caps, fix=""), columns=species)
        filled = states.merge(frame, how="outer", on=species)
        filled.loc[filled["probability"].isna(), ["probability", "stderr"]] = 0.0
        return filled
    return frame
