"""The Discrete Stochastic Model Test Suite (Evans, Gillespie and Wilkinson, 2008).

Its own files are used where they are at hand. The kinds of model in its other time-course cases are
built here, and checked against moments worked out independently.
"""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
import twins
from sbml_builder import build
from scipy.linalg import expm
from support import assert_moments, by_replicate, shared_file, sigmas

AT_HAND = [1, 2, 6, 9, 11, 19, 20, 24, 26, 28, 30, 33, 34, 37]
TIMES = np.arange(51.0)
RUNS = 10_000


@pytest.fixture(params=["ssa", pytest.param("tau_leap", marks=pytest.mark.slow)])
def method(request):
    """Tau-leaping is held to the exact simulator's bounds, which are tighter than its own."""
    return request.param


@pytest.mark.parametrize("level", ["l2v4", "l3v1"])
@pytest.mark.parametrize("case", AT_HAND)
def test_the_suites_own_files(case, level, method):
    folder = shared_file(f"dsmts/{case:05}")
    truth = pd.read_csv(folder / f"{case:05}-results.csv")
    path = folder / f"{case:05}-sbml-{level}.xml"
    paths = ms.simulate(path, None, truth["time"], method, replicates=RUNS, seed=case)
    for name in (column.removesuffix("-mean") for column in truth if column.endswith("-mean")):
        samples, mean, sd = (
            by_replicate(paths, name),
            truth[f"{name}-mean"].to_numpy(),
            truth[f"{name}-sd"].to_numpy(),
        )
        varies = sd > 0
        assert (samples[:, ~varies] == mean[~varies]).all()
        z = np.sqrt(RUNS) * (samples.mean(axis=0) - mean)[varies] / sd[varies]
        y = np.sqrt(RUNS / 2) * (samples.var(axis=0, ddof=1)[varies] / sd[varies] ** 2 - 1)
        assert (np.abs(z) < sigmas(50)).all() and (np.abs(y) < 5).all()


def linear_moments(start, birth=0.0, death=0.0, arrivals=0.0, batch=1, times=TIMES):
    """The closed equations for (1, mean, variance) of a population with linear rates."""
    growth = birth - death
    matrix = np.array(
        [[0, 0, 0], [batch * arrivals, growth, 0], [batch**2 * arrivals, birth + death, 2 * growth]]
    )
    return np.array([expm(matrix * time) @ [1, start, 0] for time in times]).T[1:]


@pytest.fixture
def check(method):
    def run_and_check(path, name, mean, variance, seed):
        paths = ms.simulate(path, None, TIMES, method, replicates=RUNS, seed=seed)
        assert_moments(by_replicate(paths, name), mean, variance)
        return paths

    return run_and_check


CONCENTRATION = {"InitialAmount": 100, "HasOnlySubstanceUnits": False}


@pytest.mark.parametrize(
    ("case", "x", "birth", "death", "volume", "rates"),
    [
        (4, 10, "0.1 * X", "0.11 * X", 1, (0.1, 0.11)),
        (5, 10_000, "0.1 * X", "0.11 * X", 1, (0.1, 0.11)),
        (8, 100, "0.1 * X", "0.11 * X", 1, (0.1, 0.11)),
        (10, CONCENTRATION, "0.1 * X", "0.11 * X", 1, (0.1, 0.11)),
        (12, 100, "0.1 * X * 0.5 * 2", "0.11 * X", 1, (0.1, 0.11)),
        (13, 100, "0.2 * X * 0.5", "0.11 * X", 1, (0.1, 0.11)),
        (14, 100, "0.1 * X / 2 / 0.5", "0.11 * X", 1, (0.1, 0.11)),
        (15, 100, "0.1 * (X / 2) / 0.5", "0.11 * X", 1, (0.1, 0.11)),
        (16, 100, "0.1 * X / (2 / 2)", "0.11 * X", 1, (0.1, 0.11)),
        (17, 100, "cell * 0.1 * X", "cell * 0.11 * X", 1, (0.1, 0.11)),
        (18, 100, "cell * 0.1 * X", "cell * 0.11 * X", 0.5, (0.05, 0.055)),
        (3, 100, "X", "1.1 * X", 1, (1, 1.1)),
    ],
)
def test_birth_and_death(case, x, birth, death, volume, rates, tmp_path, check):
    path = build(
        tmp_path / "m.xml",
        {"X": x},
        [({"X": 1}, {"X": 2}, birth), ({"X": 1}, {}, death)],
        volume=volume,
    )
    check(path, "X", *linear_moments(100 if x is CONCENTRATION else x, *rates), seed=case)


def test_birth_and_death_with_a_sink(tmp_path, check):
    reactions = [({"X": 1}, {"X": 2}, "0.1 * X"), ({"X": 1}, {"Sink": 1}, "0.11 * X")]
    paths = check(
        build(tmp_path / "m.xml", {"X": 100, "Sink": 0}, reactions),
        "X",
        *linear_moments(100, 0.1, 0.11),
        seed=7,
    )
    dead = by_replicate(paths, "Sink")[:, -1]
    assert abs(dead.mean() - 1100 * (1 - np.exp(-0.5))) < sigmas() * dead.std() / np.sqrt(RUNS)


@pytest.mark.parametrize(
    ("case", "arrivals", "death", "batch", "local"),
    [
        (21, 10, 0.1, 1, False),
        (22, 5, 0.1, 1, True),
        (23, 1000, 0.1, 1, False),
        (27, 1, 0.1, 1, True),
        (38, 1, 0.4, 10, False),
        (39, 1, 4, 100, False),
    ],
)
def test_immigration_and_death(case, arrivals, death, batch, local, tmp_path, check):
    reactions = [
        ({}, {"X": batch}, "k", {"k": arrivals} if local else {}),
        ({"X": 1}, {}, "k * X", {"k": death}),
    ]
    path = build(tmp_path / "m.xml", {"X": 0}, reactions, {"k": 2 if local else arrivals})
    check(path, "X", *linear_moments(0, 0, death, arrivals, batch), seed=case)


def test_immigration_from_an_empty_source_to_a_sink(tmp_path, check):
    species = {"X": 0, "Source": {"InitialAmount": 0, "BoundaryCondition": True}, "Sink": 0}
    path = build(
        tmp_path / "m.xml",
        species,
        [({"Source": 1}, {"X": 1}, "10"), ({"X": 1}, {"Sink": 1}, "0.1 * X")],
    )
    dead = 10 * TIMES - linear_moments(0, 0, 0.1, 10)[0]
    assert set(check(path, "Sink", dead, dead, seed=25)["Source"]) == {0}


def test_a_reset_between_sample_times(tmp_path, check):
    path = build(
        tmp_path / "m.xml",
        {"X": 0},
        [({}, {"X": 1}, "1"), ({"X": 1}, {}, "0.1 * X")],
        events=[("time >= 22.5", {"X": "20"})],
    )
    before, after = (
        linear_moments(0, 0, 0.1, 1, times=TIMES[:23]),
        linear_moments(20, 0, 0.1, 1, times=TIMES[23:] - 22.5),
    )
    check(path, "X", *np.hstack([before, after]), seed=29)


@pytest.mark.parametrize(
    ("case", "total", "k1", "k2", "law"),
    [
        (31, 1000, 2e-4, 0.004, None),
        (32, 100, 1e-3, 0.01, None),
        (35, 100, 1e-3, 0.01, "(100-2*P2)*(100-2*P2-1)/2"),
        (36, 100, 1e-3, 0.01, "(100-2*P2)*((100-2*P2)-1)/2"),
    ],
)
def test_dimerisation(case, total, k1, k2, law, tmp_path, check):
    monomers = {} if law else {"P": 2}
    reactions = [
        (monomers, {"P2": 1}, f"{k1} * {law or 'P * (P - 1) / 2'}"),
        ({"P2": 1}, monomers, f"{k2} * P2"),
    ]
    events = [("time >= 25", {"P": "100", "P2": "0"})] * (case == 32)
    path = build(tmp_path / "m.xml", {"P": total, "P2": 0}, reactions, events=events)
    twin = [
        ((1,), lambda x: k1 * (total - 2 * x[0]) * (total - 2 * x[0] - 1) / 2),
        ((-1,), lambda x: k2 * x[0]),
    ]
    states, matrix = twins.generator(twin, (0,))
    elapsed = np.where((TIMES >= 25) & (case == 32), TIMES - 25, TIMES)
    check(
        path, "P2", *twins.moments_in_time(states, matrix, (0,), states[:, 0], elapsed), seed=case
    )
