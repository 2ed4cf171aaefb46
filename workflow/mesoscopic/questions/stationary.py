"""Where does the group settle?"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.errors import LimitError
from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.network.preparing import DISAGREEMENT, NetworkLike, prepare_on
from mesoscopic.model.system import System
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.methods.table import STATIONARY
from mesoscopic.questions.statistics import Distribution


@takes_options(STATIONARY)
def stationary(
    model: ModelLike,
    size: float | None = None,
    method: str = STATIONARY.default,
    *,
    quasi: bool = False,
    initial: Mapping[str, object] | None = None,
    network: NetworkLike | None = None,
    record: str | Collection[str] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The steady probability of each lattice state: species, observables, probability, stderr.

    A model that dies out needs `quasi=True`, which gives the law conditional on survival. `attrs`
    holds the settings used, the `edge_mass` of a truncated open model, and any `extinction_time`.

    On a `network`, record="disagreement" gives the joint law with the share of disagreeing edges.
    """
    system = prepare_on(network, load_model(model), size, initial, record, offered=[DISAGREEMENT])
    with asking(STATIONARY, system, method, options) as asked:
        steady = asked.answer(system, asked.options, [system.model.variables], quasi)
    frame = _state_table(system, steady.laws[0])
    frame.attrs = asked.provenance(quasi=bool(quasi), **steady.details)
    return frame


def _state_table(system: System, law: Distribution) -> pd.DataFrame:
    names = system.model
    frame = pd.DataFrame(law.values, columns=list(names.variables))
    frame["probability"], frame["stderr"] = law.probabilities()
    frame = frame.astype(dict.fromkeys(names.species, np.int64))
    if not law.is_exact and names.variables == names.species and not names.events:
        frame = _with_unvisited_states(frame, system)
    observed = system.evaluate(list(names.observables.values()), frame[list(names.variables)])
    for offset, (name, values) in enumerate(zip(names.observables, observed, strict=True)):
        if name not in names.variables:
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
