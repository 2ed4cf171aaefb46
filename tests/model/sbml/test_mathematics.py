"""Each function of MathML gives the same, right value in every evaluator."""

import math as m

import mesoscopic as ms
import numpy as np
import pytest
from sbml_builder import fill, math

# In terms of the count X, which is 4 and stays so.
VALUES = {
    "floor(factorial(X))": 24,
    "ceil(factorial(X + 1))": 120,
    "factorial(X + 14) - 6402373705727990": 10,
    "piecewise(1, factorial(X - 4) == 1, 2)": 1,
    "factorial(X / 8)": m.sqrt(m.pi) / 2,
    "floor(log(10, 250 * X))": 3,
    "floor(log(3, 239 + X))": 5,
    "ceil(log(5, 121 + X))": 3,
    "log(3, X)": m.log(4, 3),
    "floor(root(3, 16 * X))": 4,
    "ceil(root(5, 3121 + X))": 5,
    "root(3, X - 4) + root(3, X)": 4 ** (1 / 3),
    "(1 - X)^2 + (1 - X)^3 + 30": 12,
    "(1 - X)^(X - 2)": 9,
    "(-2)^X + (X - 4)^0": 17,
    "(1 - X)^-2": 1 / 9,
    "10 + quotient(-7, X) + rem(-7, X)": 6,
    "10 + quotient(7, -X) + rem(7, -X)": 12,
    "quotient(49 * X, 49) + rem(49 * X, 49)": 4,
    "10 + floor(-X / 3) + 2 * ceil(-X / 3)": 6,
    "abs(1 - X) + max(-X, -1, -9) + min(X, 7, 5)": 6,
    "floor(exp(X - 4)) + floor(cos(X - 4)) + ceil(ln(X - 3))": 2,
    "2 + arccot(-X) + arccsch(-X) + arccoth(-X)": 2
    + m.atan(-0.25)
    + m.asinh(-0.25)
    + m.atanh(-0.25),
    "arcsec(-X) + arccsc(-X) + arcsinh(X - 4) + arccosh(X - 3)": m.pi / 2,
    "piecewise(1, 3e-1 == 0.3 * (X - 3), 2)": 1,
}
EXPECTED = pytest.approx(list(VALUES.values()), rel=1e-8)
PRODUCTS = [f"Y{i}" for i in range(len(VALUES))]


def rules(formulas):
    def edit(model):
        for name, formula in formulas.items():
            fill(model.createAssignmentRule(), Variable=name, Math=math(formula))

    return edit


def test_values_in_python(sbml):
    edit = rules(dict(zip(PRODUCTS, VALUES, strict=True)))
    model = sbml(
        {"X": 4}, [({}, {"X": 1}, "1")], dict.fromkeys(PRODUCTS, 0), edit=edit, level=(3, 2)
    )
    start = ms.simulate(model, times=[0], method="mean_field")
    assert start[PRODUCTS].iloc[0].tolist() == EXPECTED


@pytest.mark.parametrize("method", ["mean_field", pytest.param("ssa", marks=pytest.mark.slow)])
def test_values_as_rates(method, sbml):
    reactions = [({}, {name: 1}, law) for name, law in zip(PRODUCTS, VALUES, strict=True)]
    model = sbml({"X": 4} | dict.fromkeys(PRODUCTS, 0), reactions, level=(3, 2))
    end, seed = 1e5, {} if method == "mean_field" else {"seed": 1}
    made = ms.simulate(model, times=[end], method=method, **seed)[PRODUCTS].iloc[0].to_numpy()
    means = end * np.array(list(VALUES.values()))
    assert (np.abs(made - means) <= (4.5 * np.sqrt(means) if seed else 1e-8 * means)).all()


@pytest.mark.slow
def test_values_that_a_kernel_assigns(sbml):
    events = [("time >= 1", dict(zip(PRODUCTS, VALUES, strict=True)))]
    edit = rules({f"seen_{name}": name for name in PRODUCTS})
    names = [*PRODUCTS, *(f"seen_{name}" for name in PRODUCTS)]
    model = sbml(
        {"X": 4, "Z": 0},
        [({}, {"Z": 1}, "1")],
        dict.fromkeys(names, 0),
        events=events,
        edit=edit,
        level=(3, 2),
    )
    assert (
        ms.simulate(model, times=[2], seed=1)[names[len(PRODUCTS) :]].iloc[0].tolist() == EXPECTED
    )


def test_an_exact_root_keeps_its_slope(sbml):
    """At the fixed point X = 56, the rate of return is 1 − 14 / (3 · 16)."""
    model = sbml({"X": 56}, [({}, {"X": 1}, "14 * root(3, X + 8)"), ({"X": 1}, {}, "X")])
    found = ms.autocorrelation(model, None, "X", [1], method="linear_noise", validation=False)
    assert found["value"].item() == pytest.approx(m.exp(14 / 48 - 1))
    assert "Piecewise" not in str(ms.derive(model).drift[0])


@pytest.mark.parametrize("base", ["1 - 3", "1 - X"])
@pytest.mark.parametrize("method", ["mean_field", pytest.param("sde", marks=pytest.mark.slow)])
def test_a_whole_power_that_an_event_sets(base, method, sbml):
    reactions = [({}, {"Y": 1}, f"1e6 * piecewise(({base})^n, n > 1, 0)")]
    model = sbml({"X": 3, "Y": 0}, reactions, {"n": 0.5}, events=[("time >= 1", {"n": "2"})])
    seed = {} if method == "mean_field" else {"seed": 1}
    made = ms.simulate(model, times=[2], method=method, **seed)["Y"].item()
    assert made == pytest.approx(4e6, abs=4.5 * 2e3 if seed else 1)


@pytest.mark.parametrize(
    "law", ["sqrt(-4)", "(-8)^0.5", "max(X, sqrt(-4))", "sqrt(1 - time)", "sqrt(X - 5)"]
)
def test_the_root_of_a_negative_number_is_an_error(law, sbml):
    model = sbml({"X": 9, "Y": 0}, [({"X": 1}, {}, "X"), ({}, {"Y": 1}, law)], level=(3, 2))
    with pytest.raises(ms.InputError, match=r"reaction r1.*no real number|undefined.*r1"):
        ms.simulate(model, times=[3], method="mean_field")


@pytest.mark.parametrize("law", ["sqrt(max(0, X - 5))", "piecewise(sqrt(X - 5), X > 5, 0)"])
def test_a_guarded_root(law, sbml):
    model = sbml({"X": 9, "Y": 0}, [({"X": 1}, {}, "1"), ({}, {"Y": 1}, law)], level=(3, 2))
    assert ms.simulate(model, times=[8], method="mean_field")["Y"].item() == pytest.approx(16 / 3)


@pytest.mark.parametrize(
    ("reaction", "end"), [(({"X": 1}, {}, "sqrt(X)"), 0), (({}, {"X": 1}, "sqrt(9 - X)"), 9)]
)
def test_a_root_that_runs_down_to_zero(reaction, end, sbml):
    path = ms.simulate(sbml({"X": 4}, [reaction]), times=[20], method="mean_field")
    assert path["X"].item() == pytest.approx(end, abs=1e-6)
