"""The chapter's printed formulas, against those derived from the model files.

This is the only place where a model's equations are typed in, and only to be checked.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import sympy as sp

from mesoscopic.chapter.verdicts import Measure, Statement, claim, listed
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
_WORDS = {
    "pairwise": ("−2sm", "(2/N)(c(1 − m²) + 2s)"),
    "ternary": ("−2sm + (h/2)m(1 − m²)", "(4/N)(s + (2c + h)(1 − m²)/4)"),
}


def formula_claims(models: Mapping[str, Model]) -> Iterator[Statement]:
    derivations = {name: derive(model) for name, model in models.items()}
    for name, (drift, variance, density) in _PRINTED.items():
        equation = derivations[name].equation("m")
        assert equation is not None and equation.density is not None
        yield _same(
            f"In the {name} model, the drift of m is {_WORDS[name][0]}.", [equation.drift], [drift]
        )
        yield _same(
            f"In the {name} model, the noise of m has variance {_WORDS[name][1]}.",
            [equation.noise**2],
            [variance],
        )
        slopes = [[p.diff(m) / p] for p in (equation.density, density)]
        yield _same(f"In the {name} model, m's stationary density has the printed form.", *slopes)
    for name, one in derivations.items():
        other = derive(models[name], "chemical_langevin")
        assert other.noise is not None
        yield _same(
            f"In the {name.replace('_', ' ')} model, the system-size expansion and the chemical "
            "Langevin equation give the same Fokker-Planck equation.",
            [*one.drift, *one.diffusion],
            [*other.drift, *(other.noise * other.noise.T)],
        )
    yield _stable_points(derivations["ternary"])
    yield from _four_directions(derivations["four_directions"])


def _same(sentence: str, derived: Sequence[sp.Expr], printed: Sequence[sp.Expr]) -> Statement:
    symbols = sorted(set().union(*(e.free_symbols for e in (*derived, *printed))), key=str)
    points = np.random.default_rng(0).uniform(0.05, 0.3, (len(symbols), 200))
    ours, theirs = numeric(derived, symbols)(points), numeric(printed, symbols)(points)
    gap = np.abs(ours - theirs).max() / np.abs(theirs).max()
    return claim(
        sentence,
        Measure("largest relative difference between the two", gap, 0, _ROUNDING),
        "What is derived from the reactions was set against this at 200 random values of "
        f"{', '.join(map(str, symbols))}.",
    )


def _stable_points(derivation: Derivation) -> Statement:
    rates = derivation.model.parameters
    stable = [p.observables["m"] for p in derivation.fixed_points if p.stability == "stable"]
    printed = np.sqrt(max(1 - 4 * rates["s"] / rates["h"], 0))
    found = np.abs(stable).mean() if len(stable) == 2 else np.nan
    return claim(
        "In the ternary model, the stable fixed points are at m = ±√(1 − 4s/h).",
        Measure("mean of |m| over the two", found, printed, _ROUNDING),
        f"At s = {rates['s']:g} and h = {rates['h']:g}, the derived drift has stable roots at "
        f"m = {listed(sorted(stable), 4)}.",
    )


def _four_directions(derivation: Derivation) -> Iterator[Statement]:
    x = [variable.xreplace(derivation.conservation) for variable in derivation.variables]
    drift, diffusion = derivation.reduced

    def entry(i: int, j: int) -> sp.Expr:
        if i != j:
            return -(s * (x[i] + x[j]) + 2 * c * x[i] * x[j])
        return s * (1 + 2 * x[i]) + 2 * c * x[i] * (sum(x) - x[i])

    yield _same(
        "With four directions, the drift of each share is s(1 − 4xᵢ).",
        list(drift),
        [s * (1 - 4 * v) for v in x[:3]],
    )
    yield _same(
        "With four directions, the diffusion matrix B has the printed form.",
        list(diffusion),
        list(sp.Matrix(3, 3, entry)),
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
    yield claim(
        "With four directions, the 3×3 matrix B has a zero eigenvalue, and so no Cholesky factor.",
        Measure("least eigenvalue of B", smallest, 0, _ROUNDING),
        f"Over {states.shape[1]} states, corners included, no eigenvalue is below {smallest:.3g}, "
        f"and the Cholesky factor gives back B to within {residual:.0e}. It is the 4×4 matrix "
        f"that is singular, with an eigenvalue of at most {full:.0e}.",
        correction_holds=smallest > 0 and max(full, residual) < _ROUNDING,
    )
