"""What a fit advises works, and a long fit keeps reporting."""

import ast
import re
from contextlib import contextmanager

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from mesoscopic.inference import fitting
from mesoscopic.inference.likelihoods.master import likelihoods
from mesoscopic.inference.recording import recordings
from mesoscopic.inference.series.stretches import unbroken
from mesoscopic.progress import reporting
from support import sigmas

pytestmark = pytest.mark.filterwarnings("ignore::mesoscopic.ResultWarning")

FLU = pd.DataFrame(
    {"time": range(1, 15), "I": [1, 6, 26, 73, 222, 293, 258, 236, 191, 124, 69, 26, 11, 4]}
)


def routes(message):
    """The options that a message advises."""
    advice = message.partition("Use the method")[2]
    noise = re.search(r"noise=(\{.*?\})", advice)
    for method in re.findall("'(master|diffusion|linear_noise)'", advice):
        has_noise = noise and method == "master"
        yield {"method": method, "noise": ast.literal_eval(noise[1]) if has_noise else None}


def said(*arguments, **options):
    try:
        return ms.fit(*arguments, free=[], **options).attrs["warnings"]
    except ms.InputError as error:
        return [str(error)]


@pytest.mark.parametrize(
    ("size", "columns", "method", "expected"),
    [
        (4, ["mx", "my"], "master", ["master", "diffusion", "linear_noise"]),
        (4, ["mx", "my"], "diffusion", ["master"]),
        (4, ["m"], "master", ["master"]),
        (4, ["m"], "linear_noise", ["master"]),
        (400, ["mx", "my"], "master", ["diffusion", "linear_noise"]),
        (400, ["m"], "master", []),
        (400, ["m"], "diffusion", []),
    ],
)
def test_each_likelihood_that_is_named_takes_the_data(size, columns, method, expected):
    series = ms.simulate("four_directions", size, np.arange(30) / 10, seed=1)[["time", *columns]]
    series[columns] += np.random.default_rng(1).normal(0, 0.1, (30, len(columns)))
    message = " ".join(said("four_directions", series, size, method=method))
    advised = list(routes(message))
    assert [route["method"] for route in advised] == expected
    assert expected or "likelihood takes this model with these data" in message
    for route in advised:
        assert np.isfinite(ms.fit("four_directions", series, size, [], **route).log_likelihood)


def test_an_outbreak_too_large_to_list_is_refused():
    with pytest.raises(ms.InputError, match=r"292,229 states.*'diffusion' or 'linear_noise'"):
        ms.fit("sir", FLU, 763)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["diffusion", "linear_noise"])
def test_an_outbreak_from_its_first_day(method):
    unknown = ms.fit("sir", FLU, 763, method=method)
    known = ms.fit("sir", FLU, 763, method=method, initial={"I": 1})
    assert "`initial`" in str(unknown.attrs["warnings"])
    assert "`initial`" not in str(known.attrs["warnings"])
    # Each case is ill for 1 / gamma on average, and nearly all of the 763 fall ill.
    for found in unknown, known:
        assert found.model.parameters["gamma"] == pytest.approx(763 / FLU["I"].sum(), rel=0.1)
        assert found.parameters["lower"]["beta"] < np.log(222) / 4 + 0.5
        assert found.parameters["upper"]["beta"] > np.log(222) / 4 + 0.5


@pytest.mark.parametrize("guess", [10, 41.5])
def test_a_logistic_rate_is_fitted_whether_or_not_it_is_cut_at_zero(make, guess):
    def logistic(rate, capacity):
        births = {"reaction": "A -> 2 A", "rate": rate}
        parameters = {"b": 2, "K": capacity}
        return make("A", births, "A -> 0 @ 0.4", parameters=parameters, initial="{A: 8}")

    plain, cut = "b*A*(1 - A/K)", "max(0, b*A*(1 - A/K))"
    series = ms.simulate(logistic(cut, 30.5), times=np.arange(300) / 4, seed=1)
    found = ms.fit(logistic(plain, guess), series)
    table = found.parameters
    assert (abs(table["estimate"] - [2, 30.5]) < sigmas(2) * table["stderr"]).all()
    (warning,) = found.attrs["warnings"]
    again = ms.fit(logistic(re.search(r"as (max.*)\.$", warning)[1], guess), series)
    assert again.attrs["warnings"] == []
    assert again.log_likelihood == pytest.approx(found.log_likelihood)


def test_a_normal_likelihood_warns_of_a_group_at_rest(make):
    births = {"reaction": "A -> 2 A", "rate": "b * max(0, K - A)"}
    model = make("A", births, parameters="{b: 1, K: 50}", initial="{A: 10}")
    series = ms.simulate(model, times=range(12), seed=1)
    found = ms.fit(model, series, free=["b"], method="diffusion", seed=1)
    assert re.search("every rate is zero.*'master'", " ".join(found.attrs["warnings"]))


def test_a_constant_that_turns_negative_needs_bounds(make):
    model = make("A", "0 -> A @ p", "0 -> A @ 1 - p", "A -> 0 @ 1", parameters="{p: 0.5}")
    faster = make("A", "0 -> A @ 4", "A -> 0 @ 1")
    series = ms.simulate(faster, 1, range(100), seed=1)
    with pytest.raises(ms.InputError, match="Keep the fit from there with `bounds`"):
        ms.fit(model.with_parameters({"p": 2}), series, 1)
    assert ms.fit(model, series, 1, bounds={"p": (0, 1)}).model.parameters["p"] <= 1


@pytest.mark.parametrize("noisy", [[], ["m"]])
def test_one_slow_evaluation_reports_in_small_parts(noisy):
    model = ms.load_model("pairwise").with_parameters({"s": 0.05})
    times = np.random.default_rng(1).exponential(2, 200).cumsum()
    samples = unbroken(ms.simulate(model, 400, times, seed=1), ["m"])
    (recording,) = recordings(model, samples, 400, None, noisy)
    values, parts = {"noise_m": 0.01}, []
    (likelihood,) = likelihoods(recording, values)
    with reporting(parts.append):
        likelihood.tangent(values)
    assert sum(parts) == pytest.approx(3)
    assert max(parts) < 1.1


@pytest.mark.parametrize("method", ["master", "diffusion"])
def test_the_progress_of_a_fit_never_runs_out(method, monkeypatch):
    parts = []

    @contextmanager
    def bar(label, shown):
        yield parts.append

    monkeypatch.setattr(fitting, "progress_bar", bar)
    series = ms.simulate("pairwise", 20, np.arange(200) / 4, seed=1)
    ms.fit("pairwise", series, 20, method=method)
    assert 0.3 < sum(parts) < 1
    assert 0 <= min(parts) <= max(parts) < 0.05
