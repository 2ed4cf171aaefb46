"""One mean field for every question, in any units, and however stiff or symmetric the model."""

import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.system import prepare
from mesoscopic.problems.dynamics import Bifurcation, Portrait
from mesoscopic.problems.options import Options
from mesoscopic.solve import solve
from sbml_builder import build, define_unit

pytestmark = pytest.mark.filterwarnings("error")


def points(diagram):
    return [(kind, pytest.approx(value, rel=1e-5)) for kind, value in diagram.points.values[:, :2]]


def without_modes(diagram):
    return [point for point in points(diagram) if point[0] != "modes"]


@pytest.fixture
def q_voter(make):
    constant = "(1-p)*6*N^3/((N-1)*(N-2)*(N-3))"
    reactions = "A <-> B @ p/2, p/2", f"3 A + B -> 4 A @ {constant}", f"3 B + A -> 4 B @ {constant}"
    return make("A, B", *reactions, parameters="{p: 0.3}", mass_action="combinatorial")


@pytest.mark.parametrize("size", [None, 50])
def test_the_q_voters_pitchfork_is_that_of_the_limit(q_voter, size):
    assert without_modes(ms.bifurcation(q_voter, "p", (0.1, 0.6), size)) == [("pitchfork", 1 / 3)]


@pytest.mark.parametrize("p", [0.3, 0.35])
def test_every_question_has_the_same_fixed_points(q_voter, p):
    """The drift of m is m((1 − p)(1 − m²)/2 − p)."""
    model, m = q_voter.with_parameters({"p": p}), np.sqrt(max(1 - 2 * p / (1 - p), 0))
    shares = np.unique([(1 - m) / 2, 0.5, (1 + m) / 2])
    for size in None, 50:
        derived = [point.proportions["A"] for point in ms.derive(model, size=size).fixed_points]
        assert derived == pytest.approx(shares)
    assert ms.phase_portrait(model, 50).fixed_points["A"].to_numpy() == pytest.approx(50 * shares)
    path = ms.simulate(model, 50, [2000], "mean_field", initial={"A": 40})
    assert path["A"].iloc[-1] == pytest.approx(50 * shares[-1], rel=1e-5)


def test_the_linear_noise_is_that_of_the_same_mean_field(q_voter):
    model, p = q_voter.with_parameters({"p": 0.8}), 0.8
    decay = p - (1 - p) / 2
    (point,) = ms.derive(model).fixed_points
    assert point.covariance[0, 0] == pytest.approx((p / 2 + (1 - p) / 8) / (2 * decay))
    found = ms.autocorrelation(model, 200, "A", [1], "linear_noise", validation=False)
    assert found["value"].iloc[-1] == pytest.approx(np.exp(-decay))


def test_a_count_in_a_constant_is_not_lost_in_the_limit(make):
    model = make("A, B", "A <-> B @ (N - Z) / N, 1", parameters="{Z: 50}")
    assert ms.phase_portrait(model, 100).fixed_points["A"].tolist() == [pytest.approx(200 / 3)]


def test_a_formula_is_as_written_at_a_size_and_has_its_limit_without_one(make):
    model = make("A", "A -> 2 A @ 1", "{reaction: 2 A -> 0, rate: A*(A-1)/(2*N)}")
    assert ms.derive(model).fixed_points[-1].proportions["A"] == pytest.approx(1)
    assert r"N \to \infty" in ms.derive(model).to_markdown()
    assert ms.derive(model, size=20).fixed_points[-1].proportions["A"] == pytest.approx(21 / 20)


def test_a_derivation_says_when_it_assumes_a_size(make):
    crowded = make("X", "0 -> X @ 1", "{reaction: X -> 0, rate: X^2}")
    handful = make("A, B, Z", "A -> B @ 1", "B + Z -> A + Z @ 10", initial="{Z: 10}")
    for model, name, at_400 in (crowded, "X", 1 / 20), (handful, "A", 0.975 / 5):
        with pytest.warns(ms.ResultWarning, match="N = 100 was assumed. Give a size"):
            assert ms.derive(model).fixed_points
        (point,) = ms.derive(model, size=400).fixed_points
        assert point.proportions[name] == pytest.approx(at_400)
    with pytest.warns(ms.ResultWarning, match="N = 100 was assumed"):
        ms.derive("pairwise").modes("m")


STIFF = ["2>1", "1>2", "3>5", "5>4", "4>6", "4>3", "6>5", "15>23", "16>24"]
CONSTANTS = [2.8384448207706775e-9, 2.276606366932523e-10, 1.0000091094346868, 29473.54319518398]
CONSTANTS += [0.01816749288551057, 0.002345143593835089, 2.499174147678733e-5]
CONSTANTS += [1.6010576150026472e9, 0.0005160737862267585]
AMOUNTS = [1.6563516576558746, 3.5232975392793924e8, 1.0, 0.0038843824790898043]
AMOUNTS += [3.7708607296986027e-10, 0.08021161610521155]
STEPS = [[[f"X{i}" for i in side] for side in step.split(">")] for step in STIFF]
RATES = {f"k{j}": k for j, k in enumerate(CONSTANTS, start=1)}


def assert_one_hopf_point(model):
    diagram = ms.bifurcation(model, "k3", (0.5, 2))
    assert points(diagram) == [("hopf", 1.00001)]
    branches = diagram.branches
    assert branches["branch"].nunique() == 1
    assert ((branches["stability"] == "stable") == (branches["k3"] < 1.00001)).all()


@pytest.mark.slow
@pytest.mark.parametrize("order", ["123456", "263415"])
@pytest.mark.parametrize("total", [sum(AMOUNTS), 1], ids=["shares", "concentrations"])
def test_a_stiff_model_in_terms_of_n(make, order, total):
    reactions = [
        f"{' + '.join(left)} -> {' + '.join(right)} @ {k} * {total ** (len(left) - 1)}"
        for k, (left, right) in zip(RATES, STEPS, strict=True)
    ]
    start = ", ".join(f"X{i}: {x / total} * N" for i, x in enumerate(AMOUNTS, start=1))
    species = ", ".join(f"X{i}" for i in order)
    assert_one_hopf_point(make(species, *reactions, parameters=RATES, initial=f"{{{start}}}"))


@pytest.mark.slow
def test_a_stiff_model_in_its_own_units(tmp_path):
    reactions = [
        (dict.fromkeys(left, 1), dict.fromkeys(right, 1), " * ".join([k, *left]))
        for k, (left, right) in zip(RATES, STEPS, strict=True)
    ]
    species = {f"X{i}": x for i, x in enumerate(AMOUNTS, start=1)}
    assert_one_hopf_point(build(tmp_path / "stiff.xml", species, reactions, RATES))


ZEALOTS = [f"{{reaction: {b} -> {a}, rate: {b}*(({a}+Z{a})/N)^2}}" for a, b in ("AB", "BA")]


@pytest.mark.parametrize("rest", ["", ", A: (1-2*z)*N/2, B: (1-2*z)*N/2"])
@pytest.mark.parametrize("size", [None, 50])
def test_a_share_of_zealots_as_the_parameter(make, rest, size):
    start = f"{{ZA: z*N, ZB: z*N{rest}}}"
    model = make("A, B, ZA, ZB", *ZEALOTS, parameters="{z: 0.13}", initial=start)
    if size is None:
        diagram = ms.bifurcation(model, "z", (0, 0.5))
    else:
        with pytest.warns(ms.ResultWarning, match="without the finite group's modes"):
            diagram = ms.bifurcation(model, "z", (0, 0.5), size)
    assert points(diagram) == [("pitchfork", 0.25)]
    assert diagram.branches["ZA"].to_numpy() == pytest.approx(diagram.branches["z"], abs=1e-9)


def test_zealots_that_the_call_sets(make):
    model = make("A, B, ZA, ZB", *ZEALOTS, parameters="{z: 0.1}")
    diagram = ms.bifurcation(model, "z", (0.01, 0.4), initial={"ZA": "z*N", "ZB": "z*N"})
    assert points(diagram) == [("pitchfork", 0.25)]


def test_counts_that_stop_adding_up_are_refused(make):
    start = "{ZA: z*N, ZB: z*N, A: 0.4*N, B: 0.4*N}"
    model = make("A, B, ZA, ZB", *ZEALOTS, parameters="{z: 0.1}", initial=start)
    with pytest.raises(ms.InputError, match=r"do not add up to N\. Leave one species out"):
        ms.bifurcation(model, "z", (0.01, 0.4))


def test_a_start_in_concentrations_needs_no_counts(make):
    start = "{S: 3e7 * N, I: 1e7 * N}"
    model = make("S, I", "S + I -> 2 I @ b", "I -> S @ 1", parameters="{b: 1}", initial=start)
    assert points(ms.bifurcation(model, "b", (1e-8, 1e-7))) == [("transcritical", 2.5e-8)]


def test_fixed_counts_ask_for_a_size(make):
    reactions = "S + I -> 2 I @ b", "I + Z -> S + Z @ 2"
    whole = make("S, I, Z", *reactions, parameters="{b: 1}", initial="{S: 19, I: 1, Z: 5}")
    handful = make("S, I, Z", *reactions, parameters="{b: 1}", initial="{Z: 5}")
    with pytest.raises(ms.InputError, match="fix the size of the group"):
        ms.bifurcation(whole, "b", (0.1, 2))
    with pytest.warns(ms.ResultWarning, match="a conserved total is a fixed count"):
        ms.bifurcation(handful, "b", (0.1, 2))
    for model in whole, handful:
        with pytest.warns(ms.ResultWarning, match="absorbed"):
            assert without_modes(ms.bifurcation(model, "b", (0.1, 2), 25)) == [
                ("transcritical", 0.5)
            ]


def in_moles(path, unit):
    def edit(model):
        define_unit(model, "amount", "mole")
        model.setSubstanceUnits("amount")
        model.setExtentUnits("amount")

    reactions = [({"S": 1, "I": 1}, {"I": 2}, f"b * S * I / {unit}"), ({"I": 1}, {"S": 1}, "I")]
    return build(path, {"S": 0.55 * unit, "I": 0.25 * unit}, reactions, {"b": 2.5}, edit=edit)


@pytest.mark.parametrize("unit", [1, 1e-15, 1e20])
def test_amounts_need_no_size(tmp_path, unit):
    model = in_moles(tmp_path / "sis.xml", unit)
    assert points(ms.bifurcation(model, "b", (0.5, 3))) == [("transcritical", 1 / 0.8)]
    with pytest.warns(ms.ResultWarning, match="without the finite group's distribution"):
        portrait = ms.phase_portrait(model)
    assert portrait.fixed_points["S"].to_numpy() / unit == pytest.approx([0.4, 0.8])
    assert portrait.flow["S"].iloc[[0, -1]].to_numpy() / unit == pytest.approx([0, 0.8])


def test_amounts_take_a_size_for_the_finite_group(tmp_path):
    model = in_moles(tmp_path / "sis.xml", 1)
    with pytest.warns(ms.ResultWarning, match="absorbed"):
        diagram, portrait = ms.bifurcation(model, "b", (0.5, 3), 50), ms.phase_portrait(model, 50)
    assert without_modes(diagram) == [("transcritical", 1 / 0.8)]
    assert len(diagram.modes) and portrait.law["probability"].sum() == pytest.approx(1)


def ring(make, patches):
    reactions = ["0 -> X[i] @ 1.5", "X[i] -> Y[i] @ b", "2 X[i] + Y[i] -> 3 X[i] @ 2.8"]
    reactions += ["X[i] -> 0 @ 1", "X[i] <-> X[i % K + 1] @ 1, 1", "Y[i] <-> Y[i % K + 1] @ 15, 15"]
    return make('"X[1..K]", "Y[1..K]"', *reactions, parameters={"K": patches, "b": 2})


def turing_threshold(patches):
    wave = 2 - 2 * np.cos(2 * np.pi / patches)
    return (1 + wave) * (1 + 2.8 * 1.5**2 / (15 * wave))


def test_the_many_arms_of_a_ring_meet_in_one_point(make):
    assert points(ms.bifurcation(ring(make, 5), "b", (1.5, 3.6))) == [
        ("pitchfork", turing_threshold(5))
    ]


@pytest.mark.slow
def test_a_ring_whose_pattern_can_almost_slide(make):
    diagram = ms.bifurcation(ring(make, 6), "b", (1.5, 3.2))
    assert points(diagram)[0] == ("pitchfork", turing_threshold(6))
    assert (diagram.points["value"][1:] > 2.845).all()


@pytest.mark.parametrize(
    "problem",
    [
        lambda: Bifurcation.of(prepare(ms.load_model("ternary"), 30), "h", (0, 0.5), True),
        lambda: Bifurcation.of(prepare(ms.load_model("ternary"), 30), "h", (0, 0.5), False),
        lambda: Portrait(prepare(ms.load_model("honeybee"), 100)),
    ],
)
def test_progress_comes_in_small_steps_that_add_up(problem):
    steps = []
    solve(problem(), "mean_field", Options(progress=steps.append))
    assert sum(steps) == pytest.approx(1)
    assert min(steps) >= 0 and max(steps) < 0.4 and len(steps) > 20
