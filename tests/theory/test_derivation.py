import shutil
import subprocess

import mesoscopic as ms
import numpy as np
import pytest
import sympy as sp
from mesoscopic.chapter.formula_claims import formula_claims
from mesoscopic.model.loading import BUILT_IN
from mesoscopic.scans.documents import both_routes
from mesoscopic.theory.symbolic import algebra

s, c, h, m, N, x1, x2 = sp.symbols("s c h m N x1 x2")


@pytest.mark.parametrize("method", ["system_size", "chemical_langevin"])
def test_ternary_coefficients(method):
    derivation = ms.derive("ternary", method)
    drift = s * (x2 - x1) + h * x1 * x2 * (x1 - x2)
    noise = s * (x1 + x2) + 2 * c * x1 * x2 + h * x1 * x2 * (x1 + x2)
    assert (derivation.drift - sp.Matrix([drift, -drift])).expand().is_zero_matrix
    assert (derivation.diffusion - noise * sp.Matrix([[1, -1], [-1, 1]])).expand().is_zero_matrix


def test_the_equation_for_m_is_arranged_as_in_print():
    equation = ms.derive("ternary").equation("m")
    assert equation.drift == h * m * (1 - m**2) / 2 - 2 * s * m
    assert equation.diffusion == 4 * s + (2 * c + h) * (1 - m**2)


def test_the_printed_formulas_hold_and_a_wrong_model_breaks_them(make):
    models = {name: ms.load_model(name) for name in ("pairwise", "ternary", "four_directions")}
    verdicts = [claim.verdict for claim in formula_claims(models)]
    assert set(verdicts[:-1]) == {"reproduced"} and verdicts[-1] == "corrected"
    models["pairwise"] = make(
        "X1, X2",
        "X1 <-> X2 @ s, s",
        "X1 + X2 -> 2 X1 @ c / 2",
        "X1 + X2 -> 2 X2 @ c / 2",
        parameters="{s: 1, c: 1}",
        observables="{m: (X1 - X2) / N}",
    )
    assert [claim.verdict for claim in formula_claims(models)][:3] == [
        "reproduced",
        "failed",
        "failed",
    ]


def test_steps_of_more_than_one(make):
    model = make("P, D", "2 P <-> D @ a, b", "0 -> 3 P @ k", parameters="{a: 1, b: 2, k: 3}")
    a, b, k, p, d = sp.symbols("a b k p d")
    one, other = ms.derive(model), ms.derive(model, "chemical_langevin")
    assert sp.expand(one.diffusion[0, 0] - 4 * (a * p**2 + b * d) - 9 * k) == 0
    assert sp.expand(one.diffusion[0, 1] + 2 * (a * p**2 + b * d)) == 0
    assert one.agrees_with(other)
    assert not one.agrees_with(
        ms.derive(make("P, D", "2 P <-> D @ a, b", parameters="{a: 1, b: 2}"))
    )


def test_ito_adds_the_curvature_term(make):
    model = make(
        "X1, X2", "X1 <-> X2 @ s, s", parameters="{s: 1}", observables="{q: ((X1 - X2) / N)^2}"
    )
    equation, q = ms.derive(model).equation("q"), sp.Symbol("q")
    assert sp.expand(equation.drift - (-4 * s * q + 4 * s / N)) == 0
    assert sp.expand(equation.diffusion - 16 * s * q) == 0
    assert ms.derive("four_directions").equation("mx") is None


def test_fixed_points_modes_and_linear_noise():
    derivation = ms.derive(ms.load_model("ternary").with_parameters({"h": 0.5}), size=20_000)
    points = derivation.fixed_points
    assert [point.stability for point in points] == ["stable", "unstable", "stable"]
    assert [point.observables["m"] for point in points] == pytest.approx([-(0.6**0.5), 0, 0.6**0.5])
    mode = np.sqrt(0.6 + 2 * 0.51 / (0.5 * 20_000))
    assert derivation.modes("m") == pytest.approx([-mode, mode], rel=1e-10)
    basin = ms.stationary(derivation.model, 20_000).query("m > 0")
    variance = np.cov(basin["X1"], aweights=basin["probability"], ddof=0)
    assert points[2].covariance[0, 0] * 20_000 == pytest.approx(variance, rel=0.01)


def test_pairwise_modes_change_at_the_critical_size():
    assert ms.derive("pairwise", size=249).modes("m") == [-1, 1]
    assert ms.derive("pairwise", size=251).modes("m") == pytest.approx([0])


def test_a_step_with_no_closed_form_gives_up(make, monkeypatch):
    monkeypatch.setattr(algebra, "SECONDS_ALLOWED", 0.5)
    x = sp.Symbol("x")
    assert algebra.attempt(lambda: sp.expand((x + s + c + h + m) ** 200)) is None
    awkward = make(
        "A, B",
        "{reaction: A -> B, rate: A * exp(sin(A / N)^3) * (1 + A / N + k)^900}",
        "B -> A @ 1",
        parameters="{k: -0.5}",
        observables="{m: A / N + exp(A / N)}",
    )
    assert "no closed form" in ms.derive(awkward).to_markdown()


def test_a_tower_of_parameters_is_refused(make):
    with pytest.raises(ms.InputError, match="overflows"):
        ms.derive(make("A, B", "A <-> B @ k^k^k^k, 1", parameters="{k: 9}"))


def test_a_line_of_fixed_points_is_not_listed(make):
    derivation = ms.derive(make("S, I, R", "S + I -> 2 I @ 2", "I -> R @ 1"))
    assert derivation.fixed_points == [] and "whole lines" in derivation.to_markdown()


def test_notebook_display():
    assert r"\overset{h}{\longrightarrow}" in ms.load_model("ternary")._repr_latex_()
    derivation = ms.derive("pairwise")
    assert "A_{1} =" in derivation._repr_latex_() and "A_{1} =" in derivation._repr_markdown_()


QUICK_DOCUMENTS = ("ternary", "sir", "hostile")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name in QUICK_DOCUMENTS else pytest.mark.slow)
        for name in [*BUILT_IN, "hostile"]
    ],
)
def test_latex_compiles(name, make, tmp_path):
    hostile = make(
        "_a_, é蟻, β_1_x",
        *(
            "_a_ -> é蟻 @ k_on_2",
            '{reaction: é蟻 -> β_1_x, rate: "if(é蟻 > 1, abs(é蟻), 0)"}',
            "β_1_x -> _a_ @ ω",
        ),
        parameters="{k_on_2: 1, ω: 2}",
        name=r"'\input{missing} 100% $ & # <b>'",
    )
    document = both_routes(hostile if name == "hostile" else ms.load_model(name), 50)
    (tmp_path / "steps.tex").write_text(document.to_latex(), encoding="utf-8")
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "steps.tex"],
        cwd=tmp_path,
        capture_output=True,
        check=False,
    )
    assert run.returncode == 0, run.stdout[-1500:]
    assert "<b>" not in document.to_markdown()
