"""`plot` draws the numbers that it is given. The manual's tests draw the other kinds of result."""

import pickle
from io import BytesIO

import matplotlib as mpl
import mesoscopic as ms
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import run_scans


def line(panel, label):
    return next(each for each in panel.lines if each.get_label() == label).get_xydata().T


def legend(figure):
    return [text.get_text() for each in figure.legends for text in each.get_texts()]


@pytest.fixture(scope="module")
def stationary():
    return ms.stationary("pairwise", 20)


@pytest.fixture(scope="module")
def series():
    model = ms.load_model("pairwise").with_parameters({"s": 0.1})
    return ms.simulate(model, 10, range(600), seed=1)


def test_a_distribution_is_drawn_as_its_density(stationary):
    shape = 20 / 250
    exact = stats.betabinom(20, shape, shape).pmf(range(21))
    m, density = line(ms.plot(stationary).axes[0], "Exact")
    assert m == pytest.approx(np.linspace(-1, 1, 21))
    assert density == pytest.approx(exact / 0.1)
    assert line(ms.plot(stationary, "X1").axes[0], "Exact")[1] == pytest.approx(exact)


def test_a_species_is_drawn_in_time():
    panel = ms.plot(ms.transient("pairwise", 20, [5]), "X1").axes[0]
    assert panel.lines[0].get_ydata().sum() == pytest.approx(1, abs=1e-3)


def test_methods_share_a_panel_and_sizes_do_not():
    methods = "master", "fokker_planck"
    figure = ms.plot([ms.stationary("ternary", n, method) for n in (60, 90) for method in methods])
    assert [panel.get_title() for panel in figure.axes] == ["N = 60", "N = 90"]
    assert sorted(legend(figure)) == ["Exact", "Fokker-Planck"]


def test_a_derivation_is_drawn_as_the_chapters_equation():
    left, right = ms.plot(ms.derive("pairwise", size=50)).axes
    m, drift = left.lines[0].get_xydata().T
    assert (m[0], m[-1]) == (-1, 1) and drift == pytest.approx(-2 * m / 250)
    assert line(left, "Stable").ravel() == pytest.approx([0, 0], abs=1e-12)
    assert right.lines[0].get_ydata() == pytest.approx(2 / 50 * (1 - m**2 + 2 / 250))


def test_a_passage_is_drawn_as_its_survival(make):
    decay = make("X", "X -> 0 @ 2", initial="{X: 1}")
    time, waiting = line(ms.plot(ms.first_passage(decay, until="X <= 0")).axes[0], "Exact")
    assert waiting == pytest.approx(np.exp(-2 * time), abs=1e-8)


def test_an_endless_passage_says_why_it_has_no_curve():
    with pytest.warns(ms.ResultWarning, match="too large"):
        passage = ms.first_passage("sis", 12_000, until="I <= 0")
    assert ms.plot(passage).axes[0].get_title().endswith("a mean time of inf")


def test_paths_are_drawn_as_they_are(series):
    assert ms.plot(series).axes[0].lines[0].get_ydata() == pytest.approx(series["m"])
    assert legend(ms.plot(series, ["X1", "X2"])) == ["X1", "X2"]


def test_a_path_with_every_event_holds_between_them():
    events = ms.simulate("pairwise", 10, [0, 5], every_event=True, seed=1)
    for variables in "m", ["X1", "X2"]:
        assert ms.plot(events, variables).axes[0].lines[0].get_drawstyle() == "steps-post"


def test_a_joint_distribution_has_no_cell_empty_for_want_of_a_state():
    stationary = ms.stationary("four_directions", 8)
    cells = ms.plot(stationary, ["X1", "X2"]).axes[0].collections[0].get_array()
    assert cells.shape == (9, 9) and cells.sum() == pytest.approx(1)
    # With mx and my, every second cell has no state.
    cells = ms.plot(stationary, ["mx", "my"]).axes[0].collections[0].get_array()
    assert cells.shape == (9, 9) and (cells[3:6, 3:6] > 0).all()


def test_a_scans_tables_are_drawn(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    keys = """{model: ternary, grid: {N: [10, 20]}, joint: [X1, X2], transient: true,
        spectrum: true, autocorrelation: true, survival: {until: m >= 0.5, times: [1, 9]},
        phase_portrait: true, outcomes: {ends: {up: m >= 0.5, down: m <= -0.5}}}"""
    run_scans(write("config.yaml", f"scans: {{a: {keys}}}"))
    tables = {p.stem: ms.read_table(p) for p in tmp_path.glob("results/scans/a/*.parquet")}
    summary = tables.pop("summary")
    size, variance = line(ms.plot(summary, "var_m").axes[0], "Exact")
    assert size.tolist() == [10, 20]
    assert variance.tolist() == summary.query("quantity == 'var_m'")["value"].tolist()
    del tables["grid"]
    assert len(tables) == 8
    for table in tables.values():
        assert [panel.get_title() for panel in ms.plot(table).axes[:2]] == ["N = 10", "N = 20"]


def test_a_figure_keeps_its_look_and_leaves_the_users_alone(stationary):
    before = dict(mpl.rcParams)
    figure = pickle.loads(pickle.dumps(ms.plot(stationary)))
    figure.savefig(pdf := BytesIO(), format="pdf")
    assert b"/Type3" not in pdf.getvalue() and b"DejaVu" not in pdf.getvalue()
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert dict(mpl.rcParams) == before


def test_names_stay_text_in_a_fit_and_its_plots(series, make):
    name = r"<img src=x> $\nothing$"
    reactions = "X1 <-> X2 @ s, s", "X1 + X2 -> 2 X1 @ c", "X1 + X2 -> 2 X2 @ c"
    model = make("X1, X2", *reactions, parameters="{s: 0.1, c: 1}", name=f"'{name}'")
    fit = ms.fit(model, series[["time", "X1"]], size=10, free=["s"])
    shown = fit._repr_html_()
    assert "<img" not in shown and "&lt;img src=x&gt;" in shown
    assert f"{fit.parameters.loc['s', 'estimate']:.4g}" in shown
    for result in fit, ms.compare({name: fit}):
        ms.plot(result).draw_without_rendering()  # as a formula, the name would be an error


def pixels(result):
    ms.plot(result).savefig(image := BytesIO(), format="raw", dpi=30)
    return image.getvalue()


def with_kind(table, kind):
    table = table.copy()
    table.attrs.pop("kind", None)
    table.attrs |= {"kind": kind} if kind else {}
    return table


def test_a_table_from_an_earlier_version_is_drawn_the_same(stationary, series):
    spectrum = ms.spectrum("pairwise", 10, "m", [0.1, 1])
    tables = {"distributions": stationary, "trajectories": series, "spectrum": spectrum}
    for kind, table in tables.items():
        assert pixels(with_kind(table, None)) == pixels(with_kind(table, kind))


def test_a_kind_is_believed_over_the_columns(stationary):
    timed = with_kind(stationary.assign(time=1.0), "distributions")
    assert pixels(timed) == pixels(stationary)


def test_columns_with_a_time_are_a_series(series):
    taken = with_kind(series, "trajectories")[["time", "m"]]
    assert pixels(taken) == pixels(pd.DataFrame(taken.to_dict()))


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        (lambda table: ["law.csv"], "Open a file with read_table first"),
        (lambda table: [[]], "Give a result"),
        (lambda table: [{}], "Give a result"),
        (lambda table: [table, "n"], "variable"),
        (lambda table: [table, ["m", "X1", "X2"]], "up to 2 variables"),
        (lambda table: [table[:0]], "no rows"),
        (lambda table: [table[["m"]]], "all its columns"),
        (lambda table: [pd.DataFrame(table.to_dict())], "no `attrs`"),
        (lambda table: [with_kind(table, "transient")], "all its columns"),
        (lambda table: [with_kind(table, "grid")], "Give a whole result"),
        (lambda table: [with_kind(table, "first_passage")], "only a mean"),
        (lambda table: [with_kind(table, "fit")], "only a part of a fit"),
        (lambda table: [[table, table]], "differ in their method, size or parameters"),
        (lambda table: [[table, ms.stationary("ternary", 20)]], "one question about one model"),
        (lambda table: [[table, ms.transient("pairwise", 20, [1])]], "different questions"),
        (lambda table: [ms.derive("sir")], "Use `phase_portrait`"),
    ],
)
def test_what_cannot_be_drawn_is_refused(stationary, given, complaint):
    with pytest.raises(ms.InputError, match=complaint):
        ms.plot(*given(stationary))
