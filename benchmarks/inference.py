"""The error and the time of `fit` beside PyDaddy's, on the same series.

python -m benchmarks.inference PYTHON, where that interpreter has PyDaddy
"""

import json
import subprocess
import sys
import time
import warnings
from pathlib import Path

import mesoscopic as ms
import numpy as np
import pandas as pd

from benchmarks.coverage import SIZE, TRUTHS
from benchmarks.measuring import header, row

TRUTH = TRUTHS["ternary"]
INTERVALS = (0.2, 1.0, 5.0, 20.0, 50.0)
SAMPLES, SERIES = 10_000, 5


def recording(interval: float, samples: int, seed: int) -> pd.DataFrame:
    model = ms.load_model("ternary").with_parameters(TRUTH)
    return ms.simulate(model, SIZE, interval * np.arange(samples), seed=seed)[["time", "m"]]


def ours(series: pd.DataFrame) -> dict[str, float]:
    """From the built-in values, which are far from the truth, with intervals and checks."""
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        estimates = ms.fit("ternary", series, SIZE).parameters["estimate"]
    return {**estimates, "seconds": time.process_time() - start}


def beside_pydaddy(python: str) -> None:
    script, pipe = Path(__file__).with_name("pydaddy_side.py"), subprocess.PIPE
    with subprocess.Popen([python, "-P", script], stdin=pipe, stdout=pipe, text=True) as peer:

        def theirs(series: pd.DataFrame, interval: float) -> dict[str, float]:
            assert peer.stdin and peer.stdout
            request = {"m": series["m"].tolist(), "interval": interval, "size": SIZE}
            print(json.dumps(request), file=peer.stdin, flush=True)
            return json.loads(peer.stdout.readline())

        header("Interval", "Tool", "Error in s", "Error in c", "Error in h", "Seconds")
        for interval in INTERVALS:
            found: dict[str, list[dict[str, float]]] = {"Mesoscopic": [], "PyDaddy": []}
            for seed in range(SERIES):
                series = recording(interval, SAMPLES, seed)
                found["Mesoscopic"].append(ours(series))
                found["PyDaddy"].append(theirs(series, interval))
            for tool, results in found.items():
                table = pd.DataFrame(results)
                errors = (table[list(TRUTH)] / pd.Series(TRUTH) - 1).abs().median()
                seconds = table["seconds"].median()
                row(f"{interval:g}", tool, *(f"{e:.1%}" for e in errors), f"{seconds:.2f}")


def by_samples() -> None:
    header("Samples", "Seconds")
    for samples in (1000, 10_000, 100_000, 1_000_000):
        series = recording(1.0, samples, seed=0)
        row(f"{samples:,}", f"{np.median([ours(series)['seconds'] for _ in range(3)]):.2f}")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    beside_pydaddy(sys.argv[1])
    by_samples()
