"""A model at one size and starting state: what every solver and simulator works on."""

import dataclasses
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import (
    ArgumentError,
    LimitError,
    MethodError,
    ModelError,
    located,
)
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints, Lattice, echelon_basis
from mesoscopic.model.model import Model
from mesoscopic.model.parser import positive, whole
from mesoscopic.model.reactions import SIZE, TIME, Reaction, check_names_known
from mesoscopic.model.scaling import in_counts
from mesoscopic.model.start import (
    advice_on_constants,
    changed_totals,
    formulas_behind,
    listed,
    named_counts,
    starting_counts,
)
from mesoscopic.model.units import is_whole

# A rate this far below zero, relative to the total, is rounding: X - X^2 / K at X = K.
RATE_ROUNDING = 1e-12
Population = Literal["well_mixed", "network"]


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
    scale: float | None = None
    """The molecules in one unit of amount. For such SBML this is the size, and `size` is None."""
    unrounded: Floats | None = None
    """The start, if `initial` is only the nearest counts to it."""
    formulas: Mapping[str, Expr] = dataclasses.field(default_factory=dict)
    """Of the starting counts, for the species that have one."""
    start_warnings: tuple[str, ...] = ()
    """How `initial` was read, where it could be read in another way."""
    population: ClassVar[Population] = "well_mixed"

    @property
    def amounts(self) -> Floats:
        """Where the rate equations start."""
        return self.initial.astype(float) if self.unrounded is None else self.unrounded

    @cached_property
    def constants(self) -> dict[str, float]:
        return _constants(self.model, self.size or self.scale)

    @cached_property
    def channels(self) -> list[Channel]:
        groups: dict[tuple[int, ...], list[Reaction]] = {}
        for reaction in self.model.reactions:
            if reaction.change:
                change = tuple(reaction.change.get(name, 0) for name in self.model.species)
                groups.setdefault(change, []).append(reaction)
        return [Channel(change, tuple(reactions)) for change, reactions in groups.items()]

    @cached_property
    def channel_rates(self) -> list[Expr]:
        return [channel.rate for channel in self.channels]

    @cached_property
    def changes(self) -> Ints:
        self.refuse_fractional_steps("this question")
        changes = np.array([channel.change for channel in self.channels], dtype=np.int64)
        return changes.reshape(-1, len(self.initial))

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(self.initial, echelon_basis(self.changes))

    @property
    def free_variables(self) -> int:
        """How many numbers tell one state of the Markov chain from another."""
        return self.lattice.dimension

    def setting(self) -> dict[str, Any]:
        """What else a result should record of where the model runs."""
        return {}

    def starting_at(self, state: Ints) -> "System":
        return dataclasses.replace(self, initial=state, unrounded=None, start_warnings=())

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
            + "".join(f" Note that {loss}" for loss in self._rounded_away())
        )

    def describe(self, state: Any) -> str:
        counts = [f"{name} = {x:.15g}" for name, x in zip(self.model.species, state, strict=False)]
        return ", ".join(counts[:12]) + (", …" if counts[12:] else "")

    def parse(self, formula: object) -> Expr:
        """A formula in the model's names, with observables written out."""
        expr, model = self.model.parse(formula), self.model
        check_names_known(expr, [*model.species, *model.observables, *self.constants])
        for name in ex.names(expr):
            self._refuse_timed_observable(name, "this question")
        return ex.inline(expr, model.observables)

    def require_one_variable(self) -> None:
        if self.lattice.dimension != 1:
            raise MethodError(
                f"Fokker-Planck quadrature needs one free variable, and {self.model.name} has "
                f"{self.lattice.dimension}."
            )

    def refuse_events(self, what: str) -> None:
        if self.model.events:
            raise MethodError(
                f"{self.model.name} has events ({self.model.events[0].label}), which {what} "
                "cannot follow. Use a model without events."
            )

    def refuse_time(self, what: str) -> None:
        for reaction in self.model.reactions:
            if reaction.change and TIME in ex.names(reaction.rate):
                raise MethodError(
                    f"the rate of reaction {reaction} depends on time, and {what} needs constant "
                    "rates. Replace time by a parameter, or ask for `transient`."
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
                    "both. Write it as two reactions."
                )

    def refuse_fractional_steps(self, what: str) -> None:
        for reaction in self.model.reactions:
            if reaction.is_fractional:
                raise MethodError(
                    f"reaction {reaction} has a fractional stoichiometry, and {what} needs whole "
                    "steps. Rescale the species."
                )

    def require_counts(self) -> None:
        """Refuse a start that is not a count of each species."""
        units, is_scaled = self.model.units, self.scale is not None
        for name, amount in zip(self.model.species, self.amounts, strict=True):
            if amount < 0:
                raise MethodError(
                    f"{name} starts at {amount:g}, which is no count. Set one with `initial`."
                )
            if amount > limits.COUNT:
                fix = "Give a smaller size" if units else "Start with fewer"
                raise LimitError(
                    f"the starting count of {name}, {amount:.6g}, is past the limit of "
                    f"{limits.COUNT:,}. {fix}."
                )
            if units is None:
                whole(f"the starting count of {name}", amount, least=0)
            elif not (is_scaled or is_whole(amount)):
                raise ArgumentError(
                    f"{self.model.name} needs a size, since {name} starts at {amount:g}, which is "
                    f"no whole number. {self._how_to_give_size()}"
                )

    def require_jumps(self, what: str) -> None:
        """Refuse what is only a set of rate equations, and no process of whole individuals."""
        self.refuse_net_rates(what)
        self.refuse_fractional_steps(what)
        for event in self.model.events:
            if not event.has_known_times:
                raise MethodError(
                    f"the trigger of {event.label} has a function of time, which {what} cannot "
                    "follow. Compare time itself."
                )
        self.require_counts()

    def assumptions(self) -> Iterator[str]:
        """A warning for each thing that the start or the noise rests on, and nobody has said."""
        yield from self.start_warnings
        model, units = self.model, self.model.units
        if units and units.name and self.scale is None:
            yield (
                f"{model.name} has its amounts in {units.name}, and with no size each unit is "
                f"taken as one molecule, which sets the noise. {self._how_to_give_size()}"
            )
        if units and units.clash and self.scale is not None:
            yield (
                f"{units.clash}. SBML converts no units there, so the size is taken as the "
                "molecules in one unit of each. Give the species one unit."
            )
        yield from self._rounded_away()
        if split := [reaction.reverses for reaction in model.reactions if reaction.reverses]:
            yield (
                f"the net rate of each reversible reaction ({listed(split)}) was split into a "
                "forward and a backward rate, and the noise rests on that split. To choose "
                "another, write each as two irreversible reactions."
            )

    def _rounded_away(self) -> Iterator[str]:
        if lost := list(compress(self.model.species, (self.amounts > 0) & (self.initial == 0))):
            yield (
                f"at this size the starting amount of {listed(lost)} rounds to no molecules. Give "
                "a larger size, or set the count with `initial`."
            )

    def _how_to_give_size(self) -> str:
        units = self.model.units
        advice = (
            "Give the number of molecules in one unit of amount, as size=1000, or -N 1000 on the "
            f"command line, or {self.model.size_name} in a scan's grid."
        )
        if units and units.molecules:
            advice += f" The file's units imply size={units.molecules:.4g}."
        return advice


def _constants(model: Model, size: float | None) -> dict[str, float]:
    own = {} if size is None else {model.size_name or SIZE: float(size)}
    return own | dict(model.parameters)


def invalid_states(rates: Floats) -> Any:
    """Where any of the rates, one a row, is negative, NaN or infinite."""
    with np.errstate(invalid="ignore"):
        total = rates.sum(axis=0)
        return ~(np.isfinite(total) & (rates.min(axis=0, initial=0) >= -RATE_ROUNDING * total))


def prepare(model: Model, size: object, initial: Mapping[str, object] | None = None) -> System:
    """Check a size and a starting state, and bind them to the model."""
    if size is None and model.needs_size:
        raise ArgumentError(
            f"{model.name} needs the system size N: give size=100, or -N 100 on the command line."
            + advice_on_constants(model)
        )
    if model.units is not None:
        return _prepare_amounts(model, None if size is None else positive("size", size), initial)
    n = None if size is None else whole("the size N", size)
    if model.defines_n and n is not None:
        if model.parameters.get(SIZE) != n:
            raise ArgumentError(
                f"{model.name} defines its own N, so it takes no size. Leave the size out, and "
                "set N as a parameter or an initial count."
            )
        n = None
    if not model.has_size:
        return dataclasses.replace(_prepare_amounts(model, n, initial), size=n, scale=None)
    with located("initial"):
        named, constants = named_counts(model, initial), _constants(model, n)
        counts, warnings = starting_counts(model, n, constants, named)
    formulas = formulas_behind(counts, model, n, constants, named)
    names_read = frozenset(ex.names(*{**model.initial, **named}.values()))
    return System(model, n, counts, names_read, formulas=formulas, start_warnings=warnings)


def _prepare_amounts(
    model: Model, scale: float | None, given: Mapping[str, object] | None
) -> System:
    """SBML may start anywhere. Only the methods that count insist on counts."""
    if model.units and scale is not None and not model.is_scaled:
        model = in_counts(model)
    constants, amounts = _constants(model, scale), []
    with located("initial"):
        named = named_counts(model, given)
        formulas = {**model.initial, **named}
        for name in model.species:
            check_names_known(formulas[name], constants)
            amount, what = float(ex.evaluate(formulas[name], constants)), f"the count of {name}"
            if not np.isfinite(amount):
                raise ArgumentError(f"{what} is {amount}. Correct the parameters that set it.")
            is_share = model.size_name in ex.names(formulas[name])
            is_amount = model.units is not None and scale is None
            if name in named:
                is_free = is_share or is_amount
                amount = positive(what, amount, or_zero=True) if is_free else whole(what, amount, 0)
            amounts.append(amount)
    start = np.array(amounts, dtype=float)
    counts = np.floor(start.clip(0, limits.COUNT) + 0.5).astype(np.int64)
    names_read = frozenset(ex.names(*formulas.values()))
    warnings = changed_totals(model, constants, named, start)
    return System(model, None, counts, names_read, scale, start, formulas, warnings)
