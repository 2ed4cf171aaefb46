import math
import signal
import subprocess
import sys
import time

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
import twins
from mesoscopic.methods.sampling import paths as sampled_paths
from mesoscopic.model.system import prepare
from mesoscopic.simulation.kernels import streams
from mesoscopic.simulation.ssa import engine, uniformisation
from numba.core.codegen import get_host_cpu_features
from scipy import stats
from support import assert_moments, by_replicate, command


@pytest.fixture(params=["written out", "uniformised", "tables"])
def either_kernel(request, monkeypatch):
    monkeypatch.setattr(
        uniformisation, "is_worthwhile", lambda system: request.param == "uniformised"
    )
    if request.param == "tables":
        monkeypatch.setattr(engine, "LARGEST_WRITTEN_OUT", 0)


def test_paths_are_those_of_the_plain_twin_on_the_same_stream():
    times, system = np.linspace(0, 300, 61), prepare(ms.load_model("ternary"), 40)
    paths = by_replicate(ms.simulate("ternary", 40, times, replicates=70, seed=5), "X1")
    key = streams.stream_key(5, streams.point_content(system), "ssa", None)
    for replicate in (0, 63, 69):
        words = streams.replicate_seeds(key, range(replicate, replicate + 1))[0]
        twin = twins.gillespie(
            twins.two_choices(40, 0.05, 0.005, 0.21),
            (20, 20),
            times,
            twins.xoroshiro(*map(int, words)),
        )
        assert (paths[replicate] == twin[:, 0]).all()


def test_transient_moments_match_the_master_equation(either_kernel):
    times = [0.3, 1, 5, 20, 80]
    states, matrix = twins.generator(twins.two_choices(40, 0.05, 0.005, 0.21), (36, 4))
    exact = twins.moments_in_time(
        states, matrix, (36, 4), (states[:, 0] - states[:, 1]) / 40, times
    )
    paths = ms.simulate("ternary", 40, times, replicates=100_000, seed=1, initial={"X1": 36})
    assert_moments(by_replicate(paths, "m"), *exact)


def test_every_function_is_compiled_rightly(make, either_kernel):
    law = (
        "exp(-X / 9) + sqrt(X) + log(2 + X) + tanh(X) * min(X, 3, 4) + X^1.5 / (1 + X^2)"
        " + if(X > 2 and not X == 5, 2, abs(sin(X))) + floor(X / 2) / ceil(1 + X / 3)"
    )

    def births(x):
        choice = 2 if x > 2 and x != 5 else abs(math.sin(x))
        return (
            math.exp(-x / 9)
            + x**0.5
            + math.log(2 + x)
            + math.tanh(x) * min(x, 3)
            + choice
            + x**1.5 / (1 + x**2)
            + x // 2 / math.ceil(1 + x / 3)
        )

    model = make("X", f'{{reaction: 0 -> X, rate: "{law}"}}', "X -> 0 @ 1.5", initial="{X: 0}")
    twin = [((1,), lambda x: births(x[0])), ((-1,), lambda x: 1.5 * x[0])]
    states, matrix = twins.generator(twin, (0,), lambda x: x[0] < 50)
    exact = twins.moments_in_time(states, matrix, (0,), states[:, 0], [0.5, 2])
    assert_moments(
        by_replicate(ms.simulate(model, times=[0.5, 2], replicates=100_000, seed=1), "X"), *exact
    )


def test_a_large_ring_spreads_as_independent_walkers(make):
    names = [f"S{i}" for i in range(200)]
    ring = make(
        ", ".join(names),
        *(f"{a} -> {b} @ 1" for a, b in zip(names, [*names[1:], "S0"], strict=True)),
        initial="{S0: N}",
    )
    counts = ms.simulate(ring, 50, [30], replicates=2000, seed=1)[names]
    assert (counts.sum(axis=1) == 50).all()
    share = stats.poisson.pmf(np.arange(20, 41), 30)
    assert_moments(counts.iloc[:, 20:41], 50 * share, 50 * share * (1 - share))


@pytest.mark.filterwarnings("ignore::mesoscopic.ResultWarning")
@pytest.mark.parametrize(("method", "size"), [("ssa", 20), ("ssa", 200), ("sde", 60)])
def test_a_path_depends_on_nothing_but_seed_point_and_index(method, size, monkeypatch):
    def run(times=(0, 7, 30), **options):
        usual = {"replicates": 200, "seed": 3, "threads": 1, "dt": 0.1}
        return ms.simulate("four_directions", size, times, method, **usual | options)

    whole = run()
    pd.testing.assert_frame_equal(run(threads=2), whole, check_exact=True)
    pd.testing.assert_frame_equal(run(replicates=3), whole[:9], check_exact=True)
    dense = run(np.arange(3001) / 100)
    assert (dense[dense["time"].isin([0, 7, 30])].to_numpy() == whole.to_numpy()).all()
    assert len(np.unique(by_replicate(dense, "X1"), axis=0)) == 200
    assert not run(seed=4).equals(whole)
    monkeypatch.setattr(sampled_paths, "VALUES_PER_PART", 50_000)
    pd.testing.assert_frame_equal(run(np.arange(3001) / 100), dense, check_exact=True)


LINES = {
    "conserved": ("A, B", "{A: 30, B: 30}", "A <-> B @ 1, 1", "2 A -> 2 B @ 0.5"),
    "steps of two": ("A", "{A: 11}", "0 -> 2 A @ 0.4", "2 A -> 0 @ 1", "0 -> 6 A @ 0.01"),
    "a plane": ("A, B", "{A: 90, B: 0}", "0 -> A @ 1", "A -> B @ 0.5", "B -> 0 @ 1"),
    # Lanes pack several species' changes into a word, and these need several words.
    "a long chain": (
        "A, B, C, D, E, F, G",
        "{A: 60, B: 0, C: 0, D: 0, E: 0, F: 0, G: 0}",
        *(f"{a} -> {b} @ 1" for a, b in zip("ABCDEFG", "BCDEFGA", strict=True)),
    ),
    "odd bursts": (
        "A, B, C, D",
        "{A: 0, B: 0, C: 0, D: 0}",
        *("0 -> 37 A + 3 D @ 0.01", "0 -> 1001 C @ 0.001", "2 A -> 5 B @ 0.1"),
        *(f"{name} -> 0 @ 0.5" for name in "ABCD"),
    ),
    "one channel": ("A", "{A: 0}", "0 -> A @ 0.1"),
    # Jumps so long that different states share an entry of the memo.
    "crowded": ("A", "{A: 0}", "0 -> 2048 A @ 0.02", "{reaction: 2048 A -> 0, rate: A / 9000}"),
}


@pytest.mark.parametrize("is_uniformised", [False, True])
@pytest.mark.parametrize("name", LINES)
def test_a_lone_path_is_the_one_that_a_lane_takes(name, is_uniformised, make, monkeypatch):
    monkeypatch.setattr(uniformisation, "is_worthwhile", lambda system: is_uniformised)
    species, initial, *reactions = LINES[name]
    model, times = make(species, *reactions, initial=initial), np.arange(400)
    alone, among = (ms.simulate(model, 60, times, replicates=n, seed=2) for n in (2, 20))
    assert alone["A"].nunique() > 5
    pd.testing.assert_frame_equal(alone, among[: len(alone)], check_exact=True)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_passage_times_do_not_depend_on_how_lanes_fill_and_empty(method):
    def times(replicates, threads=1):
        options = {"method": method, "replicates": replicates, "threads": threads, "seed": 4}
        return ms.first_passage("ternary", 60, until="X1 <= 15", **options).times

    many = times(150)
    assert len(set(many)) > 100
    for replicates, threads in ((2, 1), (3, 1), (9, 1), (40, 2), (65, 1), (150, 2)):
        assert times(replicates, threads).tolist() == many[:replicates].tolist()


@pytest.mark.slow
def test_avx2_and_plain_processors_give_the_same_numbers():
    arguments = "simulate", "herding", "-N", 50, "--times", "1,5", "--replicates", 64, "--seed", 1
    native = command(*arguments).stdout
    for name, features in (("haswell", "+avx2,+fma"), ("generic", "")):
        if name == "generic" or "+avx2" in get_host_cpu_features():
            assert (
                command(
                    *arguments, env={"NUMBA_CPU_NAME": name, "NUMBA_CPU_FEATURES": features}
                ).stdout
                == native
            )


def test_a_drawn_seed_is_stored():
    first = ms.simulate("pairwise", 50, [100])
    assert first.equals(ms.simulate("pairwise", 50, [100], seed=first.attrs["seed"]))
    assert first.attrs["seed"] != ms.simulate("pairwise", 50, [100]).attrs["seed"]


def test_there_is_no_hidden_step_limit(make):
    counter = make("X", "{reaction: 0 -> X, rate: 1}", initial="{X: 0}")
    assert ms.simulate(counter, times=[1e-9, 2e7], seed=1)["X"].tolist() == [
        0,
        pytest.approx(2e7, abs=25_000),
    ]


def test_counts_stop_at_zero_and_then_hold(make, either_kernel):
    removal = make("X", "{reaction: X -> 0, rate: 5}", initial="{X: 9}")
    pairs = make("X", "{reaction: 2 X -> 0, rate: 3 * X^2}", initial="{X: 9}")
    for model, last in ((removal, 0), (pairs, 1)):
        assert set(ms.simulate(model, times=[1e3, 1e300], replicates=70, seed=1)["X"]) == {last}
    voters = ms.load_model("pairwise").with_parameters({"s": 0})
    assert set(ms.simulate(voters, 20, [1e9], replicates=70, seed=1)["m"]) == {-1, 1}


@pytest.mark.parametrize("replicates", [1, 64])
def test_a_rate_of_minus_zero_is_zero(replicates, make, either_kernel):
    # X * (X - 1) at X = 0.
    model = make("X", "2 X -> 0 @ 1", initial="{X: 6}", mass_action="combinatorial")
    assert set(ms.simulate(model, 1, [1e3], replicates=replicates, seed=1)["X"]) == {0}


@pytest.mark.parametrize("replicates", [1, 64])
@pytest.mark.parametrize(
    ("law", "rate"), [("2.5 - X", "-0.5"), ("sqrt(2.5 - X)", "nan"), ("1 / (3 - X)", "inf")]
)
def test_a_bad_rate_names_the_reaction_and_the_state(law, rate, replicates, make, either_kernel):
    model = make(
        "X", "{reaction: 0 -> X, rate: 9}", f"{{reaction: 0 -> X, rate: {law}}}", initial="{X: 0}"
    )
    with pytest.raises(ms.InputError, match=f"reaction 0 -> X has rate {rate} at X = 3"):
        ms.simulate(model, times=[50], replicates=replicates, seed=1)
    assert ms.simulate(model, times=[1e-6], replicates=replicates, seed=1)["X"].max() == 0


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_explosive_growth_stops_at_a_stated_limit(method, make):
    with pytest.raises(ms.InputError, match=r"limit of [\d,]+.*without bound"):
        ms.simulate(make("X", "2 X -> 3 X @ 1"), 10, [100], method, seed=1)


def test_counts_above_two_to_the_31(make):
    model = make("X", "{reaction: X -> 0, rate: 1e-7 * X}", initial="{X: 5000000001}")
    paths = ms.simulate(model, times=[0, 1], replicates=4000, seed=1)
    assert paths["X"].dtype == np.int64 and paths["X"][0] == 5_000_000_001
    assert_moments(5_000_000_001 - by_replicate(paths, "X")[:, 1], 500.0, 500.0)


@pytest.mark.parametrize(
    "options",
    [
        {"times": []},
        {"times": [2, 1]},
        {"times": [-1]},
        {"times": [np.nan]},
        {"times": "soon"},
        {"replicates": 0},
        {"replicates": 1e6, "times": range(1000)},
        {"seed": -1},
        {"threads": 0},
        {"method": "master"},
        {"method": "sde", "dt": 0},
    ],
)
def test_bad_arguments(options):
    with pytest.raises(ms.InputError):
        ms.simulate("pairwise", 10, **{"times": [1]} | options)


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_long_kernel(threads):
    script = f"""import mesoscopic as ms
for end in (1, 1e12):
    ms.simulate("ternary", 400, [end], replicates=256, threads={threads})
    print("compiled", flush=True)"""
    process = subprocess.Popen(
        [sys.executable, "-c", script],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        process.stdout.readline()
        time.sleep(0.5)
        process.send_signal(signal.SIGINT)
        assert b"KeyboardInterrupt" in process.communicate(timeout=30)[1]
    finally:
        process.kill()
