"""The chapter's two routes from reactions to a Fokker-Planck equation.

Both end at ∂P/∂t = −Σ ∂ᵢ(AᵢP) + (1/2N) Σ ∂ᵢ∂ⱼ(BᵢⱼP), and share nothing but the propensities.
"""

from collections import defaultdict

import sympy as sp

from mesoscopic.theory.symbolic.symbols import Symbols


def state_changes(symbols: Symbols) -> sp.Matrix:
    """ν: a row for each reaction, a column for each species."""
    model = symbols.model
    return sp.Matrix([[r.change.get(name, 0) for name in model.species] for r in model.reactions])


def transition_rates(symbols: Symbols) -> dict[tuple[int, ...], sp.Expr]:
    """T for each distinct change of state."""
    rates: dict[tuple[int, ...], sp.Expr] = defaultdict(lambda: sp.Integer(0))
    for reaction in symbols.model.reactions:
        change = tuple(reaction.change.get(name, 0) for name in symbols.model.species)
        if any(change):
            rates[change] += symbols.propensity(reaction)
    return dict(rates)


def system_size_expansion(symbols: Symbols) -> tuple[sp.Matrix, sp.Matrix]:
    """van Kampen: expand the master equation's step operators to second order in 1/N."""
    count = len(symbols.proportions)
    drift, diffusion = sp.zeros(count, 1), sp.zeros(count, count)
    small, partials = sp.Dummy(), sp.symbols(f"d:{count}", cls=sp.Dummy)
    for change, rate in transition_rates(symbols).items():
        moved = [i for i, step in enumerate(change) if step]
        # Probability flows in from x − ν/N, so each species is shifted back by its step.
        shifts = [-change[i] * small * partials[i] for i in moved]
        operator = sp.Integer(1)
        for shift in shifts:
            operator = sp.expand(operator * (1 + shift + shift**2 / 2))
            operator = sp.Add(*(operator.coeff(small, n) * small**n for n in range(3)))
        first, second = (sp.expand(operator).coeff(small, order) for order in (1, 2))
        for i in moved:
            drift[i] -= first.diff(partials[i]) * rate
            for j in moved:
                diffusion[i, j] += second.diff(partials[i], partials[j]) * rate
    return drift, diffusion


def chemical_langevin(symbols: Symbols) -> tuple[sp.Matrix, sp.Matrix]:
    """Gillespie: each reaction's count is normal, with mean and variance both N·a·dt."""
    propensities = sp.Matrix([symbols.propensity(r) for r in symbols.model.reactions])
    noise = reaction_noise(symbols)
    return state_changes(symbols).T * propensities, noise * noise.T


def reaction_noise(symbols: Symbols) -> sp.Matrix:
    """G with a column for each reaction: νⱼ √aⱼ."""
    roots = [sp.sqrt(symbols.propensity(reaction)) for reaction in symbols.model.reactions]
    changes = state_changes(symbols)
    return sp.Matrix(changes.cols, changes.rows, lambda i, j: changes[j, i] * roots[j])


ROUTES = {"system_size": system_size_expansion, "chemical_langevin": chemical_langevin}
