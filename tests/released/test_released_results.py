"""The columns, attributes and `attrs` of each result, by each method, and its picture."""

import mesoscopic as ms
import numpy as np
import pytest
from matplotlib.figure import Figure

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SIMULATORS = ["ssa", "tau_leap", "sde"]
STATE = {"X1", "X2", "m"}
LAW = {"probability", "stderr"}
ENDS = LAW | {"mean_time", "mean_time_stderr"}
ORIGIN = {"format_version", "model", "parameters", "seed", "versions"}
BY_METHOD = {"sde": {"approximation_error", "dt"}, "tau_leap": {"tolerance", "bias_of_peak"}}


@pytest.fixture(scope="module")
def model():
    return ms.load_model("ternary").with_parameters({"s": 0.2, "c": 1, "h": 0.3})


@pytest.fixture(scope="module")
def film(model):
    return ms.simulate(model, 12, np.arange(300) / 2, seed=1)


def options(method):
    """All that every question takes for this method."""
    given = {"method": method, "initial": {"X1": 15}, "progress": False}
    if method in SIMULATORS:
        given |= {"replicates": 32, "seed": 1, "threads": 1, "max_count": 1e6}
    return given | ({"dt": 0.02, "boundary": "free"} if method == "sde" else {})


def lengths(method, **given):
    return given if method in SIMULATORS else {}


def check_attrs(result, method, *keys):
    attrs = result.attrs
    assert {*ORIGIN, "size", "initial", "warnings", *keys, *BY_METHOD.get(method, ())} <= set(attrs)
    assert (attrs["method"], attrs["size"], attrs["initial"]["X1"]) == (method, 20, 15)
    assert attrs["model"]["species"] == ["X1", "X2"] and attrs["parameters"]["h"] == 0.3
    assert isinstance(attrs["warnings"], list) and (method not in SIMULATORS or attrs["seed"] == 1)


def is_drawn(*arguments):
    figure = ms.plot(*arguments)
    return isinstance(figure, Figure) and any(panel.has_data() for panel in figure.axes)


@pytest.mark.parametrize("method", [*SIMULATORS, "mean_field"])
def test_paths(model, method):
    paths = ms.simulate(model, 20, range(3), **options(method))
    assert {"replicate", "time"} | STATE <= set(paths)
    assert len(paths) == (3 if method == "mean_field" else 96) and paths["X1"].iloc[0] == 15
    check_attrs(paths, method, *["error_estimate"] * (method == "mean_field"))
    assert is_drawn(paths) and is_drawn(paths, model.species)


def test_a_seed_is_drawn_and_kept(model):
    path = ms.simulate(model, 20, range(9))
    assert len(path) == 9
    assert path.equals(ms.simulate(model, 20, range(9), seed=path.attrs["seed"], threads=2))


def test_every_event():
    events = ms.simulate("sis", 10, [0, 20], every_event=True, seed=1)
    assert set(events["reaction"].dropna()) == {"I -> S", "S + I -> 2 I"}
    assert events["time"][events["reaction"].isna()].tolist() == [0, 20]
    assert is_drawn(events, ["S", "I"])


@pytest.mark.parametrize("method", ["master", "fokker_planck", *SIMULATORS])
def test_steady_law(model, method):
    law = ms.stationary(model, 20, **options(method), **lengths(method, duration=200, burn_in=20))
    assert set(law) >= STATE | LAW and law["probability"].sum() == pytest.approx(1)
    sampled = ["r_hat", "effective_samples", "duration", "burn_in"]
    solved = ["edge_mass", "truncation_error"] if method == "master" else []
    check_attrs(law, method, "quasi", *(sampled if method in SIMULATORS else solved))
    assert law["stderr"].any() == (method in SIMULATORS) and not law.attrs["quasi"]
    assert is_drawn([law, ms.stationary(model, 10)]) and is_drawn(law, "X1")


def test_joint_open_and_binned_laws(model):
    assert is_drawn(ms.stationary("honeybee", 6), ["A", "B"])
    cut = ms.stationary("logistic", 10).attrs
    assert 0 <= cut["edge_mass"] < 1e-9 and 0 <= cut["truncation_error"] < 1e-4
    assert ms.stationary(model, 10**7, "fokker_planck").attrs["binned_from"] == 0


def test_quasi_stationary_law():
    exact = ms.stationary("sis", 100, quasi=True)
    assert exact.attrs["extinction_time"] == pytest.approx(2382, abs=1)
    for law in exact, ms.stationary("sis", 100, "ssa", quasi=True, replicates=16, seed=1):
        assert law.attrs["quasi"] and not law.query("I == 0")["probability"].any()


@pytest.mark.parametrize("method", ["master", *SIMULATORS])
def test_law_in_time(model, method):
    law = ms.transient(model, 20, [1, 2], **options(method))
    assert {"time"} | STATE | LAW <= set(law)
    assert law.groupby("time")["probability"].sum().to_dict() == pytest.approx({1: 1, 2: 1})
    check_attrs(law, method, *["error_bound"] * (method == "master"))
    assert is_drawn(law) and is_drawn(law, "m")


@pytest.mark.parametrize("method", ["master", "fokker_planck", *SIMULATORS])
def test_passage(model, method):
    given = options(method) | lengths(method, max_time=1e4)
    wait = ms.first_passage(model, 20, until="m <= 0", **given)
    assert wait.mean > 0 and wait.censored == 0
    check_attrs(wait, method, *["truncation_error"] * (method == "master"))
    if method in SIMULATORS:
        assert wait.stderr > 0 and wait.seed == 1 and len(wait.times) == 32
    else:
        assert wait.stderr == 0
    if method != "fokker_planck":
        curve = wait.survival(times=[0, 2, 1000])
        assert isinstance(curve, np.ndarray) and 0 < curve[1] < 1
        assert curve[[0, 2]] == pytest.approx([1, 0], abs=1e-6) and is_drawn(wait)


def test_the_manuals_exact_numbers():
    switch = ms.first_passage("ternary", size=400, initial={"X1": 244}, until="X1 <= 156")
    assert switch.mean == pytest.approx(359.6, abs=0.05)
    assert switch.survival([100, 1000]) == pytest.approx([0.817, 0.052], abs=5e-4)
    ends = ms.outcomes("moran", size=100, ends={"fixed": "B <= 0", "lost": "A <= 0"})
    assert ends["mean_time"].tolist() == pytest.approx([77.5144, 3.2713], abs=5e-5)
    law = ms.stationary("ternary", 50)
    assert law["m"].abs() @ law["probability"] == pytest.approx(0.328, abs=5e-4)


@pytest.mark.parametrize("method", ["master", *SIMULATORS])
def test_named_ends(model, method):
    given = options(method) | lengths(method, max_time=1e4)
    ends = ms.outcomes(model, 20, {"up": "m >= 0.8", "down": "m <= 0"}, **given)
    assert set(ends) >= ENDS and ends["outcome"].tolist() == ["up", "down"]
    check_attrs(ends, method, "neither", *["error_bound"] * (method == "master"))
    assert ends["probability"].sum() + ends.attrs["neither"] == pytest.approx(1)
    assert is_drawn(ends)


@pytest.mark.parametrize("method", ["master", "ssa", "tau_leap"])
def test_absorbing_states(method):
    ends = ms.outcomes("sir", 8, method=method, **lengths(method, seed=1))
    assert {"S", "I", "R", "prevalence"} | ENDS <= set(ends) and not ends["I"].any()
    assert is_drawn(ends, "R")


@pytest.mark.parametrize("method", ["master", "linear_noise", *SIMULATORS])
def test_fluctuations(model, method):
    given = options(method) | lengths(method, duration=200, burn_in=20)
    memory = ms.autocorrelation(model, 20, "m", [0, 1], **given)
    power = ms.spectrum(model, 20, "X1 - X2", [0, 0.5], **given)
    assert {"lag", "value", "stderr"} <= set(memory) and memory["value"][0] == pytest.approx(1)
    assert {"frequency", "power", "stderr"} <= set(power) and (power["power"] > 0).all()
    for curve in memory, power:
        check_attrs(curve, method, *["error_estimate"] * (method == "linear_noise"))
        assert is_drawn(curve)
    assert method == "linear_noise" or memory.attrs["variance"] > 0
    assert method != "master" or power.attrs["variance"] > 0


def test_the_first_observable_is_the_default(model):
    for ask, axis in (ms.autocorrelation, "lags"), (ms.spectrum, "frequencies"):
        default, named = (ask(model, 8, name, **{axis: [0, 1]}) for name in (None, "m"))
        assert default.equals(named) and default.attrs["variance"] == named.attrs["variance"]


@pytest.mark.parametrize("method", ["master", "ssa"])
def test_questions_on_a_network(model, method):
    given = {"network": "ring", "method": method} | lengths(method, seed=1, replicates=32)
    law = ms.stationary(model, 5, record="disagreement", **given)
    assert STATE | LAW | {"disagreement"} <= set(law)
    assert ms.first_passage(model, 5, until="disagreement <= 0", **given).mean > 0
    memory = ms.autocorrelation(model, 5, "disagreement", [0, 1], **given)
    assert memory["value"][0] == pytest.approx(1)
    ends = ms.outcomes("sir", 5, initial={"I": [0, "3"]}, **given)
    assert set(ends) >= ENDS and ends.query("probability > 0")["R"].min() == 2
    assert {"family", "nodes", "digest", "placed"} <= set(ends.attrs["network"])


def test_the_nodes_of_a_network(model, study):
    given = {"record": ["nodes", "disagreement"], "seed": 1}
    paths = ms.simulate(model, 9, range(4), network="lattice", **given)
    assert {"replicate", "time", "node", "disagreement"} | STATE <= set(paths)
    assert len(paths) == 36 and set(paths["state"]) == {"X1", "X2"} and is_drawn(paths)
    start = ms.simulate("sir", times=[0], network="contacts.csv", initial={"I": ["Ann"]}, **given)
    assert start.query("state == 'I'")["node"].tolist() == ["Ann"]
    assert start.attrs["network"]["file"] == "contacts.csv"


def test_bifurcation_diagram():
    diagram = ms.bifurcation("ternary", parameter="h", between=(0, 0.5), size=50)
    assert {"branch", "h", "stability"} | STATE <= set(diagram.branches)
    assert {"h", "probability"} | STATE <= set(diagram.modes) and set(diagram.points) >= STATE
    points = diagram.points.set_index("kind")["value"]
    assert [points["modes"], points["pitchfork"]] == pytest.approx([0.1922, 0.2], abs=5e-5)
    table = diagram.table()
    assert {"branch", "mode", "modes", "pitchfork"} <= set(table["kind"]) and "value" in table
    assert set(diagram.attrs) >= ORIGIN and is_drawn(diagram) and is_drawn(diagram, "X1")


def test_the_other_kinds_of_bifurcation(make):
    def kinds(model, *between):
        return set(ms.bifurcation(model, "b", between).points["kind"])

    growth = {"parameters": "{b: 1}", "initial": "{X: 1}"}
    death = "{reaction: X -> 0, rate: X}"
    switch = make("X", "{reaction: 0 -> X, rate: b * X^2 / (1 + X^2)}", death, **growth)
    logistic = make("X", "{reaction: X -> 2 X, rate: b * X / (1 + X)}", death, **growth)
    laws = {"0 -> X": "1", "X -> 0": "X", "X -> Y": "b * X", "Y -> X": "X^2 * Y"}
    reactions = [f"{{reaction: {reaction}, rate: {rate}}}" for reaction, rate in laws.items()]
    brusselator = make("X, Y", *reactions, parameters="{b: 1}", initial="{X: 1, Y: 1}")
    assert "fold" in kinds(switch, 1, 3) and "transcritical" in kinds(logistic, 0.5, 2)
    assert "hopf" in kinds(brusselator, 1, 3)


def test_phase_portrait(model):
    portrait = ms.phase_portrait("honeybee", 6)
    assert {"stable", "saddle"} <= set(portrait.fixed_points["stability"])
    assert {"path", "time", "A", "B", "U"} <= set(portrait.flow)
    assert portrait.law["probability"].sum() == pytest.approx(1)
    assert {"fixed_point", "flow", "law"} <= set(portrait.table()["kind"])
    assert set(portrait.attrs) >= ORIGIN and is_drawn(portrait) and is_drawn(portrait, ["A", "U"])
    assert {"velocity"} | STATE <= set(ms.phase_portrait(model, 6).flow)


def test_flock():
    flock = ms.vicsek(12, 3, 1, steps=5, seed=1)
    assert (flock.box, flock.seed, len(flock.order)) == (3, 1, 5)
    assert len(flock.positions) == len(flock.headings) == 12 and is_drawn(flock)


def test_what_a_notebook_shows():
    def shows(thing):
        forms = ("_repr_latex_", "_repr_markdown_", "_repr_html_", "_repr_mimebundle_")
        return any(getattr(thing, form)() for form in forms if hasattr(thing, form))

    model = ms.load_model("pairwise")
    derivation = ms.derive(model, size=50)
    assert shows(model) and shows(derivation) and shows(derivation.equation("m"))
    assert is_drawn(derivation) and is_drawn(derivation, "m")


def test_a_figure_can_be_changed_and_saved(model, tmp_path):
    figure = ms.plot(result=ms.stationary(model, 6), variables="m")
    figure.axes[0].set_xlabel("Polarisation")
    figure.savefig(tmp_path / "law.svg")
    assert "Polarisation" in (tmp_path / "law.svg").read_text()


def test_drift_and_diffusion(model, film):
    steps = ms.drift_diffusion(film, [1, 2], columns=["m"], bins=4, model=model, size=12, seed=1)
    estimates = {name + end for name in ("drift", "diffusion") for end in ("", "_lower", "_upper")}
    assert {"m", "count", "lag", "model_drift", "model_diffusion"} | estimates <= set(steps)
    assert steps["lag"].nunique() == 2 and is_drawn(steps) and is_drawn(film[["time", "m"]])
    plane = film[["time"]].assign(x=film["m"], y=film["m"][::-1].to_numpy())
    both = {"drift_x", "drift_y", "diffusion_x", "diffusion_y", "diffusion_x_y"}
    assert both <= set(ms.drift_diffusion(plane, bins=2))


@pytest.mark.parametrize("method", ["master", "diffusion", "sde", "linear_noise"])
def test_fit(model, film, method):
    fit = ms.fit(model, film, 12, ["c"], method, bounds={"c": (0, None)}, seed=1)
    estimate = fit.parameters.loc["c"]
    assert estimate["lower"] < estimate["estimate"] < estimate["upper"] and estimate["stderr"] > 0
    assert isinstance(fit.model, ms.Model) and fit.model.parameters["c"] == estimate["estimate"]
    assert fit.aic == pytest.approx(2 - 2 * fit.log_likelihood)
    assert {"name", "statistic", "passed", "limit", "note"} <= set(fit.checks)
    residuals = ["law", "drift", "noise", "memory", "trend", "outlier"]
    checks = {"law", "autocorrelation", *(f"residual_{name}" for name in residuals)}
    assert checks <= set(fit.checks["name"])
    for table in fit.law, fit.autocorrelation:
        assert {"data", "model", "lower", "upper"} <= set(table)
    assert ORIGIN | {"method", "warnings", "failed_checks", "unidentified"} <= set(fit.attrs)
    assert fit._repr_html_() and is_drawn(fit)


def test_a_fit_with_measurement_error(model, film):
    series = film[["time", "m"]].head(60).assign(N=12)
    series["m"] += np.random.default_rng(1).normal(0, 0.1, 60)
    fit = ms.fit(model, series, free=["noise_m"], noise={"m": 0.1}, initial={"X1": 6})
    assert fit.parameters.loc["noise_m", "estimate"] > 0


def test_a_misfit_warns_and_ranks_last(model, film):
    with pytest.warns(ms.ResultWarning):
        wrong = ms.fit(model.with_parameters({"c": 30}), film, 12, ["h"])
    fits = {"wrong": wrong, "right": ms.fit(model, film, 12, ["h"])}
    ranks = ms.compare(fits)
    assert wrong.attrs["failed_checks"] and list(ranks.index) == ["right", "wrong"]
    assert {"log_likelihood", "aic", "weight"} <= set(ranks) and ranks.index.name == "name"
    assert is_drawn(fits) and is_drawn(ranks)
