import mesoscopic as ms
import numpy as np
import pytest
from support import sigmas

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def brusselator(make):
    reactions = "0 -> X @ 1", "X -> 0 @ 1", "X -> Y @ b", "2 X + Y -> 3 X @ 1"
    return make("X, Y", *reactions, parameters="{b: 1.5}", initial="{X: N, Y: N}")


@pytest.mark.parametrize("method", ["master", "linear_noise"])
def test_the_pairwise_autocorrelation_is_exponential_at_every_size(method):
    lags = np.array([100, 0, -1, 1e4])
    found = ms.autocorrelation("pairwise", size=50, observable="m", lags=lags, method=method)
    assert list(found) == ["lag", "value", "stderr"]
    assert found["value"].to_numpy() == pytest.approx(np.exp(-0.008 * abs(lags)), abs=1e-9)


def test_the_pairwise_spectrum_is_lorentzian():
    w = np.array([0, 1e-9, 0.003, 0.1, 50])
    found = ms.spectrum("pairwise", size=50, observable="m", frequencies=w)
    variance = (1 + 0.008) / (1 + 0.008 * 50)
    assert list(found) == ["frequency", "power", "stderr"]
    assert found["power"].to_numpy() == pytest.approx(
        variance * 0.016 / (0.008**2 + w**2), rel=1e-8
    )
    with pytest.warns(ms.ResultWarning, match="linear noise approximation does not hold"):
        ms.spectrum("pairwise", 50, "m", w, "linear_noise")


@pytest.mark.parametrize("method", ["master", "linear_noise"])
def test_gene_expression_is_linear_and_so_exact_at_a_few_copies(make, method):
    reactions = "{reaction: 0 -> M, rate: 2}", "M -> 0 @ 1", "M -> M + P @ 1.5", "P -> 0 @ 0.5"
    w = np.linspace(0, 4, 9)
    found = ms.spectrum(make("M, P", *reactions, initial="{M: 0}"), None, "P", w, method)
    exact = (6 + 1.5**2 * 4 / (1 + w**2)) / (0.25 + w**2)
    assert found["power"].to_numpy() == pytest.approx(exact, rel=1e-7)


def test_rare_switches_give_the_power_of_a_telegraph():
    model = ms.load_model("ternary").with_parameters({"h": 0.5})
    rate = 1 / ms.first_passage(model, 400, initial={"X1": 355}, until="m <= 0").mean
    found = ms.spectrum(model, 400, "m", [0, rate])
    assert found["power"].tolist() == pytest.approx(np.array([2, 1]) * 0.595 / rate, rel=0.005)
    decay = ms.autocorrelation(model, 400, "m", [1 / rate])["value"][0]
    assert decay == pytest.approx(np.exp(-1), rel=0.005)
    with pytest.warns(ms.ResultWarning, match="2 stable fixed points"):
        ms.autocorrelation(model, 4000, "m", [1], "linear_noise", initial={"X1": 3500})


def test_noise_sustains_cycles(brusselator):
    w = np.linspace(0, 2, 11)
    linear = ms.spectrum(brusselator, 10**4, "X", w, "linear_noise")["power"].to_numpy()
    assert linear == pytest.approx(1e4 * (5 * w**2 + 2) / ((1 - w**2) ** 2 + w**2 / 4))
    assert w[linear.argmax()] == 1
    for method in ("ssa", "sde"):
        found = ms.spectrum(brusselator, 2000, "X", w, method, seed=1, replicates=32)
        assert (
            abs(found["power"] - linear / 5) < sigmas(22) * found["stderr"] + linear / 250
        ).all()
        assert (found["stderr"] < 0.1 * found["power"]).all()
    with pytest.raises(ms.InputError, match="no stable fixed point"):
        ms.spectrum(brusselator.with_parameters({"b": 3}), 100, "X", w, "linear_noise")


def test_exact_and_simulated_cycles_agree(brusselator):
    model = brusselator.with_parameters({"b": 1})
    for question, column in ((ms.autocorrelation, "value"), (ms.spectrum, "power")):
        exact = question(model, 8, "X", [0, 0.1, 1, 3])[column]
        found = question(model, 8, "X", [0, 0.1, 1, 3], "ssa", seed=1)
        assert (abs(found[column] - exact) <= sigmas(8) * found["stderr"]).all()


def test_runs_too_short_for_a_spectrum_are_flagged():
    with pytest.warns(ms.ResultWarning, match="(?i)raise duration"):
        ms.spectrum("pairwise", 20, "m", [0, 0.01], "ssa", seed=1, duration=300)


def test_impossible_requests():
    with pytest.raises(ms.InputError, match=r"absorbed for good.*quasi=True"):
        ms.autocorrelation("sis", 20, "I", [1])
    with pytest.raises(ms.InputError, match="never changes"):
        ms.autocorrelation("pairwise", 20, "X1 + X2", [1])
    with pytest.raises(ms.InputError, match="observable: unknown name 'mm'"):
        ms.spectrum("pairwise", 20, "mm", [1])
    with pytest.raises(ms.InputError, match="lags must be a list"):
        ms.autocorrelation("pairwise", 20)


def self_activation(make, size, leak, half):
    rate = f"{size} * ({leak} + 3 * A^4 / ({half * size}^4 + A^4))"
    return make("A", f"{{reaction: 0 -> A, rate: {rate}}}", "A -> 0 @ 1", initial="{A: 4}")


def test_a_slow_stretch_of_the_flow_can_do_so_with_no_basin(make):
    model = self_activation(make, 7, 0.202, 1.87)
    with pytest.warns(ms.ResultWarning, match="missed rare, long excursions: the power"):
        ms.spectrum(model, None, "A", [0], "ssa", seed=2, replicates=32)


def test_a_basin_too_rare_for_the_distribution_can_dominate_the_slow_power(make):
    model = self_activation(make, 20, 0.17, 1.57)
    with pytest.warns(ms.ResultWarning, match=r"visited the basin .* A = 59"):
        found = ms.spectrum(model, None, "A", [0], "ssa", replicates=32, seed=1)
    assert found["power"][0] < 0.8 * ms.spectrum(model, None, "A", [0])["power"][0]


def test_linear_noise_is_told_of_a_far_state_that_the_mean_field_lacks(make):
    model = self_activation(make, 4, 0.169, 1.85)
    with pytest.warns(ms.ResultWarning, match="linear noise approximation does not hold"):
        found = ms.autocorrelation(model, None, "A", [1.26], "linear_noise")
    gap = ms.autocorrelation(model, None, "A", [1.26])["value"][0] - found["value"][0]
    assert found.attrs["error_estimate"] == pytest.approx(gap) and gap > 0.2
