import mesoscopic as ms
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("error")


def points(diagram):
    return [(kind, pytest.approx(value, rel=1e-5)) for kind, value in diagram.points.values[:, :2]]


def test_the_ternary_pitchfork_and_its_branches():
    diagram = ms.bifurcation("ternary", parameter="h", between=(0, 0.5))
    assert points(diagram) == [("pitchfork", 0.2)]
    assert list(diagram.branches) == ["branch", "h", "X1", "X2", "m", "stability"]
    assert diagram.attrs["parameters"].keys() == {"s", "c"}
    (_, trunk), (_, arms) = diagram.branches.groupby("branch")
    assert trunk["h"].iloc[[0, -1]].tolist() == [0, 0.5]
    assert ((trunk["stability"] == "stable") == (trunk["h"] < 0.2)).all()
    assert (arms["m"] ** 2).to_numpy() == pytest.approx(1 - 0.2 / arms["h"], abs=1e-9)
    assert arms["m"].min() == pytest.approx(-np.sqrt(0.6)) == -arms["m"].max()


@pytest.mark.parametrize(
    ("model", "parameter", "between", "expected"),
    [
        ("honeybee", "sigma", (0, 5), [("pitchfork", 1.6875)]),
        ("sis", "beta", (0.2, 3), [("transcritical", 1)]),
        ("herding", "b", (1e-3, 10), [("pitchfork", 1)]),
        ("moran", "r", (0.5, 2), [("transcritical", 1)] * 2),
        ("pairwise", "s", (0, 0.1), []),
        ("logistic", "birth", (0, 3), []),
    ],
)
def test_known_points(model, parameter, between, expected):
    assert points(ms.bifurcation(model, parameter, between)) == expected


def test_branches_that_exist_only_between_two_close_pitchforks(make):
    """The ternary model, with an h that passes 4s only for p within 0.02 of 1.03."""
    rate = "0.2 * exp(0.02^2 - (p - 1.03)^2)"
    reactions = "A <-> B @ 0.05, 0.05", f"2 A + B -> 3 A @ {rate}", f"A + 2 B -> 3 B @ {rate}"
    diagram = ms.bifurcation(make("A, B", *reactions, parameters="{p: 0}"), "p", (0, 2))
    assert points(diagram) == [("pitchfork", 1.01), ("pitchfork", 1.05)]
    widest = (diagram.branches["A"] - diagram.branches["B"]).abs().max()
    assert widest == pytest.approx(np.sqrt(1 - np.exp(-(0.02**2))), rel=0.05)


def test_three_choices_have_folds_before_the_symmetric_point_gives_way():
    """With A = x and B = C, the drift is (3x − 1)(h x (1 − x)/2 − s)."""
    diagram = ms.bifurcation("majority_of_three", "h", (0.1, 1))
    assert points(diagram) == [*[("fold", 0.4)] * 3, ("transcritical", 0.45)]


def test_the_brusselators_hopf_point(make):
    reactions = "0 -> X @ a", "X -> 0 @ 1", "X -> Y @ b", "2 X + Y -> 3 X @ 1"
    model = make("X, Y", *reactions, parameters="{a: 1.5, b: 1}")
    assert points(ms.bifurcation(model, "b", (0.5, 5))) == [("hopf", 3.25)]


def test_schlogls_folds_in_an_open_model(make):
    reactions = "0 <-> X @ a, 9.5", "X -> 2 X @ 0.5", "2 X <-> 3 X @ 6, 1"
    model = make("X", *reactions, parameters="{a: 1}", mass_action="combinatorial")
    diagram = ms.bifurcation(model, "a", (0.01, 30))
    # The drift is a − 9x + 3x² − x³/6, which turns at x = 6 ± √18.
    x = 6 - np.sqrt(18)
    assert points(diagram) == [("fold", 9 * x - 3 * x**2 + x**3 / 6)]
    assert set(diagram.branches["stability"]) == {"stable", "unstable"}


def test_a_loop_that_touches_nothing_else(make):
    rates = "{reaction: 0 -> X, rate: N * (1 + 4 * X / N)}", "{reaction: X -> 0, rate: N * loss}"
    rates = rates[0], rates[1].replace("loss", "((X / N)^2 + 4 + p^2)")
    diagram = ms.bifurcation(make("X", *rates, parameters="{p: 0}"), "p", (-2, 2))
    assert points(diagram) == [("fold", -1), ("fold", 1)]


def test_a_conserved_amount_as_the_parameter(make):
    reactions = "{reaction: S + I -> 2 I, rate: 0.01 * S * I}", "I -> S @ 2"
    model = make("S, I", *reactions, parameters="{hosts: 100}", initial="{S: hosts, I: 1}")
    assert points(ms.bifurcation(model, "hosts", (10, 500))) == [("transcritical", 199)]


@pytest.mark.parametrize(
    ("model", "size"), [("pairwise", 50), ("pairwise", 1001), ("four_directions", 8)]
)
def test_noise_makes_modes_where_the_mean_field_sees_nothing(model, size):
    diagram = ms.bifurcation(model, "s", (0, 0.2), size=size)
    assert points(diagram) == [("modes", 1 / size)]
    assert (diagram.modes[diagram.modes["s"] > 1.01 / size].groupby("s").size() == 1).all()


def test_both_kinds_of_change_in_one_diagram():
    """The centre is a mode until its neighbours' rates towards it and away from it are equal."""
    diagram, n = ms.bifurcation("ternary", "h", (0, 0.5), size=50), 50
    half, s, c = n // 2, 0.05, 0.005
    at_zero = s * half + c * half**2 / n - s * (half + 1) - c * (half**2 - 1) / n
    slope = (half**3 - (half + 1) * (half - 1) ** 2) / n**2
    assert points(diagram) == [("modes", -at_zero / slope), ("pitchfork", 0.2)]


def test_a_ridge_askew_to_the_lattice_is_not_a_row_of_modes():
    diagram = ms.bifurcation("honeybee", "sigma", (1, 2.5), size=40)
    assert sorted(diagram.points["kind"]) == ["modes", "pitchfork"]


def test_impossible_diagrams(make):
    with pytest.raises(ms.InputError, match="no isolated fixed point"):
        ms.bifurcation("sir", "beta", (0.5, 2))
    with pytest.raises(ms.InputError, match="Did you mean 'sigma'"):
        ms.bifurcation("honeybee", "sigm", (0, 1))
    with pytest.raises(ms.InputError, match="at h = -1, reaction"):
        ms.bifurcation("ternary", "h", (-1, 1))
    with pytest.raises(ms.InputError, match="Give a size"):
        model = make("X", "0 -> X @ k", "{reaction: X -> 0, rate: X^2}", parameters="{k: 1}")
        ms.bifurcation(model, "k", (1, 2))


def test_the_honeybees_portrait():
    portrait = ms.phase_portrait("honeybee", 60)
    found = portrait.fixed_points
    assert found["stability"].tolist() == ["stable", "saddle", "stable"]
    # Off the diagonal, v U = 1/v and σ A B = v U N.
    assert found["U"][0] == pytest.approx(60 / 9)
    assert found["A"][0] * found["B"][0] == pytest.approx(60**2 / 9)
    assert portrait.law["probability"].equals(ms.stationary("honeybee", 60)["probability"])
    first = portrait.flow[portrait.flow["path"] == 0]
    path = ms.simulate("honeybee", 60, first["time"], "mean_field")
    assert first["A"].to_numpy() == pytest.approx(path["A"], rel=1e-4)


def test_no_point_of_a_line_of_fixed_points_is_taken_as_isolated():
    """A search leaves a trace of I, which gives the eigenvalue along the line a sign."""
    assert ms.derive("sir").fixed_points == []
    with pytest.warns(ms.ResultWarning, match="gets absorbed"):
        assert ms.phase_portrait("sir", 30).fixed_points.empty
