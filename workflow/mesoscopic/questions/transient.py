"""How does the law evolve?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from mesoscopic.model.loading import ModelLike, load_model
from mesoscopic.model.system import prepare
from mesoscopic.questions.asking import asking, takes_options
from mesoscopic.questions.axes import check_times, state_columns
from mesoscopic.questions.methods.table import TRANSIENT


@takes_options(TRANSIENT)
def transient(
    model: ModelLike,
    size: float | None = None,
    times: ArrayLike | None = None,
    method: str = TRANSIENT.default,
    *,
    initial: Mapping[str, object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """The probability of each state at each of `times`, from the initial state at time zero.

    The columns are time, the species' counts, the observables, probability and stderr. By the
    master equation, `attrs["error_bound"]` bounds the sum of the absolute errors at any one time.
    """
    system, wanted = prepare(load_model(model), size, initial), check_times(times)
    with asking(TRANSIENT, system, method, options) as asked:
        laws, details = asked.answer(system, asked.options, wanted)
    parts = [
        state_columns(system, law.states, np.int64, time)
        | {"probability": law.probability, "stderr": law.stderr}
        for time, law in zip(wanted, laws, strict=True)
    ]
    columns = {"time": np.repeat(wanted, [len(law.states) for law in laws])}
    columns |= {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    frame = pd.DataFrame(columns, copy=False)
    frame.attrs = asked.provenance(**details)
    return frame
