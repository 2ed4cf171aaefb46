"""The one test of significance, the switch that turns validation off, and the advice."""

import pickle
import re
import warnings

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.methods.table import METHODS
from mesoscopic.model.system import prepare
from mesoscopic.problems.options import Options
from mesoscopic.problems.problem import Estimate
from mesoscopic.problems.stationary import Stationary
from mesoscopic.solve import solve
from mesoscopic.validation.comparison import compare, first_significant, is_significant
from mesoscopic.validation.policy import Policy
from scipy import stats
from support import command, run_scans
from textbook import law, moments, seeded, single_gene

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.mark.parametrize(("count", "freedom"), [(1, np.inf), (40, np.inf), (12, 7)])
def test_false_alarms_come_at_the_policys_rate_whatever_the_number(count, freedom):
    trials, policy = 4000, Policy(false_alarm_rate=0.05)
    gaps = stats.t(min(freedom, 1e9)).rvs((trials, count), random_state=1)
    alarms = sum(is_significant(row, 1.0, 0.0, freedom, policy).any() for row in gaps)
    low, high = stats.binom.interval(1 - 1e-4, trials, 1 - (1 - 0.05 / count) ** count)
    assert low <= alarms <= high


@pytest.mark.parametrize(
    ("value", "stderr", "is_flagged"),
    [(10.29, 0, False), (10.31, 0, True), (10.4, 0.1, False), (10.5, 0.1, True), (np.inf, 0, True)],
)
def test_the_bias_and_the_noise_add_in_quadrature(value, stderr, is_flagged):
    gaps = compare([Estimate("x", value, stderr, 1)], [Estimate("x", 10, 0, 10)], 0.03, Policy())
    assert bool(first_significant(gaps)) == is_flagged


def test_a_wrong_shape_with_the_right_moments(make):
    """A diffusion blurs the two levels of a switching gene into one peak."""
    made = law("0 -> X", "100 * E0 + 300 * E1")
    model = make("X, E0, E1", made, "X -> 0 @ 1", "E0 <-> E1 @ 0.2, 0.2", initial="{X: 200, E0: 1}")
    problem = Stationary(prepare(model, None), [["X"]])
    (exact,), found = solve(problem, "master").data, solve(problem, "sde", Options(seed=1))
    assert found.data[0].moments()["var"].value == pytest.approx(exact.moments()["var"].value, 0.05)
    assert "the probability of X <=" in found.diagnostics[0].message


def test_a_result_carries_its_diagnostics_and_does_not_warn(make):
    result = solve(Stationary(prepare(single_gene(make), None)), "sde", Options(seed=1))
    assert [found.status for found in result.diagnostics] == ["approximate"]
    assert (result.kind, result.attrs["reference"]) == ("distributions", "master")


@pytest.mark.parametrize("method", ["master", "ssa", "sde"])
def test_a_passage_survives_pickling(method):
    found = ms.first_passage("pairwise", 100, until="m >= 0.5", method=method, **seeded(method))
    assert pickle.loads(pickle.dumps(found)).survival([20]) == found.survival([20])


class TestTurningItOff:
    def test_a_function_gives_the_same_numbers_and_says_so(self, make):
        with pytest.warns(ms.ResultWarning, match="does not hold"):
            checked = ms.stationary(single_gene(make), None, "sde", seed=1)
        found = ms.stationary(single_gene(make), None, "sde", seed=1, validation=False)
        assert found.equals(checked)
        assert (checked.attrs["validated"], found.attrs["validated"]) == (True, False)
        assert "approximation_error" not in found.attrs
        with pytest.raises(ms.InputError, match="True or False"):
            ms.stationary("ternary", 10, validation="off")

    def test_runs_that_did_not_finish_are_still_warned_of(self):
        asked = {"until": "m >= 0.9", "method": "ssa", "max_time": 1, "validation": False}
        with pytest.warns(ms.ResultWarning, match="had not arrived"):
            ms.first_passage("ternary", 50, **asked)

    def test_a_command(self):
        line = "first-passage", "sis", "-N", 100, "--until", "I <= 0", "--method", "fokker_planck"
        assert "does not hold" in command(*line).stderr
        assert command(*line, "--no-validation").stderr == "validated: no\n"

    def test_a_scan(self, write, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        scan = "model: ternary, methods: [ssa], grid: {N: 400}, duration: 5, transient: true"
        for key, statuses in ("true", {"unconverged"}), ("false", {"unvalidated"}):
            run_scans(write("config.yaml", f"scans: {{a: {{{scan}, validation: {key}}}}}"))
            summary = ms.read_table("results/scans/a/summary.parquet")
            assert set(summary["status"]) == statuses
        assert "transient" in set(summary["quantity"])


def advised_methods(ask, method):
    with pytest.raises(ms.InputError) as refusal:
        ask(method)
    _, _, advice = str(refusal.value).partition("use the method")
    return re.findall(r"'(\w+)'", advice)


@pytest.mark.parametrize(
    ("ask", "refusing", "expected"),
    [
        (
            lambda m: ms.stationary("four_directions", 8, m),
            "fokker_planck",
            ["master", "ssa", "tau_leap", "linear_noise"],
        ),
        (
            lambda m: ms.stationary("ternary", None, m, network=np.ones((4, 4))),
            "sde",
            ["master", "ssa"],
        ),
        (lambda m: ms.stationary("herding", 40, m, network="ring"), "sde", ["ssa"]),
        (lambda m: ms.outcomes("sir", 30, None, m), "fokker_planck", ["master", "ssa", "tau_leap"]),
        (
            lambda m: ms.transient("four_directions", 900, [1], m),
            "linear_noise",
            ["ssa", "tau_leap", "sde"],
        ),
        (
            lambda m: ms.stationary("sis", 200, m, quasi=True),
            "sde",
            ["master", "linear_noise"],
        ),
    ],
)
def test_advice_names_the_methods_that_then_answer(ask, refusing, expected):
    assert advised_methods(ask, refusing) == expected and set(expected) < set(METHODS)
    with warnings.catch_warnings(action="ignore"):
        for method in expected:
            assert ask(method).attrs["method"] == method


class TestTheStationaryDistributionByLinearNoise:
    @pytest.mark.parametrize("size", [20_000, 10**9])
    def test_the_pairwise_model(self, size):
        found = ms.stationary("pairwise", size, "linear_noise")
        variance, error = 1.008 / (1 + 0.008 * size), found.attrs["error_estimate"]
        assert moments(found, "m")[1] == pytest.approx(variance, rel=1.01 * error) and error < 0.01
        assert ("binned_from" in found.attrs) == (size == 10**9)
        (width,) = set(np.diff(found["X1"]))
        assert width % 2 == 1 and len(found) <= 20_001

    def test_a_multinomial_with_steps_of_two(self, make):
        model = make(
            "A, B, C", law("2 A -> 2 B", "A"), law("2 B -> 2 C", "B"), law("2 C -> 2 A", "C")
        )
        found = ms.stationary(model, 3000, "linear_noise")
        assert (found[["A", "B", "C"]] % 2 == 0).all(axis=None)
        covariance = np.cov(found[["A", "B"]].T, aweights=found["probability"], bias=True)
        assert covariance == pytest.approx(4 * 1500 / 9 * np.array([[2, -1], [-1, 2]]), rel=1e-4)

    def test_a_scan_needs_only_one_species_at_a_time(self, make, write, tmp_path, monkeypatch):
        monkeypatch.chdir(tmp_path)
        reactions = [r for x in "ABCDEF" for r in (law(f"0 -> {x}", 1e4), f"{x} -> 0 @ 1")]
        with pytest.raises(ms.InputError, match=r"too many states to list.*observables="):
            ms.stationary(
                make("A, B, C, D, E, F", *reactions, initial="{A: 1}"), None, "linear_noise"
            )
        run_scans(write("config.yaml", "scans: {a: {model: model0.yaml, methods: linear_noise}}"))
        summary = ms.read_table("results/scans/a/summary.parquet")
        assert summary["value"].tolist() == pytest.approx([1e4] * 18, rel=1e-5)
        assert set(summary["status"]) == {"ok"}

    @pytest.mark.parametrize("states", [(0,), Policy().reference_states])
    def test_large_fluctuations_are_warned_of(self, states):
        with pytest.warns(ms.ResultWarning, match="linear noise approximation (may|does) not hold"):
            ms.stationary(
                "pairwise", 1000, "linear_noise", validation=Policy(reference_states=states)
            )


@pytest.mark.parametrize("replicates", [1, 2, 3])
def test_a_few_runs_are_no_evidence_against_a_transient_distribution(replicates):
    for seed in range(8):
        ms.transient("ternary", 400, [0, 1], "sde", seed=seed, replicates=replicates)
