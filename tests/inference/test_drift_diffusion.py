import warnings

import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats
from support import shared_file

pytestmark = pytest.mark.filterwarnings("error")


def relaxing(count, seed, memory=0.95):
    """x → memory × x + a unit normal, every half unit of time."""
    noise = np.random.default_rng(seed).normal(size=count)
    return pd.DataFrame(
        {"time": np.arange(count) / 2, "x": signal.lfilter([1], [1, -memory], noise)}
    )


@pytest.mark.parametrize("lag", [1, 3])
def test_the_intervals_cover_a_closed_form(lag):
    table = pd.concat(ms.drift_diffusion(relaxing(5000, seed), [1, 3]) for seed in range(25))
    table = table[(table["count"] >= 100) & (table["lag"] == lag)]
    drift = table["x"] * (0.95**lag - 1) / (lag / 2)
    diffusion = (1 - 0.95 ** (2 * lag)) / (1 - 0.95**2) / (lag / 2)
    least, most = np.array(stats.binom.interval(1 - 1e-4, len(table), 0.95)) / len(table)
    for name, truth in (("drift", drift), ("diffusion", diffusion)):
        assert (
            least
            <= ((table[f"{name}_lower"] < truth) & (truth < table[f"{name}_upper"])).mean()
            <= most
        )


def test_no_step_crosses_a_gap():
    ramp = pd.DataFrame({"time": np.arange(20.0), "x": np.arange(20.0)})
    after_nan = pd.DataFrame({"time": np.arange(20.0, 41), "x": [np.nan, *range(20)]})
    pieces = ramp, after_nan, ramp.assign(time=ramp["time"] + 42)
    table = ms.drift_diffusion(pd.concat(pieces), lag=[1, 2], bins=1)
    assert table[["lag", "count", "drift"]].to_numpy().tolist() == [[1, 57, 1], [2, 54, 1]]


def test_estimates_that_depend_on_the_lag_are_flagged():
    with pytest.warns(ms.ResultWarning, match="changes by -3\\d% when the lag is doubled"):
        ms.drift_diffusion(relaxing(5000, 1, memory=0.5))


def test_a_model_s_curves_are_its_sde():
    series = ms.simulate("pairwise", 20, np.arange(3000) / 4, seed=1)
    table = ms.drift_diffusion(series, model="pairwise", size=20, bins=21)
    m, s = table["m"].to_numpy(), 1 / 250
    assert table["model_drift"].to_numpy() == pytest.approx(-2 * s * m)
    assert table["model_diffusion"].to_numpy() == pytest.approx((1 - m**2 + 2 * s) / 10)


def test_two_dimensions_with_a_hidden_third():
    model = ms.load_model("four_directions").with_parameters({"s": 0.05})
    series = ms.simulate(model, 20, np.arange(20_000) / 10, seed=1)
    table = ms.drift_diffusion(series, columns=["mx", "my"], model=model, size=20)
    table = table[table["count"] > 200]
    assert table["model_drift_my"].to_numpy() == pytest.approx(-0.2 * table["my"], abs=0.01)
    for name in ("drift_mx", "diffusion_my", "diffusion_mx_my"):
        inside = table[f"model_{name}"].between(table[f"{name}_lower"], table[f"{name}_upper"])
        assert inside.sum() >= stats.binom.ppf(1e-4, len(table), 0.95)


@pytest.mark.parametrize(
    ("file", "given", "size", "rate", "slopes"),
    [
        ("fish_15_as_published", {"columns": ["mx", "my"], "dt": 0.12}, 15, 0.107, (3.26, 0.93)),
        ("fish_30", {}, 30, 0.114, (3.69, 0.78)),
        ("fish_60", {}, 60, 0.099, (3.98, 0.08)),
    ],
)
def test_the_fish(file, given, size, rate, slopes):
    series = ms.read_series(shared_file(f"observed/{file}.csv"), **given)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "[1-9] of the 24,635 rows were left out")
        table = ms.drift_diffusion(series, lag=[1, 8], bins=24).eval("square = mx**2 + my**2")
    found = []
    for lag, rows in table.groupby("lag"):
        squared_drift = 0.12 * lag * (rows["drift_mx"] ** 2 + rows["drift_my"] ** 2)
        noise = (rows["diffusion_mx"] + rows["diffusion_my"] + squared_drift) / 2
        found.append(size * np.polyfit(1 - rows["square"], noise, 1, w=np.sqrt(rows["count"]))[0])
    first = table[table["lag"] == 1]
    pull = first.eval("count * (mx * drift_mx + my * drift_my)").sum()
    assert -pull / first.eval("count * square").sum() == pytest.approx(rate, rel=0.05)
    assert found == pytest.approx(slopes, abs=0.15)
