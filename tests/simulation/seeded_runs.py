"""Print a digest of each named seeded run, for processes with different loaders to compare."""

import hashlib
import sys
import tempfile
from pathlib import Path

import mesoscopic as ms
import numpy as np

TIMES = range(0, 40, 2)
SEASONS = """
species: [X]
initial: {X: 20}
reactions: ["0 -> X @ 20 + 5*sin(time)", "X -> 0 @ 1"]
"""


def paths(model="ternary", size=60, method="ssa", replicates=70, **more):
    options = {"replicates": replicates, "threads": 2, "seed": 1} | more
    return ms.simulate(model, size, TIMES, method, **options).select_dtypes("number")


def seasons(method):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "seasons.yaml")).write_text(SEASONS)
        return paths(ms.load_model(path), 1, method, 5)


def fitted(size, **options):
    film = ms.simulate("pairwise", size, np.arange(200) / 10, seed=1)[["time", "m"]]
    return ms.fit("pairwise", film, size=size, **options).log_likelihood


RUNS = {
    "ssa": paths,
    "lone": lambda: paths("pairwise", replicates=1),
    "events": lambda: paths("sis", replicates=2, every_event=True),
    "paced": lambda: paths("four_directions", 400),
    "tables": lambda: seasons("ssa"),
    "sde": lambda: paths(method="sde"),
    "sde_tables": lambda: seasons("sde"),
    "tau_leap": lambda: paths("sis", 5000, "tau_leap"),
    "network": lambda: paths("pairwise", 64, replicates=4, network="lattice"),
    "nodes": lambda: paths("sis", 64, replicates=1, network="lattice", record="nodes"),
    "passage": lambda: (
        ms.first_passage("ternary", 60, until="X1 <= 15", method="ssa", seed=1).times
    ),
    "steady": lambda: ms.stationary("pairwise", 30, method="ssa", seed=1)["probability"],
    "vicsek": lambda: ms.vicsek(200, 6, 1, steps=50, seed=1).order,
    "sparse_fit": lambda: fitted(600, method="master"),
    "filter_fit": lambda: fitted(20, method="master", noise=0.05),
    "kalman_fit": lambda: fitted(400, method="linear_noise", noise=0.05),
}

if __name__ == "__main__":
    for name in sys.argv[1:] or RUNS:
        print(name, hashlib.sha256(np.asarray(RUNS[name](), float).tobytes()).hexdigest())
