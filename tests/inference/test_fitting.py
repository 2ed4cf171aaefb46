import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import ROOT, shared_file, sigmas

pytestmark = pytest.mark.filterwarnings("error")

TRUTH = {"s": 0.02, "c": 1.0, "h": 0.2}
TERNARY = ms.load_model("ternary").with_parameters(TRUTH)


def recording(size=30, count=1500, interval=1.0, model=TERNARY, seed=1):
    return ms.simulate(model, size, interval * np.arange(count), seed=seed)[["time", "m"]]


def assert_recovers(found, truth, precision=0.5):
    table = found.parameters.loc[list(truth)]
    assert (abs(table["estimate"] - pd.Series(truth)) < sigmas(len(truth)) * table["stderr"]).all()
    assert (table["stderr"] < precision * pd.Series(truth).abs()).all()
    assert found.checks["passed"].all()


@pytest.mark.parametrize(
    ("data", "model", "log_likelihood", "expected"),
    [
        ("pairwise", "pairwise", -23283.867, {"s": (0.01023, 0.00040), "c": (0.9967, 0.0159)}),
        ("pairwise", "ternary", -23283.023, {"h": (0.0173, 0.0133)}),
        (
            *("ternary", "ternary", -20856.760),
            {"s": (0.01009, 0.00036), "c": (1.0114, 0.0198), "h": (0.0857, 0.0142)},
        ),
    ],
)
def test_the_published_series(data, model, log_likelihood, expected):
    found = ms.fit(model, ms.read_series(shared_file(f"observed/{data}_regular.csv")), 50)
    assert found.log_likelihood == pytest.approx(log_likelihood, abs=1e-3)
    for name, (estimate, stderr) in expected.items():
        assert found.parameters["estimate"][name] == pytest.approx(estimate, abs=stderr / 50)
        assert found.parameters["stderr"][name] == pytest.approx(stderr, rel=0.02)


def test_copying_alone_does_not_explain_the_published_ternary_series():
    series = ms.read_series(shared_file("observed/ternary_regular.csv"))
    with pytest.warns(
        ms.ResultWarning, match="pairwise does not fit.*residual_drift.*the distribution of m"
    ):
        pairwise = ms.fit("pairwise", series, 50)
    assert pairwise.log_likelihood == pytest.approx(-20875.027, abs=1e-3)
    table = ms.compare({"pairwise": pairwise, "ternary": ms.fit("ternary", series, 50)})
    assert list(table.index) == ["ternary", "pairwise"]
    assert table["aic"].tolist() == pytest.approx([2 * 20856.760 + 6, 2 * 20875.027 + 4], abs=0.01)
    assert table["weight"]["pairwise"] == pytest.approx(np.exp(-17.267), rel=0.01)
    with pytest.warns(ms.ResultWarning, match="the best of these models.*does not fit"):
        ms.compare({"pairwise": pairwise})


def test_the_fish_are_not_markov():
    fish = ms.read_series(shared_file("observed/fish_60.csv"), ["mx"])[:4000]
    with pytest.warns(ms.ResultWarning) as caught:
        found = ms.fit("pairwise", fish.rename(columns={"mx": "m"}), 60, method="diffusion")
    assert "not Markov" in str(caught[-1].message)
    assert {"residual_memory", "autocorrelation"} <= set(found.attrs["failed_checks"])


def test_fish_that_leave_a_model_s_range_still_get_a_verdict():
    fish = ms.read_series(shared_file("observed/fish_30.csv"))[:500]
    with pytest.warns(ms.ResultWarning) as caught:
        found = ms.fit("four_directions", fish, 30, ["c"], "linear_noise")
    assert "no state of four_directions" in str(caught[0].message)
    assert "residual_memory" in found.attrs["failed_checks"]


def test_an_interval_ends_where_a_closed_form_has_fallen_far_enough(make):
    decay = make("A", "A -> 0 @ k", parameters="{k: 500}", initial="{A: 9}")
    series = pd.DataFrame({"trial": [1, 1, 2, 2], "time": [0, 2, 0, 2], "A": [5, 3, 9, 8]})
    found, best = ms.fit(decay, series).parameters.loc["k"], -np.log(11 / 14) / 2

    def excess(k):
        top, here = stats.binom.logpmf(11, 14, np.exp(-2 * np.array([best, k])))
        return 2 * (top - here) - stats.chi2.ppf(0.95, 1)

    ends = optimize.brentq(excess, 1e-4, best), optimize.brentq(excess, best, 5)
    assert found[["estimate", "lower", "upper"]].tolist() == pytest.approx([best, *ends], rel=2e-3)


def test_the_other_parameters_are_refitted_along_a_profile_that_starts_on_a_bound():
    series = recording(model=TERNARY.with_parameters({"h": 0}), seed=3)
    found = ms.fit("ternary", series, 30)
    h = found.parameters.loc["h"]
    assert h["estimate"] == h["lower"] == 0
    at_end = ms.fit(TERNARY.with_parameters({"h": h["upper"]}), series, 30, ["s", "c"])
    assert found.log_likelihood - at_end.log_likelihood == pytest.approx(1.9207, abs=0.01)
    assert at_end.model.parameters["h"] == h["upper"]


def test_a_slice_of_the_coverage_study(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    from benchmarks import coverage

    outcomes = pd.DataFrame(coverage.trials(coverage.TRUTHS["ternary"], 10.0, count=16, seed=9))
    assert (outcomes[["s", "c", "h"]].sum() >= stats.binom.ppf(1e-3, 16, 0.95)).all()
    assert not outcomes["warned"].any()


def test_sizes_share_parameters_whatever_the_unit_of_time():
    groups = [recording(size, 800, seed=size).assign(N=size) for size in (10, 25, 40)]
    found = ms.fit("ternary", pd.concat(groups).eval("time = 1000 * time"))
    assert_recovers(found, {name: rate / 1000 for name, rate in TRUTH.items()})
    assert found.attrs["sizes"] == [10, 25, 40]


def test_measurement_error_is_estimated_and_not_taken_for_switching():
    series = recording(20)
    series["m"] += 0.1 * np.random.default_rng(1).normal(size=len(series))
    found = ms.fit("ternary", series, 20, ["s", "c", "h", "noise_m"])
    assert_recovers(found, TRUTH | {"noise_m": 0.1})
    with pytest.raises(ms.InputError, match=r"not a state.*noise=.*'diffusion'"):
        ms.fit("ternary", series, 20)


def test_an_epidemic_from_the_infected_alone(make):
    reactions, truth = ("S + I -> 2 I @ b", "I -> R @ g"), {"b": 2.0, "g": 0.7}
    model = make("S, I, R", *reactions, parameters=truth, initial="{S: N - 3, I: 3}")
    paths = ms.simulate(model, 20, np.arange(8.0), replicates=12, seed=1)
    assert_recovers(ms.fit(model, paths[["replicate", "time", "I"]], 20), truth)
    paths.loc[5, ["S", "I", "R"]] = paths.loc[0, ["S", "I", "R"]]
    with pytest.raises(ms.InputError, match="cannot go from"):
        ms.fit(model, paths, 20)


@pytest.mark.parametrize("method", ["diffusion", "linear_noise"])
def test_a_large_group_sampled_coarsely(method):
    truth = {"s": 0.1, "c": 1.0}
    series = recording(1000, 600, 5.0, ms.load_model("pairwise").with_parameters(truth))
    assert_recovers(ms.fit("pairwise", series, 1000, method=method), truth, precision=0.15)


def test_a_record_of_every_event_gives_no_bias():
    events = ms.simulate(TERNARY, 20, [0, 600], every_event=True, seed=1)
    assert_recovers(ms.fit("ternary", events, 20), TRUTH, precision=0.7)


@pytest.mark.parametrize("copying", ["a * b", "a + b"])
def test_parameters_that_cannot_be_told_apart_are_named(copying, make):
    reactions = "X1 <-> X2 @ s, s", f"X1 + X2 -> 2 X1 @ {copying}", f"X1 + X2 -> 2 X2 @ {copying}"
    parameters, observables = "{s: 0.02, a: 0.5, b: 1}", "{m: (X1 - X2) / N}"
    model = make("X1, X2", *reactions, parameters=parameters, observables=observables)
    series = recording(15, 800, model=TERNARY.with_parameters({"h": 0}))
    with pytest.warns(ms.ResultWarning, match="cannot tell a and b apart"):
        table = ms.fit(model, series, 15).parameters
    assert table["lower"][["a", "b"]].tolist() == [0, 0]
    assert np.isinf(table["stderr"][["a", "b"]]).all()
    plain = ms.fit("pairwise", series, 15).parameters
    assert table.loc["s"].tolist() == pytest.approx(plain.loc["s"].tolist(), rel=0.01)


@pytest.mark.parametrize(
    ("spoil", "check"),
    [
        (lambda m: np.repeat(m[::2], 2), "residual_memory"),
        (lambda m: np.r_[m[:750], m[749::-3], m[:500]], "residual_trend"),
        (lambda m: np.where(np.arange(len(m)) == np.abs(m).argmax(), -m, m), "residual_outlier"),
        (np.abs, "autocorrelation"),
    ],
)
def test_each_kind_of_misfit_is_named(spoil, check):
    series = recording()
    with pytest.warns(ms.ResultWarning, match=f"does not fit.*\\({check}\\)"):
        found = ms.fit("ternary", series.assign(m=spoil(series["m"].to_numpy())), 30)
    assert not found.checks.set_index("name")["passed"][check]
    assert "DOES NOT FIT" in repr(found)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"size": 31}, "not a state that ternary can reach at N = 31"),
        ({"size": None}, "needs the system size"),
        ({"free": ["cc"]}, "Did you mean 'c'"),
        ({"free": ["s", "s"]}, "twice"),
        ({"method": "euler"}, "unknown method"),
        ({"noise": {"mm": 0.1}}, "Did you mean 'm'"),
        ({"bounds": {"s": (1, 0)}}, "cannot lie between"),
        ({"series": "school.csv"}, "read_series"),
        ({"series": pd.DataFrame({"time": [0, 1], "x": [0, 1]})}, "no column.*species or observ"),
        ({"series": pd.DataFrame({"time": [0, 1], "m": [0, np.nan]})}, "no two complete samples"),
        ({"series": pd.DataFrame({"time": [0, 1], "m": 0, "N": 20})}, "column N has 20"),
    ],
)
def test_a_bad_request_is_explained(given, message):
    with pytest.raises(ms.InputError, match=message):
        ms.fit("ternary", **{"series": recording(count=20), "size": 30} | given)


def test_a_rate_that_depends_on_time_is_refused(make):
    model = make("A", "0 -> A @ k * (1 + time)", "A -> 0 @ 1", parameters="{k: 1}")
    with pytest.raises(ms.InputError, match="depends on time"):
        ms.fit(model, pd.DataFrame({"time": [0, 1], "A": [1, 2]}), 1)


def test_only_fits_of_one_kind_to_one_series_are_compared():
    series = recording(count=200)
    exact = ms.fit(TERNARY, series, 30, free=[])
    with pytest.raises(ms.InputError, match="different data"):
        ms.compare({"all": exact, "part": ms.fit(TERNARY, series[1:], 30, free=[])})
    with pytest.raises(ms.InputError, match="density"):
        ms.compare({"exact": exact, "noisy": ms.fit(TERNARY, series, 30, free=[], noise=0.01)})
