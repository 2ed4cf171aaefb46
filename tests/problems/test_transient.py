import pickle

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.theory.numeric.evolution import propagation
from scipy import linalg, stats
from support import sigmas

pytestmark = pytest.mark.filterwarnings("error")


def test_immigration_and_death_is_poisson_within_the_bound(make):
    model = make("X", "0 -> X @ 1", "X -> 0 @ 1", initial="{X: 0}")
    laws = ms.transient(model, size=300, times=[0, 0.1, 0.1, 2, 1e9])
    assert list(laws) == ["time", "X", "probability", "stderr"]
    exact = stats.poisson.pmf(laws["X"], -300 * np.expm1(-laws["time"]))
    errors = abs(laws["probability"] - exact).groupby(laws["time"]).sum()
    assert errors.max() <= laws.attrs["error_bound"] < 1e-7


def test_a_box_widens_for_a_tail_that_the_mean_field_does_not_show(make):
    law = ms.transient(make("X", "X -> 2 X @ 1", initial="{X: 1}"), times=[4])
    error = abs(law["probability"] - stats.geom.pmf(law["X"], np.exp(-4))).sum()
    assert error <= law.attrs["error_bound"] < 1e-9


def test_an_explosion_is_flagged_with_its_probability(make):
    model = make("X", "{reaction: X -> 2 X, rate: X^2}", initial="{X: 1}")
    with pytest.warns(ms.ResultWarning, match="probability of 0.3 has gone beyond"):
        law = ms.transient(model, times=[1])
    assert law["probability"][0] == pytest.approx(np.exp(-1))
    assert law.attrs["error_bound"] > 0.3


@pytest.mark.parametrize("fast", [1e3, 1e9])
def test_a_stiff_chain_of_independent_molecules_is_multinomial(make, fast):
    model = make("A, B, C", f"A <-> B @ {fast}, {fast}", "B -> C @ 0.01", initial="{A: N}")
    times = np.array([1, 100, 1000])
    laws = ms.transient(model, 25, times)
    # The slow eigenvalue, in a form that does not cancel, and its vector.
    trace = 2 * fast + 0.01
    slow = 2 * 0.01 * fast / (trace + np.sqrt(trace**2 - 0.04 * fast))
    mode = np.array([1, 1 - slow / fast])
    for time, law in laws.groupby("time"):
        left = mode / (mode @ mode) * np.exp(-slow * time)
        exact = stats.multinomial.pmf(law[["A", "B", "C"]].values, 25, [*left, 1 - left.sum()])
        assert abs(law["probability"] - exact).sum() <= laws.attrs["error_bound"] < 1e-7


def test_krylov_steps_agree_with_uniformisation_on_a_cycle(make, monkeypatch):
    reactions = "A + B -> 2 B @ 1", "B + C -> 2 C @ 1", "C + A -> 2 A @ 1"
    model = make("A, B, C", *reactions, "A -> B @ 0.01", "B -> C @ 0.01", "C -> A @ 0.01")
    laws = []
    for threshold in (1e-9, 1e9):
        monkeypatch.setattr(propagation, "KRYLOV_RUN", threshold)
        laws.append(ms.transient(model, 30, [50, 300, 2000], initial={"A": 24})["probability"])
    assert 0 < abs(laws[0] - laws[1]).sum() < 1e-8


def test_the_error_bound_of_krylov_steps_is_the_same_in_any_unit_of_time(make, monkeypatch):
    monkeypatch.setattr(propagation, "KRYLOV_RUN", 1e-9)
    bounds = []
    for pace in 2.0**-20, 1, 2.0**20:
        model = make("A, B", f"A <-> B @ {0.01 * pace}, {0.01 * pace}", f"A + B -> 2 A @ {pace}")
        bounds.append(ms.transient(model, 300, [50 / pace], initial={"A": 3}).attrs["error_bound"])
    assert bounds == pytest.approx([bounds[1]] * 3, rel=0.05, abs=0)


@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_simulated_laws_line_up_with_the_exact_one(method):
    request = {"size": 60, "times": [0, 5, 50], "initial": {"X1": 36}}
    exact, found = (
        ms.transient("ternary", **request),
        ms.transient("ternary", **request, method=method, seed=1),
    )
    assert found[["time", "X1", "X2", "m"]].equals(exact[["time", "X1", "X2", "m"]])
    gaps = abs(found["probability"] - exact["probability"])
    assert (gaps <= sigmas(len(gaps)) * found["stderr"]).all()


def test_a_diffusion_is_flagged_where_it_fails():
    with pytest.warns(ms.ResultWarning, match="diffusion approximation does not hold"):
        ms.transient("sir", 30, [0.5, 3], "sde", seed=1)
    with pytest.raises(ms.InputError, match="use the method 'master', 'ssa', 'tau_leap' or 'sde'"):
        ms.transient("sir", 30, [1], "mean_field")


def test_survival_of_the_last_of_many(make):
    model, times = make("A", "A -> 0 @ 2", initial="{A: 20}"), np.array([3, 0, 1.5, 1])
    exact = 1 - (-np.expm1(-2 * times)) ** 20
    solved = ms.first_passage(model, until="A <= 0")
    assert pickle.loads(pickle.dumps(solved)).survival(times) == pytest.approx(exact, abs=1e-12)
    found = ms.first_passage(model, until="A <= 0", method="ssa", seed=1, replicates=4000)
    bound = sigmas(4) * np.sqrt(exact * (1 - exact) / 4000)
    assert (abs(found.survival(times) - exact) <= bound).all()


def test_survival_against_a_dense_exponential():
    up = np.array([1.5 * i * (12 - i) / 12 for i in range(1, 13)])
    down = np.arange(1.0, 13)
    generator = np.diag(up[:-1], 1) + np.diag(down[1:], -1) - np.diag(up + down)
    exact = [linalg.expm(generator * time)[5].sum() for time in (1, 10, 100)]
    found = ms.first_passage("sis", 12, until="I <= 0").survival([1, 10, 100])
    assert found == pytest.approx(exact, rel=1e-9)


def test_a_rare_switch_is_exponential_at_any_time_scale():
    model = ms.load_model("ternary").with_parameters({"h": 0.5})
    passage = ms.first_passage(model, 600, initial={"X1": 530}, until="m <= 0")
    assert passage.mean > 1e20
    assert passage.survival(passage.mean * np.array([1e-9, 1, 3])) == pytest.approx(
        np.exp([0, -1, -3]), abs=1e-7
    )


def test_survival_past_the_end_of_censored_runs_is_unknown(make):
    model = make("A", "A -> 0 @ 1", initial="{A: 1}")
    with pytest.warns(ms.ResultWarning, match="had not arrived"):
        found = ms.first_passage(model, until="A <= 0", method="ssa", seed=1, max_time=1)
    assert found.survival(1)[0] == pytest.approx(np.exp(-1), abs=sigmas() * 0.5 / 32)
    with pytest.warns(ms.ResultWarning, match="Raise max_time"):
        assert np.isnan(found.survival([0.5, 2])).tolist() == [False, True]
    with pytest.raises(ms.InputError, match=r"no survival curve\. You can use the method 'master'"):
        ms.first_passage("pairwise", 300, until="m <= -0.5", method="fokker_planck").survival([1])
