"""Do the 95% intervals of `fit` hold the truth 95% of the time? `python -m benchmarks.coverage`"""

import sys
import warnings
from collections.abc import Iterator

import mesoscopic as ms
import numpy as np
import pandas as pd

from benchmarks.measuring import header, row

SIZE, SAMPLES, DATA_SETS = 50, 3000, 200
TRUTHS = {"ternary": {"s": 0.01, "c": 1.0, "h": 0.08}, "pairwise": {"s": 0.01, "c": 1.0, "h": 0.0}}
INTERVALS = (0.5, 10.0)


def trials(truth: dict[str, float], interval: float, count: int, seed: int) -> Iterator[dict]:
    """Fit the ternary model, from its built-in values, to each of `count` simulated series."""
    model, times = ms.load_model("ternary").with_parameters(truth), interval * np.arange(SAMPLES)
    paths = ms.simulate(model, SIZE, times, replicates=count, seed=seed, threads=1)
    for _, path in paths.groupby("replicate"):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            found = ms.fit("ternary", path[["time", "m"]], SIZE).parameters
        true = pd.Series(truth)
        covered = (found["lower"] <= true) & (true <= found["upper"])
        yield {**covered, "ternary": found["lower"]["h"] > 0, "warned": bool(caught)}


def main() -> bool:
    header("Data", "Interval", "s covered", "c covered", "h covered", "Called ternary", "Warned")
    is_met = True
    cases = [(name, interval) for name in TRUTHS for interval in INTERVALS]
    for seed, (name, interval) in enumerate(cases, start=1):
        shares = pd.DataFrame(trials(TRUTHS[name], interval, DATA_SETS, seed)).mean()
        row(name, f"{interval:g}", *(f"{share:.1%}" for share in shares))
        is_met &= bool(shares[["s", "c", "h"]].between(0.92, 0.98).all())
        is_met &= bool(TRUTHS[name]["h"] > 0 or shares["ternary"] <= 0.05)
    return is_met


if __name__ == "__main__":
    sys.exit(None if main() else "a share is outside its target: 92 to 98%, or 5% called ternary")
