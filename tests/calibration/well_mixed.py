"""Every question by every method, on small random models, against dense linear algebra."""

import moving
import pandas as pd
import settling
from dense import Dense
from mesoscopic.errors import MethodError
from mesoscopic.validation.policy import Policy
from random_models import KINDS, random_model
from trials import loaded, rows_of

TRIALS = settling.TRIALS | moving.TRIALS
UNAIDED = ["sde, no reference", "linear_noise, no reference"]
# These models are small enough for an approximation to check itself against the master equation.
# Some do without, as a large model would have to, and a few also without a simulation of the jumps.
_AIDED, _BY_JUMPS = ("", Policy()), (", no master", Policy(reference_states=(0,)))
_ALONE = (", no reference", Policy(reference_states=(0,), reference_bursts=0))
_HANDICAPS = {"sde": [_AIDED, _BY_JUMPS, _ALONE], "linear_noise": [_AIDED, _AIDED, _ALONE]}


def numbers_of(seed):
    drawn, rows = random_model(seed), []
    model, dense = loaded(drawn.kind, drawn.text), Dense(drawn)
    for trial, methods in TRIALS.items():
        for method in methods:
            turns = _HANDICAPS.get(method, [_AIDED])
            label, policy = turns[seed // len(KINDS) % len(turns)]
            about = {"seed": seed, "kind": drawn.kind, "label": label}
            try:
                rows += rows_of(trial, model, dense, method, policy, **about)
            except MethodError:
                if method in ("master", "ssa") and not dense.is_absorbing.any():
                    raise
    return pd.DataFrame(rows)
