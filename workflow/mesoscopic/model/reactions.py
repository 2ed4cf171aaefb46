"""Reactions and events: what changes the species' counts, and how often."""

import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from mesoscopic import limits
from mesoscopic.errors import ModelError, quoted, suggestion
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.parser import NAME
from mesoscopic.model.thresholds import with_slack

SIZE = "N"
TIME = ex.TIME
RESULT_COLUMNS = ("replicate", "time", "probability", "stderr")


@dataclass(frozen=True)
class Reaction:
    reactants: Mapping[str, int]
    """From SBML these may be fractions, which only the rate equations accept."""
    products: Mapping[str, int]
    rate: Expr
    """Events per unit time, as a function of the counts."""
    constant: Expr | None = None
    """The k of `@ k`, if the rate came from mass action."""
    label: str = ""
    is_net: bool = False
    """Whether the rate is that of two directions together, and so may be negative."""
    reverses: str = ""
    """The label of the reversible reaction whose net rate this was split from."""

    @cached_property
    def change(self) -> dict[str, int]:
        involved = {**self.reactants, **self.products}
        net = {name: self.products.get(name, 0) - self.reactants.get(name, 0) for name in involved}
        return {name: step for name, step in net.items() if step}

    @property
    def is_fractional(self) -> bool:
        return any(step % 1 for step in self.change.values())

    @cached_property
    def forgiving_rate(self) -> Expr:
        """The rate as it is worked out, in which rounding decides no threshold."""
        return with_slack(self.rate)

    @cached_property
    def guarded_rate(self) -> Expr:
        return self.guarded(self.forgiving_rate)

    def guarded(self, rate: Expr) -> Expr:
        """The rate, made zero wherever an event would take a count below zero."""
        if self.is_net or self.is_fractional:
            return rate
        tests = [
            ex.call(">", name, -step - 1.0)
            for name, step in self.change.items()
            if not all(ex.vanishes(rate, name, float(count)) for count in range(int(-step)))
        ]
        if not tests:
            return rate
        return ex.call("if", ex.call("and", *tests) if tests[1:] else tests[0], rate, 0.0)

    @property
    def equation(self) -> str:
        return " -> ".join(
            " + ".join(name if n == 1 else f"{n} {name}" for name, n in side.items()) or "0"
            for side in (self.reactants, self.products)
        )

    def __str__(self) -> str:
        return f"{self.label} ({self.equation})" if self.label else self.equation


@dataclass(frozen=True)
class Event:
    """Assignments made at the instant that a trigger turns true, as in SBML."""

    label: str
    trigger: Expr
    assignments: Mapping[str, Expr]
    true_before_start: bool = True
    persistent: bool = True
    values_from_trigger_time: bool = True
    unrounded: Mapping[str, Expr] | None = None
    """The assignments for real-valued counts, where the others round an amount to a count."""

    @property
    def has_known_times(self) -> bool:
        """Whether the trigger uses the time only as in `time >= formula`."""
        tests = [n for n in ex.walk(self.trigger) if isinstance(n, ex.Call)]
        plain = sum(test.op in ex.COMPARISONS and test.args[0] == TIME for test in tests)
        return plain == sum(node == TIME for node in ex.walk(self.trigger))


def mass_action_rate(constant: Expr, reactants: Mapping[str, int], convention: str) -> Expr:
    order = sum(reactants.values())
    limits.check("reactants", order, limits.REACTION_ORDER, "Give the rate outright with `rate:`.")
    factors = [constant]
    for name, count in reactants.items():
        if convention != "proportions" and count > 1:
            falling = ex.multiply(*(ex.subtract(name, float(i)) for i in range(count)))
            factors.append(ex.divide(falling, float(math.factorial(count))))
        else:
            factors.append(ex.power(name, float(count)))
    rate = ex.multiply(*factors)
    if order == 1 or convention == "counts":
        return rate
    if order == 0:
        return ex.multiply(rate, SIZE)
    return ex.divide(rate, ex.power(SIZE, order - 1.0))


def check_new_name(name: object, taken: Collection[str], *, is_column: bool) -> None:
    if not isinstance(name, str) or not re.fullmatch(NAME, name) or name in ex.LOGIC:
        raise ModelError(
            f"{quoted(name)} cannot be a name. Use letters, digits and _, beginning with a letter, "
            "and none of and, or, not. If it is part of a number, write decimals with a point."
        )
    if name in taken:
        raise ModelError(f"the name '{name}' is defined twice. Rename one of them.")
    if is_column and name in RESULT_COLUMNS:
        raise ModelError(f"'{name}' would collide with a column of the results. Rename it.")


def check_names_known(expr: Expr, known: Iterable[str]) -> None:
    choices = dict.fromkeys(known)
    for name in ex.names(expr):
        if name in choices:
            continue
        if name == "t" and TIME in choices:
            raise ModelError("unknown name 't'. If this depends on time, write `time`.")
        if name in ("time", TIME):
            raise ModelError("only rates and observables can depend on time. Leave it out here.")
        raise ModelError(
            f"unknown name {quoted(name)}. {suggestion(name, map(ex.to_text, choices))}"
        )
