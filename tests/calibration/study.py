"""Hold every method against dense linear algebra on random models.

    python tests/calibration/study.py 2000 numbers.csv

runs that many models, keeps each number as it comes, and takes up again where it left off.
"""

import argparse
import tempfile
from pathlib import Path

import mesoscopic as ms
import moving
import pandas as pd
import settling
from dense import Dense
from mesoscopic.errors import MethodError
from mesoscopic.methods.table import METHODS
from mesoscopic.validation.policy import Policy
from random_models import KINDS, random_model
from trials import heard, judged, stated_bias, tally

TRIALS = settling.TRIALS | moving.TRIALS
UNAIDED = ["sde, no reference", "linear_noise, no reference"]
# These models are small enough for an approximation to check itself against the master equation.
# Some do without, as a large model would have to, and a few also without a simulation of the jumps.
_AIDED, _BY_JUMPS = ("", Policy()), (", no master", Policy(reference_states=(0,)))
_ALONE = (", no reference", Policy(reference_states=(0,), reference_bursts=0))
_HANDICAPS = {"sde": [*[_AIDED, _BY_JUMPS] * 2, _ALONE], "linear_noise": [*[_AIDED] * 4, _ALONE]}


def numbers_of(seed, trials=TRIALS):
    drawn = random_model(seed)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{drawn.kind}.yaml"
        path.write_text(drawn.text)
        model, dense, rows = ms.load_model(path), Dense(drawn), []
    for trial, methods in trials.items():
        for method in methods:
            turns = _HANDICAPS.get(method, [_AIDED])
            label, policy = turns[seed // len(KINDS) % len(turns)]
            options = {"seed": seed, "threads": 1} if METHODS[method].is_random else {}
            try:
                with heard() as said:
                    numbers = list(trial(model, dense, method, options, policy))
            except MethodError:
                if method in ("master", "ssa") and not dense.is_absorbing.any():
                    raise
                continue
            about = {"seed": seed, "kind": drawn.kind, "question": trial.__name__}
            about |= {"method": method + label, "bias": stated_bias(method)}
            rows += [about | number._asdict() | {"warning": " ".join(said)} for number in numbers]
    return pd.DataFrame(rows)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", type=int)
    parser.add_argument("file", type=Path)
    parser.add_argument("--first", type=int, default=0, help="the first model's seed")
    parser.add_argument("--questions", nargs="+", choices=[trial.__name__ for trial in TRIALS])
    parser.add_argument("--methods", nargs="+", choices=list(METHODS), default=list(METHODS))
    asked = parser.parse_args()
    trials = {
        trial: [method for method in methods if method in asked.methods]
        for trial, methods in TRIALS.items()
        if trial.__name__ in (asked.questions or [trial.__name__])
    }
    done = set(pd.read_csv(asked.file)["seed"]) if asked.file.exists() else set()
    for seed in sorted(set(range(asked.first, asked.first + asked.models)) - done):
        if len(numbers := numbers_of(seed, trials)):
            numbers.to_csv(asked.file, mode="a", header=not asked.file.exists(), index=False)
    numbers = judged(pd.read_csv(asked.file).fillna({"warning": ""}))
    print(tally(numbers).to_string())
    misses = numbers[numbers["silent_miss"]]
    if len(misses):
        raise SystemExit(misses.loc[:, "seed":"scale"].to_string(index=False))


if __name__ == "__main__":
    main()
