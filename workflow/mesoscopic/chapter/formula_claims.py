"""The chapter's printed formulas, against those derived from the model files.

This is the only place where a model's equations are typed in, and only to be checked.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from mesoscopic.chapter.verdicts import Claim, judge
from mesoscopic.model.model import Model
from mesoscopic.theory.symbolic.algebra import numeric
from mesoscopic.theory.symbolic.derivation import Derivation, derive

s, c, h, m, N = sp.symbols("s c h m N")
_ROUNDING = 1e-9
_PRINTED = {
    "pairwise": (
        -2 * s * m,
        2 / N * (c * (1 - m**2) + 2 * s),
        (1 + 2 * s / c - m**2) ** (N * s / c - 1),
    ),
    "ternary": (
        -2 * s * m + h / 2 * m * (1 - m**2),
        4 / N * (s + (2 * c + h) / 4 * (1 - m**2)),
        (4 * s + (2 * c + h) * (1 - m**2)) ** (4 * N * s * (c + h) / (2 * c + h) ** 2 - 1)
        * sp.exp(h * m**2 * N / (2 * (2 * c + h))),
    ),
}


def formula_claims(models: Mapping[str, Model]) -> Iterator[Claim]:
    derivations = {name: derive(model) for name, model in models.items()}
    for name, (drift, variance, density) in _PRINTED.items():
        equation = derivations[name].equation("m")
        assert equation is not None and equation.density is not None
        yield _same(f"{name}: the drift of m has the printed form", [equation.drift], [drift])
        yield _same(f"{name}: the noise of m has the printed form", [equation.noise**2], [variance])
        slopes = [[p.diff(m) / p] for p in (equation.density, density)]
        yield _same(f"{name}: the steady density has the printed form", *slopes)
    for name, one in derivations.items():
        other = derive(models[name], "chemical_langevin")
        assert other.noise is not None
        yield _same(
            f"{name}: both methods give one Fokker-Planck equation",
            [*one.drift, *one.diffusion],
            [*other.drift, *(other.noise * other.noise.T)],
        )
    yield _stable_points(derivations["ternary"])
    yield from _four_directions(derivations["four_directions"])


def _same(claim: str, derived: Sequence[sp.Expr], printed: Sequence[sp.Expr]) -> Claim:
    symbols = sorted(set().union(*(e.free_symbols for e in (*derived, *printed))), key=str)
    points = np.random.default_rng(0).uniform(0.05, 0.3, (len(symbols), 200))
    ours, theirs = numeric(derived, symbols)(points), numeric(printed, symbols)(points)
    gap = np.abs(ours - theirs).max() / np.abs(theirs).max()
    evidence = "Largest relative difference at 200 random values of the variables and parameters."
    return judge(claim, 0, gap, _ROUNDING, evidence)


def _stable_points(derivation: Derivation) -> Claim:
    rates = derivation.model.parameters
    stable = [p.observables["m"] for p in derivation.fixed_points if p.stability == "stable"]
    return judge(
        "ternary: the stable fixed points are at m = ±√(1 − 4s/h)",
        np.sqrt(max(1 - 4 * rates["s"] / rates["h"], 0)),
        np.abs(stable).mean() if len(stable) == 2 else np.nan,
        _ROUNDING,
        "Roots of the derived drift by Newton's method, with the Jacobian's sign.",
    )


def _four_directions(derivation: Derivation) -> Iterator[Claim]:
    x = [variable.xreplace(derivation.conservation) for variable in derivation.variables]
    drift, diffusion = derivation.reduced

    def entry(i: int, j: int) -> sp.Expr:
        if i != j:
            return -(s * (x[i] + x[j]) + 2 * c * x[i] * x[j])
        return s * (1 + 2 * x[i]) + 2 * c * x[i] * (sum(x) - x[i])

    yield _same(
        "four directions: the drift is s(1 − 4xᵢ)", list(drift), [s * (1 - 4 * v) for v in x[:3]]
    )
    yield _same(
        "four directions: B has the printed form", list(diffusion), list(sp.Matrix(3, 3, entry))
    )

    values = {sp.Symbol(name): value for name, value in derivation.model.parameters.items()}
    states = np.vstack([np.eye(4), np.random.default_rng(0).dirichlet([0.3] * 4, 1000)]).T

    def at_states(matrix: sp.Matrix) -> np.ndarray:
        entries = numeric(list(matrix.subs(values)), derivation.variables)(states)
        return entries.T.reshape(-1, *matrix.shape)

    assert derivation.noise is not None
    reduced, factor = at_states(diffusion), at_states(derivation.noise)
    smallest = np.linalg.eigvalsh(reduced).min()
    full = np.abs(np.linalg.eigvalsh(at_states(derivation.diffusion))[:, 0]).max()
    residual = np.abs(factor @ factor.transpose(0, 2, 1) - reduced).max()
    yield judge(
        "four directions: the 3×3 matrix B has a zero eigenvalue, and so no Cholesky factor",
        *(0, smallest, _ROUNDING),
        f"Least eigenvalue over {states.shape[1]} states, corners included. It is the 4×4 matrix "
        f"that is singular (eigenvalue {full:.0e}). The 3×3 factor gives back B to {residual:.0e}.",
        correction_holds=smallest > 0 and max(full, residual) < _ROUNDING,
    )
