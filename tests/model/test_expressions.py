import math

import mesoscopic as ms
import numpy as np
import pytest
import sympy as sp
from hypothesis import assume, given
from hypothesis import strategies as st
from mesoscopic.model import expression as ex
from mesoscopic.model.parser import number, parse
from mesoscopic.model.sbml.mathml import from_mathml, to_mathml
from mesoscopic.model.symbolic import to_sympy

VALUES = {"x": 1.7, "y": 0.3}
formulas = st.recursive(
    st.sampled_from(["x", "y", "2", "0.5", "3e-1"]),
    lambda inner: st.one_of(
        st.builds("{} {} {}".format, inner, st.sampled_from("+-*/"), inner),
        st.builds("({})**{}".format, inner, st.sampled_from(["2", "-1", "3"])),
        st.builds("{}({})".format, st.sampled_from(["", "-", "exp", "tanh", "abs", "cos"]), inner),
        st.builds("max({}, {})".format, inner, inner),
    ),
    max_leaves=10,
)


@given(formulas)
def test_every_form_of_a_formula_has_the_value_that_python_gives(text):
    try:
        expected = eval(text, vars(math) | VALUES)
        expr = parse(text)
    except (ArithmeticError, ms.InputError):
        expected = math.nan
    assume(1e-6 < abs(expected) < 1e6)
    ids = {name: name for name in VALUES}
    forms = [expr, parse(ex.to_text(expr)), from_mathml(to_mathml(expr, ids), None)]
    assert [ex.evaluate(form, VALUES) for form in forms] == pytest.approx([expected] * 3)
    assert ex.value_of(expr, VALUES) == ex.evaluate(expr, VALUES)
    assert float(to_sympy(expr, {k: sp.Float(v) for k, v in VALUES.items()})) == pytest.approx(
        expected
    )


@given(st.text(alphabet="xy01.e+-*/^()<=>, !&|_'\"[]:\\λ", max_size=30) | st.text(max_size=20))
def test_any_text_parses_and_prints_back_or_is_refused(text):
    try:
        expr = parse(text)
    except ms.InputError:
        return
    values = dict.fromkeys(ex.names(expr), 0.7)
    np.testing.assert_allclose(
        ex.evaluate(parse(ex.to_text(expr)), values), ex.evaluate(expr, values)
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("3^2", 9),
        ("3**2", 9),
        ("1/2", 0.5),
        ("1e-3", 0.001),
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("8/2/2", 2),
        ("−1", -1),
        ("if(1 < 2 < 3, 4, 5)", 4),
    ],
)
def test_numbers(text, value):
    assert number(text) == value


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("9^9^9^9", "not a finite number"),
        ("x * (1/0)", "not a finite number"),
        ("__import__('os')", "unknown function"),
        ("x.real", "out of place"),
        ("2 x", "out of place"),
        ("0,05", "decimals with a point"),
        ("exq(x)", "Did you mean 'exp'"),
        ("(" * 500 + "x" + ")" * 500, "limit of 50"),
        ("-" * 5000 + "x", "limit of 50"),
        ("+".join("x" * 30_000), "limit of 20,000"),
    ],
    ids=lambda value: value[:16],
)
def test_refusals(text, cause):
    with pytest.raises(ms.InputError, match=cause):
        parse(text)
