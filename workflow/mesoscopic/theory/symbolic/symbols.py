"""A model in sympy's symbols, with proportions in place of counts."""

import sympy as sp

from mesoscopic.model.expression import Expr
from mesoscopic.model.model import Model
from mesoscopic.model.reactions import SIZE, Reaction
from mesoscopic.model.symbolic import to_sympy


class Symbols:
    """The sympy symbols of a model. Species X1 has the proportion x1."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.taken = {*model.parameters, *model.observables, SIZE}
        # SBML amounts are counts already, which is a system of size one.
        is_per_count = all(r.constant is None for r in model.reactions)
        in_counts = not model.needs_size and (is_per_count or model.mass_action == "counts")
        self.size = sp.Integer(1) if in_counts else sp.Symbol(SIZE)
        self.parameters = {name: sp.Symbol(name) for name in model.parameters}
        self.proportions = [
            self.fresh(name) if in_counts else self.fresh(name.lower(), f"x_{name}")
            for name in model.species
        ]

    def fresh(self, name: str, fallback: str | None = None) -> sp.Symbol:
        """A symbol whose name is not in use yet."""
        name = fallback if fallback and name in self.taken else name
        while name in self.taken:
            name += "_0"
        self.taken.add(name)
        return sp.Symbol(name)

    def in_proportions(self, expr: Expr) -> sp.Expr:
        counts = (self.size * proportion for proportion in self.proportions)
        species = dict(zip(self.model.species, counts, strict=True))
        return to_sympy(expr, {SIZE: self.size} | self.parameters | species)

    def propensity(self, reaction: Reaction) -> sp.Expr:
        """a(x), where events come at the rate N·a(x)."""
        return self.cancel_size(self.in_proportions(reaction.rate) / self.size)

    def cancel_size(self, expr: sp.Expr) -> sp.Expr:
        if not expr.has(sp.Symbol(SIZE)):
            return expr
        # N is positive, so it can come out of a root, a maximum or an absolute value.
        positive = sp.Dummy(positive=True)
        expr = expr.xreplace({self.size: positive}).replace(
            lambda node: isinstance(node, sp.Max | sp.Min),
            lambda node: positive * node.func(*(arg / positive for arg in node.args)),
        )
        return sp.factor_terms(expr, clear=False).xreplace({positive: self.size})
