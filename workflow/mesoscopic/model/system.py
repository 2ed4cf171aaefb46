"""A model at one size and starting state: what every solver and simulator works on."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.errors import ArgumentError, MethodError, ModelError, check_choice, located, quoted
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints, Lattice, echelon_basis
from mesoscopic.model.model import Model
from mesoscopic.model.parser import parse, whole
from mesoscopic.model.reactions import SIZE, TIME, Reaction, check_names_known

# A rate this far below zero, relative to the total, is rounding: X - X^2 / K at X = K.
RATE_ROUNDING = 1e-12


class Channel(NamedTuple):
    """The reactions that make one change of state, which can be treated as one."""

    change: tuple[int, ...]
    reactions: tuple[Reaction, ...]

    @property
    def rate(self) -> Expr:
        return ex.add(*(reaction.guarded_rate for reaction in self.reactions))


@dataclass(frozen=True, eq=False)
class System:
    model: Model
    size: int | None
    initial: Ints
    names_read: frozenset[str] = frozenset()
    """Those in the formulas of the initial counts."""

    @cached_property
    def constants(self) -> dict[str, float]:
        size = {} if self.size is None else {SIZE: float(self.size)}
        return size | dict(self.model.parameters)

    @cached_property
    def channels(self) -> list[Channel]:
        groups: dict[tuple[int, ...], list[Reaction]] = {}
        for reaction in self.model.reactions:
            if reaction.change:
                change = tuple(reaction.change.get(name, 0) for name in self.model.species)
                groups.setdefault(change, []).append(reaction)
        return [Channel(change, tuple(reactions)) for change, reactions in groups.items()]

    @cached_property
    def changes(self) -> Ints:
        changes = np.array([channel.change for channel in self.channels], dtype=np.int64)
        return changes.reshape(-1, len(self.initial))

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.initial, echelon_basis(self.changes))

    def starting_at(self, state: Ints) -> "System":
        return dataclasses.replace(self, initial=state)

    def evaluate(self, exprs: Sequence[Expr], states: Any, time: Any = 0.0) -> Floats:
        """Expressions at `states`, whose last axis is the variables. One row for each.

        `time` is broadcast against the other axes of `states`.
        """
        counts = np.ascontiguousarray(np.moveaxis(np.asarray(states), -1, 0), dtype=np.float64)
        values = self.constants | dict(zip(self.model.variables, counts, strict=False))
        values[TIME] = np.asarray(time, dtype=np.float64)
        result = np.empty((len(exprs), *np.broadcast_shapes(counts.shape[1:], np.shape(time))))
        for row, expr in enumerate(exprs):
            result[row] = ex.evaluate(expr, values)
        return result

    def reaction_rates(self, states: Any, time: Any = 0.0) -> Floats:
        rates = [r.guarded_rate for channel in self.channels for r in channel.reactions]
        return self.evaluate(rates, states, time)

    def rate_error(self, state: Any, time: float = 0.0) -> ModelError:
        """The error for a state in which some rate is negative, NaN or infinite."""
        reactions = [reaction for channel in self.channels for reaction in channel.reactions]
        rates = self.reaction_rates(state, time)
        worst = int(np.where(np.isfinite(rates), rates, -np.inf).argmin())
        when = f"time {time:.6g}, " if TIME in ex.names(reactions[worst].rate) else ""
        return ModelError(
            f"reaction {reactions[worst]} has rate {rates[worst]:g} at {when}"
            f"{self.describe(state)}. "
            f"Its rate, {ex.to_text(reactions[worst].rate)}, must be finite and not negative in "
            "every state that is reached: correct the formula or its parameters."
        )

    def describe(self, state: Any) -> str:
        counts = [f"{name} = {x:.15g}" for name, x in zip(self.model.species, state, strict=False)]
        return ", ".join(counts[:12]) + (", …" if counts[12:] else "")

    def parse(self, formula: object) -> Expr:
        """A formula in the model's names, with observables written out."""
        expr, model = parse(formula), self.model
        check_names_known(expr, [*model.species, *model.observables, *self.constants])
        for name in ex.names(expr):
            self._refuse_timed_observable(name, "this question")
        return ex.inline(expr, model.observables)

    def require_one_variable(self) -> None:
        if self.lattice.dimension != 1:
            raise MethodError(
                f"Fokker-Planck quadrature needs one free variable, and {self.model.name} has "
                f"{self.lattice.dimension}. Use the method 'master', 'ssa' or 'sde'."
            )

    def refuse_events(self, what: str) -> None:
        if self.model.events:
            raise MethodError(
                f"{self.model.name} has events ({self.model.events[0].label}), which {what} "
                "cannot follow. Use the method 'ssa'."
            )

    def refuse_time(self, what: str) -> None:
        for reaction in self.model.reactions:
            if reaction.change and TIME in ex.names(reaction.rate):
                raise MethodError(
                    f"the rate of reaction {reaction} depends on time, and {what} needs constant "
                    "rates. Ask for `simulate` or `transient`, or for `first_passage`, `survival` "
                    "or `outcomes` by the method 'ssa'."
                )

    def refuse_timed_observables(self, what: str) -> None:
        for name in self.model.observables:
            self._refuse_timed_observable(name, what)

    def _refuse_timed_observable(self, name: str, what: str) -> None:
        if TIME in ex.names(self.model.observables.get(name, 0.0)):
            raise MethodError(
                f"the observable {name} depends on time, and {what} needs functions of the state "
                "alone. Leave the observable out, or ask for `simulate` or `transient`."
            )

    def refuse_net_rates(self, what: str) -> None:
        for reaction in self.model.reactions:
            if reaction.is_net and reaction.change:
                raise MethodError(
                    f"the reversible reaction {reaction} has one net rate, which cannot be split "
                    f"into a forward and a backward rate that are never negative, and {what} needs "
                    "both. Write it as two reactions, or use the method 'mean_field'."
                )

    def require_jumps(self, what: str) -> None:
        """Refuse what is only a set of rate equations, and no process of whole individuals."""
        self.refuse_net_rates(what)

    def assumptions(self) -> Iterator[str]:
        """A warning for each thing that the noise rests on, and that the file does not say."""
        yield from ()


def invalid_states(rates: Floats) -> Any:
    """Where any of the rates, one a row, is negative, NaN or infinite."""
    with np.errstate(invalid="ignore"):
        total = rates.sum(axis=0)
        return ~(np.isfinite(total) & (rates.min(axis=0, initial=0) >= -RATE_ROUNDING * total))


def prepare(model: Model, size: object, initial: Mapping[str, object] | None = None) -> System:
    """Check a size and a starting state, and bind them to the model."""
    if size is None and model.needs_size:
        raise ArgumentError(
            f"{model.name} needs the system size N: give size=100, or -N 100 on the command line. "
            "Mass action divides by N unless it is of first order; N = 1 gives constants per count."
        )
    n = None if size is None else whole("the size N", size)
    if model.defines_n and n is not None:
        if model.parameters.get(SIZE) != n:
            raise ArgumentError(
                f"{model.name} defines its own N, so it takes no size. Leave the size out, and "
                "set N as a parameter or an initial count."
            )
        n = None
    with located("initial"):
        formulas = _initial_formulas(model, n, {} if initial is None else initial)
        names_read = frozenset(ex.names(*formulas.values()))
        return System(model, n, _initial_counts(model, n, formulas), names_read)


def _is_closed(model: Model, size: int | None) -> bool:
    """Whether this is a group of fixed size, in which the species left out make up the number."""
    return size is not None and model.has_size and model.keeps_total


def _initial_formulas(
    model: Model, size: int | None, given: Mapping[str, object]
) -> dict[str, Expr]:
    if not isinstance(given, Mapping):
        raise ArgumentError(f"expected counts like {{'X1': 30}}, not {quoted(given)}.")
    for name in given:
        check_choice("species", name, model.species)
    # In a closed group some species must be left to make up the number.
    is_complete = all(name in given or name in model.initial for name in model.species)
    kept = {} if given and is_complete and _is_closed(model, size) else dict(model.initial)
    return kept | {name: parse(value) for name, value in given.items()}


def _initial_counts(model: Model, size: int | None, formulas: Mapping[str, Expr]) -> Ints:
    constants = ({} if size is None else {SIZE: float(size)}) | dict(model.parameters)
    closed = _is_closed(model, size)
    counts: dict[str, float] = {}
    for name, expr in formulas.items():
        check_names_known(expr, constants)
        count = float(ex.evaluate(expr, constants))
        is_share = SIZE in ex.names(expr) and 0 <= count < 1e15
        counts[name] = count if is_share else whole(f"the count of {name}", count, least=0)
    if size is not None and (closed or not model.initial):
        rest = [name for name in model.species if name not in counts]
        spare = (size - sum(counts.values())) if closed else size * len(rest) / len(model.species)
        if closed and (spare < -1e-6 or (spare > 1e-6 and not rest)):
            raise ArgumentError(
                f"the counts add up to {size - spare:.15g}, but the reactions keep the total and "
                f"N = {size}. Make the two agree."
            )
        counts |= {name: max(spare, 0) / len(rest) for name in rest}
    return _round_keeping_total(np.array([counts.get(name, 0.0) for name in model.species]))


def _round_keeping_total(shares: Floats) -> Ints:
    counts = np.floor(shares + 1e-9)
    short = round(float((shares - counts).sum()))
    counts[np.argsort((counts - shares).round(9), kind="stable")[:short]] += 1
    return counts.astype(np.int64)
