"""A model: species, parameters, reactions and observables."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, ModelError, located, quoted, suggestion
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.indices import Indices
from mesoscopic.model.parser import number, parse
from mesoscopic.model.reactions import SIZE, TIME, Event, Reaction
from mesoscopic.model.units import Units


@dataclass(frozen=True, repr=False)
class Model:
    """A set of reactions. Get one from `load_model`."""

    name: str
    species: tuple[str, ...]
    parameters: Mapping[str, float]
    reactions: tuple[Reaction, ...]
    observables: Mapping[str, Expr] = field(default_factory=dict)
    initial: Mapping[str, Expr] = field(default_factory=dict)
    events: tuple[Event, ...] = ()
    mass_action: str = "proportions"
    has_size: bool = True
    """False for SBML, which is no group of N, and whose rate equations stand as written."""
    units: Units | None = None
    """For SBML whose amounts are not counts."""
    is_scaled: bool = False
    """Whether the size has been written in, to make counts of those amounts."""
    derived: Mapping[str, Expr] = field(default_factory=dict)
    """The formulas by which parameters start, in SBML with events. Each uses only earlier ones."""
    overridden: tuple[str, ...] = field(default=(), compare=False)
    """The parameters that `with_parameters` has changed."""
    ranges: Mapping[str, range] = field(default_factory=dict, compare=False)
    """The indices of each indexed species or observable."""

    def with_parameters(self, values: Mapping[str, object]) -> "Model":
        """A copy with some parameters changed."""
        if not isinstance(values, Mapping):
            raise ArgumentError(f"expected parameters like {{'s': 0.1}}, not {quoted(values)}.")
        changed = dict(self.parameters)
        for name, value in values.items():
            if name not in changed:
                hint = "Give N as the size." if name == SIZE else suggestion(name, changed)
                raise ModelError(f"{self.name} has no parameter {quoted(name)}. {hint}")
            with located(f"parameter {name}"):
                changed[name] = number(value)
        differing = [name for name in values if changed[name] != self.parameters[name]]
        overridden = tuple(dict.fromkeys([*self.overridden, *differing]))
        derived = {name: expr for name, expr in self.derived.items() if name not in values}
        for name, expr in derived.items():
            changed[name] = ex.value_of(expr, changed)
        return dataclasses.replace(self, parameters=changed, derived=derived, overridden=overridden)

    def parse(self, formula: object) -> Expr:
        """A formula from outside the model's file, read as it would be inside."""
        [(_, written)] = self.written_out("", formula)
        return parse(written)

    def written_out(self, key: str, formula: object) -> list[tuple[str, object]]:
        """The entries without indices that one such as `X[i]: 2 * i` stands for."""
        if "[" not in f"{key}{formula if isinstance(formula, str) else ''}":
            return [(key, formula)]
        text = formula if isinstance(formula, str) else repr(number(formula))
        cases = Indices(self.parameters, self.ranges).instances(str(key), text)
        return [(name, written) for name, written in cases]

    @property
    def defines_n(self) -> bool:
        """SBML has no system size, and may use the name N for something of its own."""
        return SIZE in (*self.species, *self.parameters, *self.observables)

    @property
    def size_name(self) -> str | None:
        """What formulas and scans call the size. None if the model takes none."""
        if not self.defines_n:
            return SIZE
        name = "size"
        while name in (*self.species, *self.parameters, *self.observables):
            name += "_"
        return name if self.units else None

    @cached_property
    def names_read(self) -> frozenset[str]:
        """Those in the rates, the observables and the events."""
        exprs = [*(reaction.rate for reaction in self.reactions), *self.observables.values()]
        for event in self.events:
            exprs += [event.trigger, *event.assignments.values()]
        return frozenset(ex.names(*exprs, *self.derived.values()))

    @cached_property
    def depends_on_time(self) -> bool:
        """Whether a rate does. Observables and events may, even where this is false."""
        return TIME in ex.names(*(reaction.rate for reaction in self.reactions if reaction.change))

    @cached_property
    def needs_size(self) -> bool:
        mentioned = SIZE in (*self.names_read, *ex.names(*self.initial.values()))
        return not self.defines_n and (mentioned or not self.initial)

    @cached_property
    def variables(self) -> tuple[str, ...]:
        """The species, then any parameters that events change."""
        assigned = {name for event in self.events for name in event.assignments}
        return (*self.species, *(name for name in self.parameters if name in assigned))

    @property
    def keeps_total(self) -> bool:
        return not any(sum(reaction.change.values()) for reaction in self.reactions)

    @property
    def measured(self) -> Mapping[str, Expr]:
        """What summaries describe: the observables, or failing those the species."""
        return self.observables or {name: name for name in self.species}

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:g}" for name, value in self.parameters.items())
        counts = f"{len(self.species)} species, {len(self.reactions)} reactions"
        return f"<Model {self.name}: {counts}; {values}>"

    def _repr_latex_(self) -> str:
        from mesoscopic.model.symbolic import model_latex

        return f"$${model_latex(self.reactions, self.observables, self.parameters)}$$"


def check_model_size(species: int, reactions: int) -> None:
    limits.check("species", species, limits.SPECIES, "Reduce the model.")
    limits.check("reactions", reactions, limits.REACTIONS, "Reduce the model.")
