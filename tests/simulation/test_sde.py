import mesoscopic as ms
import numpy as np
import pytest
import twins
from mesoscopic.model.system import prepare
from mesoscopic.simulation.kernels import streams
from mesoscopic.simulation.kernels.source import STEPS
from support import assert_moments, by_replicate, distance


def box_muller(uniforms, chunks):
    for _ in range(chunks):
        u, v = np.array([next(uniforms) for _ in range(STEPS)]).reshape(-1, 2).T
        points = np.sqrt(-2 * np.log(u)) * np.exp(2j * np.pi * (v - 0.5))
        yield from [*points.real, *points.imag]


def test_a_path_is_that_of_the_plain_twin_on_the_same_stream():
    system = prepare(ms.load_model("ternary"), 30)
    words = streams.replicate_seeds(
        streams.stream_key(2, streams.point_content(system), "sde", None), range(1)
    )[0]
    twin = twins.weak_trapezoidal(
        twins.two_choices(30, 0.05, 0.005, 0.21),
        (15, 15),
        0.1,
        box_muller(twins.xoroshiro(*map(int, words)), 10),
    )
    path = ms.simulate("ternary", 30, 0.1 * np.arange(len(twin)), "sde", dt=0.1, seed=2)
    np.testing.assert_allclose(path[["X1", "X2"]], twin, rtol=1e-10)


def test_transient_moments_match_the_master_equation():
    times = [0.77, 5, 20, 80]
    states, matrix = twins.generator(twins.two_choices(200, 0.05, 0.005, 0.21), (180, 20))
    exact = twins.moments_in_time(
        states, matrix, (180, 20), (states[:, 0] - states[:, 1]) / 200, times
    )
    paths = ms.simulate(
        "ternary", 200, times, "sde", dt=0.005, replicates=20_000, seed=1, initial={"X1": 180}
    )
    assert_moments(by_replicate(paths, "m"), *exact)


@pytest.mark.filterwarnings("ignore:dt = ")
def test_weak_order_is_two():
    # The pairwise model's first two moments close, and are the same for its SDE.
    model, steps = ms.load_model("pairwise").with_parameters({"s": 0.5}), 0.1 / 2 ** np.arange(3)
    size, decay = 200_000, 2 + 2 / 200_000
    mean = 0.8 * np.exp(-1)
    square = (0.64 - 4 / size / decay) * np.exp(-decay) + 4 / size / decay
    start = {"X1": 0.9 * size}
    runs = [
        ms.simulate(model, size, [1], "sde", dt=dt, replicates=400_000, seed=1, initial=start)["m"]
        for dt in steps
    ]
    for errors in ([m.mean() - mean for m in runs], [(m**2).mean() - square for m in runs]):
        assert np.polyfit(np.log(steps), np.log(np.abs(errors)), 1)[0] == pytest.approx(2, abs=0.15)


@pytest.mark.filterwarnings("ignore:dt = ")
def test_the_noise_is_of_second_order_too(make):
    # Euler-Maruyama's variance would be 6% too large, and the error bar is 0.2%.
    model, dt = make("X", "X -> 0 @ 1", initial="{X: 1e6}"), 0.05
    counts = ms.simulate(model, None, [0.4], "sde", dt=dt, replicates=500_000, seed=1)["X"]
    assert counts.var() == pytest.approx(1e6 * np.exp(-0.4) * (1 - np.exp(-0.4)), rel=0.01)


def test_the_state_overhangs_unless_walls_are_asked_for():
    free, walled = (
        ms.simulate(
            "pairwise", 50, np.linspace(500, 5000, 50), "sde", replicates=500, seed=1, boundary=b
        )
        for b in ("free", "reflecting")
    )
    assert 0.25 < (free["m"].abs() > 1).mean() < 0.35
    assert walled["m"].abs().max() <= 1 + 1e-12
    np.testing.assert_allclose(free["X1"] + free["X2"], 50)


def test_reflecting_walls_give_the_reflected_fokker_planck_distribution():
    model = ms.load_model("pairwise").with_parameters({"s": 0.05})
    with pytest.warns(ms.ResultWarning, match="approximation does not hold"):
        distributions = [
            ms.stationary(model, 10, "sde", boundary="reflecting", dt=0.002, seed=1),
            ms.stationary(model, 10, "fokker_planck", boundary="reflecting"),
        ]
    assert distance(*(distribution["probability"] for distribution in distributions)) < 0.015
    assert distance(distributions[0]["probability"], ms.stationary(model, 10)["probability"]) > 0.1


def test_an_extinct_population_does_not_run_away(make):
    infected = ms.simulate("sis", 10, [400], "sde", replicates=500, seed=1, initial={"I": 1})["I"]
    assert infected.between(-0.5, 0.5).all()
    roots = make("X", "{reaction: X -> 0, rate: sqrt(X)}", initial="{X: 4}")
    assert (
        ms.simulate(roots, times=[200], method="sde", replicates=64, seed=1)["X"]
        .between(-1, 0)
        .all()
    )


def test_a_negative_rate_is_an_error_but_a_capacity_is_not(make):
    births = "{reaction: 0 -> X, rate: 50}"
    with pytest.raises(ms.InputError, match=r"X -> 0 has rate -\d+ at X = \d"):
        ms.simulate(
            make("X", births, "{reaction: X -> 0, rate: 5 - X}", initial="{X: 0}"),
            times=[5],
            method="sde",
            seed=1,
        )
    capped = make(
        "X", "{reaction: X -> 2 X, rate: 9 * X * (1 - X / 20)}", "X -> 0 @ 1", initial="{X: 10}"
    )
    assert (
        20.5
        < ms.simulate(capped, times=np.linspace(0, 200, 5000), method="sde", seed=1)["X"].max()
        < 25
    )
