"""Rows at events, trials of one row, and rows that cannot be used."""

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from support import sigmas

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def arrivals(make):
    return make(
        "X",
        "{reaction: 0 -> X, rate: k}",
        "X -> 0 @ g",
        parameters="{k: 5, g: 1}",
        initial="{X: 5}",
    )


def events_of(model, end, size=None, **options):
    return ms.simulate(model, size, [0, end], every_event=True, **{"seed": 1} | options)


def assert_near(found, **truth):
    table = found.parameters.loc[list(truth)]
    assert (abs(table["estimate"] - pd.Series(truth)) < sigmas(len(truth)) * table["stderr"]).all()


@pytest.mark.parametrize("method", ["master", "diffusion"])
@pytest.mark.parametrize("form", ["bare", "labelled", "with a clock"])
def test_a_whole_path_gives_events_over_exposure(arrivals, form, method):
    times = np.arange(0, 30, 0.05) if form == "with a clock" else [0, 10]
    rows = ms.simulate(arrivals, times=times, every_event=True, seed=1)
    rows = rows if form == "labelled" else rows[["time", "X"]]
    steps, waits, before = np.diff(rows["X"]), np.diff(rows["time"]), rows["X"].to_numpy()[:-1]
    ups, downs = (steps > 0).sum(), (steps < 0).sum()
    k, g = ups / waits.sum(), downs / (before @ waits)
    found = ms.fit(arrivals, rows, method=method)
    assert found.parameters["estimate"].tolist() == pytest.approx([k, g], rel=1e-4)
    assert found.parameters["stderr"]["k"] == pytest.approx(k / np.sqrt(ups), rel=0.01)
    logs = ups * np.log(k) + np.log(g * before[steps < 0]).sum()
    assert found.log_likelihood == pytest.approx(logs - ups - downs)
    assert found.attrs["every_event"]


def test_outbreaks_that_end_at_their_last_event():
    rows = events_of(ms.load_model("sir"), 100, 30, replicates=60).query("time < 100")
    found = ms.fit("sir", rows[["replicate", "time", "S", "I", "R"]], 30)
    assert found.attrs["every_event"]
    assert_near(found, beta=2, gamma=1)


def test_the_changes_of_one_species_among_several(make):
    reactions = "A -> B @ a", "B -> C @ 2", "C -> A @ 1"
    model = make("A, B, C", *reactions, parameters="{a: 1}")
    rows = events_of(model, 60, 6)[["time", "A"]]
    assert_near(ms.fit(model, rows[rows["A"].diff() != 0], 6), a=1)


def test_a_few_rows_say_how_they_were_read(arrivals):
    rows = events_of(arrivals, 10)[:16]
    with pytest.warns(ms.ResultWarning, match="read as a record of every event.*named reaction"):
        guessed = ms.fit(arrivals, rows[["time", "X"]])
    assert guessed.log_likelihood == ms.fit(arrivals, rows).log_likelihood


@pytest.mark.parametrize("interval", [0.003, 0.1, 2])
def test_uneven_samples_by_the_clock_are_no_events(arrivals, interval):
    times = np.random.default_rng(1).exponential(interval, 400).cumsum()
    found = ms.fit(arrivals, ms.simulate(arrivals, times=times, seed=1), free=[])
    assert not found.attrs["every_event"]


def test_a_logger_that_writes_only_changes(arrivals):
    frames = ms.simulate(arrivals, times=np.arange(2000) / 20, seed=1)[["time", "X"]]
    log = frames[frames["X"].diff() != 0]
    with pytest.warns(ms.ResultWarning, match="when something happened.*take the last value"):
        ms.fit(arrivals, log)
    assert_near(ms.fit(arrivals, pd.merge_asof(frames[["time"]], log)), k=5, g=1)


def test_a_row_for_every_third_event(arrivals):
    rows = events_of(arrivals, 60)[::3]
    with pytest.warns(ms.ResultWarning, match="when something happened"):
        ms.fit(arrivals, rows[["time", "X"]])
    with pytest.warns(ms.ResultWarning) as caught:
        ms.fit(arrivals, rows)
    assert "need more than one reaction" in str(caught[0].message)


def test_the_diffusion_from_events_is_the_total_rate(arrivals):
    rows = events_of(arrivals, 1000)[["time", "X"]]
    table = ms.drift_diffusion(rows, bins=1)
    # The step of the clock is a twentieth of the relaxation time, which costs 2.5%.
    assert table["diffusion"][0] == pytest.approx(10 * 0.975, abs=4 * 10 / np.sqrt(len(rows) / 2))
    labelled = ms.drift_diffusion(rows.assign(reaction="any"), bins=1)
    pd.testing.assert_frame_equal(table, labelled)


@pytest.fixture
def decay(make):
    return make("A", "A -> 0 @ k", parameters="{k: 1}", initial="{A: 3}")


@pytest.fixture
def survivors():
    random = np.random.default_rng(1)
    times = random.choice([0.5, 1.0, 2.0], 300)
    counts = random.binomial(20, np.exp(-0.7 * times))
    ends = pd.DataFrame({"trial": range(300), "time": times, "A": counts})
    return pd.concat([ends[:30].assign(time=0.0, A=20), ends], ignore_index=True)


@pytest.mark.parametrize(("noise", "first"), [(None, 0), (None, 30), (0.01, 30)])
def test_every_trial_of_one_row_counts(decay, survivors, noise, first):
    times, counts = survivors[30:][["time", "A"]].to_numpy().T
    best = optimize.minimize_scalar(
        lambda k: -stats.binom.logpmf(counts, 20, np.exp(-k * times)).sum(), bounds=(0.1, 2)
    )
    found = ms.fit(decay, survivors[first:], initial={"A": 20}, noise=noise)
    assert found.attrs["stretches"] == 300
    assert found.parameters["estimate"]["k"] == pytest.approx(best.x, rel=1e-4)
    density = 0 if noise is None else 300 * stats.norm.logpdf(0, scale=noise)
    assert found.log_likelihood == pytest.approx(density - best.fun)


def test_a_trial_s_start_counts_once_however_often_it_breaks(decay):
    rows = pd.DataFrame({"time": [1, 2, 3, 4], "A": [9, np.nan, 4, 2]})
    expected = stats.binom.logpmf([9, 2], [20, 4], np.exp(-1)).sum()
    found = ms.fit(decay, rows, free=[], initial={"A": 20})
    assert found.log_likelihood == pytest.approx(expected)


def test_rows_that_make_no_step_are_counted(decay, survivors):
    with pytest.warns(ms.ResultWarning, match="270 of the 330 rows were left out.*`initial`"):
        ms.fit(decay, survivors)
    with pytest.warns(ms.ResultWarning, match="270 of the 330 rows were left out"):
        ms.drift_diffusion(survivors, bins=1, lag=[1, 1])


def test_partial_rows_copies_and_long_steps_are_counted():
    x, y = np.random.default_rng(1).normal(size=(2, 100)).cumsum(axis=1)
    rows = pd.DataFrame({"time": np.arange(100) + 9 * (np.arange(100) // 5), "x": x, "y": y})
    rows.loc[[52, 72], "y"] = np.nan
    with pytest.warns(ms.ResultWarning) as caught:
        table = ms.drift_diffusion(rows.iloc[[0, *range(100)]], bins=1)
    counts = [str(each.message).partition(" were")[0] for each in caught]
    assert counts == ["2 of the 101 rows", "1 of the 101 rows", "19 of the 95 steps"]
    assert table["count"].sum() + sum(table.attrs["steps_left_out"].values()) == 95
