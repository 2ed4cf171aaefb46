"""SBML Levels 2 and 3 as a model whose species are counts.

Functions, rules and concentrations are written out in place, so the rest of the package sees only
species, parameters, reactions and events.
"""

import math
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from mesoscopic import limits
from mesoscopic.errors import LimitError, ModelError, located
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.model import Model, check_model_size
from mesoscopic.model.parser import whole
from mesoscopic.model.reactions import TIME, Event, Reaction, check_names_known, check_new_name
from mesoscopic.model.sbml.checks import at, open_document
from mesoscopic.model.sbml.mathml import from_mathml

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<=", "==": "==", "!=": "!="}


def read_sbml(path: Path) -> Model:
    document = open_document(path)
    with located(path):
        try:
            return _Reader(document.getModel()).model(path.stem)
        except RecursionError:
            raise LimitError("the formulas are nested too deeply. Simplify them.") from None


class _Reader:
    def __init__(self, sbml: Any) -> None:
        check_model_size(sbml.getNumSpecies(), sbml.getNumReactions())
        self.sbml = sbml
        self.rules = {rule.getVariable(): rule for rule in sbml.getListOfRules()}
        self.starts = {start.getSymbol(): start for start in sbml.getListOfInitialAssignments()}
        events = sbml.getListOfEvents()
        self.assigned = {a.getVariable() for e in events for a in e.getListOfEventAssignments()}
        self.elements: dict[str, Any] = {}
        references = (r for x in sbml.getListOfReactions() for r, _ in _participants(x))
        for element in (
            *sbml.getListOfCompartments(),
            *sbml.getListOfSpecies(),
            *sbml.getListOfParameters(),
            *sbml.getListOfReactions(),
            *(reference for reference in references if reference.isSetId()),
        ):
            with at(element):
                is_column = element.getElementName() == "species" or element.getId() in self.rules
                check_new_name(element.getId(), self.elements, is_column=is_column)
                self.elements[element.getId()] = element
        for name in (*self.rules, *self.starts, *self.assigned):
            check_names_known(name, self.elements)
        self.parameters: dict[str, float] = {}
        self._resolved: dict[object, Expr | None] = {}

    def model(self, name: str) -> Model:
        for parameter in self.sbml.getListOfParameters():
            if parameter.isSetValue():
                self.value(parameter.getId())
        observables = {rule: self.amount(rule, self.value(rule)) for rule in self.rules}
        initial = {}
        for species in self.sbml.getListOfSpecies():
            if self.is_counted(species.getId()):
                start = initial[species.getId()] = self.initial_amount(species.getId())
                with at(species):
                    whole("the initial amount", self.number(start), least=0)
        if not initial:
            raise ModelError("the model has no species to count. Add one.")
        reactions = tuple(map(self.reaction, self.sbml.getListOfReactions()))
        events = tuple(self.event(e, i) for i, e in enumerate(self.sbml.getListOfEvents(), start=1))
        name = self.sbml.getId() or name
        return Model(
            name,
            tuple(initial),
            self.parameters,
            reactions,
            observables,
            initial,
            events,
            has_size=False,
        )

    def kind(self, name: str) -> str:
        return self.elements[name].getElementName()

    def number(self, expr: Expr) -> float:
        return float(ex.evaluate(expr, self.parameters))

    def once(self, key: tuple[str, str], work: Callable[[], Expr]) -> Expr:
        if key not in self._resolved:
            self._resolved[key] = None
            self._resolved[key] = work()
        result = self._resolved[key]
        if result is None:
            raise ModelError(f"'{key[1]}' is defined in terms of itself. Break the cycle.")
        return result

    def formula(self, element: Any, meaning: Callable[[str], Expr], *own: str) -> Expr:
        """An element's math, with each name replaced by its meaning. `own` are local names."""
        with at(element):
            expr = from_mathml(element.getMath(), self.function_call)
            used = [name for name in ex.names(expr) if name != TIME]
            for name in used:
                if name not in self.elements:
                    check_names_known(name, [*own, *self.elements])
        return ex.inline(expr, {name: meaning(name) for name in used})

    def function_call(self, name: str, args: list[Expr]) -> Expr:
        function = self.sbml.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(args):
            raise ModelError(f"no function '{name}' of {len(args)} argument(s) is defined.")
        body = self.once(
            ("call", name), lambda: from_mathml(function.getBody(), self.function_call)
        )
        arguments = {function.getArgument(i).getName(): arg for i, arg in enumerate(args)}
        check_names_known(ex.substitute(body, {TIME: 0.0}), arguments)
        return ex.inline(body, arguments)

    def volume(self, name: str, meaning: Callable[[str], Expr]) -> Expr:
        """What turns the symbol `name` into an amount: a volume if it means a concentration."""
        species = self.elements[name]
        if self.kind(name) != "species" or species.getHasOnlySubstanceUnits():
            return 1.0
        check_names_known(species.getCompartment(), self.elements)
        has_extent = self.elements[species.getCompartment()].getSpatialDimensionsAsDouble() != 0
        return meaning(species.getCompartment()) if has_extent else 1.0

    def amount(self, name: str, value: Expr) -> Expr:
        return ex.multiply(value, self.volume(name, self.value))

    def is_counted(self, name: str) -> bool:
        """Fixed species with fractional amounts are kept as parameters instead."""
        if self.kind(name) != "species" or name in self.rules:
            return False
        is_fixed = _is_boundary(self.elements[name]) and name not in self.assigned
        return not is_fixed or self.number(self.initial_amount(name)).is_integer()

    def value(self, name: str) -> Expr:
        """What a name stands for during the run."""

        def work() -> Expr:
            if name in self.rules:
                return self.formula(self.rules[name], self.value)
            if self.kind(name) == "reaction":
                return self.rate(self.elements[name])
            if self.kind(name) == "species":
                amount = name if self.is_counted(name) else self.initial_amount(name)
                volume = self.volume(name, self.value)
                return amount if volume == 1.0 else ex.divide(amount, volume)
            if name in self.assigned:
                self.parameters[name] = self.number(self.initial_value(name))
                return name
            return self.initial_value(name)

        return self.once(("value", name), work)

    def initial_value(self, name: str) -> Expr:
        """What a name stands for at time zero, in terms of the parameters."""

        def work() -> Expr:
            element, kind = self.elements[name], self.kind(name)
            if source := self.starts.get(name) or self.rules.get(name):
                return ex.substitute(self.formula(source, self.initial_value), {TIME: 0.0})
            if kind == "species":
                return ex.divide(self.initial_amount(name), self.volume(name, self.initial_value))
            if kind == "reaction":
                raise ModelError(
                    f"an initial assignment from the reaction '{name}' is not supported."
                )
            if kind == "speciesReference":
                return float(element.getStoichiometry())
            if kind == "compartment":
                self.parameters[name] = element.getSize() if element.isSetSize() else 1.0
            else:
                self.parameters[name] = _given_value(element)
            return name

        return self.once(("initial", name), work)

    def initial_amount(self, name: str) -> Expr:
        species = self.elements[name]
        if name in self.starts:
            return ex.multiply(self.initial_value(name), self.volume(name, self.initial_value))
        if species.isSetInitialAmount():
            return float(species.getInitialAmount())
        with at(species):
            if not species.isSetInitialConcentration():
                raise ModelError("it has no initial amount or concentration. Give it one.")
            check_names_known(species.getCompartment(), self.elements)
        volume = self.initial_value(species.getCompartment())
        return ex.multiply(float(species.getInitialConcentration()), volume)

    def rate(self, reaction: Any) -> Expr:
        law, renamed = reaction.getKineticLaw(), {}
        for local in map(law.getParameter, range(law.getNumParameters())):
            name = f"{reaction.getId()}_{local.getId()}"
            while name in self.elements or name in self.parameters:
                name += "_"
            renamed[local.getId()], self.parameters[name] = name, _given_value(local)
        return self.formula(law, lambda name: renamed.get(name) or self.value(name), *renamed)

    def reaction(self, reaction: Any) -> Reaction:
        sides: tuple[dict[str, int], dict[str, int]] = {}, {}
        with at(reaction):
            rate = self.value(reaction.getId())
            for reference, side in _participants(reaction):
                name = reference.getSpecies()
                if self.sbml.getSpecies(name) is None:
                    raise ModelError(f"unknown species '{name}'. Declare it.")
                if _is_boundary(self.elements[name]):
                    continue
                if name in self.rules:
                    raise ModelError(f"'{name}' has a rule too. Make it a boundary species.")
                if count := self.stoichiometry(reference):
                    sides[side][name] = sides[side].get(name, 0) + count
            if reaction.getReversible() and _is_net_rate(rate, sides[1].keys() - sides[0].keys()):
                raise ModelError(
                    "a reversible reaction with one net rate is not supported, since the noise "
                    "depends on each direction. Split it into two irreversible reactions."
                )
        return Reaction(*sides, rate, label=reaction.getId())

    def stoichiometry(self, reference: Any) -> int:
        count: Expr = float(reference.getStoichiometry())
        if reference.isSetStoichiometryMath():
            count = self.formula(reference.getStoichiometryMath(), self.value)
        elif reference.isSetId():
            count = self.value(reference.getId())
        if any(name in self.assigned or name not in self.parameters for name in ex.names(count)):
            raise ModelError("a variable stoichiometry is not supported. Give a whole number.")
        what = f"the stoichiometry of {reference.getSpecies()}"
        return whole(what, self.number(count), least=0, most=limits.STOICHIOMETRY)

    def event(self, event: Any, index: int) -> Event:
        trigger, assignments = event.getTrigger(), {}
        with at(event):
            for assignment in event.getListOfEventAssignments():
                name = assignment.getVariable()
                if name in self.rules or self.kind(name) == "reaction":
                    raise ModelError(f"'{name}' has its own formula, so an event cannot set it.")
                self.value(name)
                assignments[name] = self.amount(name, self.formula(assignment, self.value))
            condition = _with_time_alone(self.formula(trigger, self.value))
        flags = trigger.getInitialValue(), trigger.getPersistent()
        label = event.getId() or f"event {index}"
        return Event(label, condition, assignments, *flags, event.getUseValuesFromTriggerTime())


def _participants(reaction: Any) -> Iterator[tuple[Any, int]]:
    for side, references in enumerate(
        [reaction.getListOfReactants(), reaction.getListOfProducts()]
    ):
        for reference in references:
            yield reference, side


def _is_boundary(species: Any) -> bool:
    return species.getBoundaryCondition() or species.getConstant()


def _given_value(parameter: Any) -> float:
    with at(parameter):
        if not (parameter.isSetValue() and math.isfinite(parameter.getValue())):
            raise ModelError("it has no finite value. Give it one.")
    return parameter.getValue()


def _is_net_rate(rate: Expr, products: set[str]) -> bool:
    """Whether a rate subtracts a backward flux, which depends on the products."""
    terms = [term for factor in ex.operands(rate, "*") for term in ex.operands(factor, "+")]
    if not products:
        return False
    return any(
        products.intersection(ex.names(term))
        and any(
            ex.is_call(f, "neg") or (isinstance(f, float) and f < 0) for f in ex.operands(term, "*")
        )
        for term in terms
    )


def _with_time_alone(trigger: Expr) -> Expr:
    """Rewrite each comparison that involves time as `time op formula`, which can be solved."""
    if TIME not in ex.names(trigger):
        return trigger
    if isinstance(trigger, Call) and trigger.op in ex.LOGIC:
        return ex.call(trigger.op, *map(_with_time_alone, trigger.args))
    if isinstance(trigger, Call) and trigger.op in ex.COMPARISONS:
        left, right = trigger.args
        for op, side, other in ((trigger.op, left, right), (_MIRRORED[trigger.op], right, left)):
            terms = ex.operands(side, "+")
            rest = [ex.negate(term) for term in terms if term != TIME]
            if terms.count(TIME) == 1 and TIME not in ex.names(other, *rest):
                return ex.call(op, TIME, ex.add(other, *rest))
    raise ModelError("a trigger with a function of time is not supported. Compare time itself.")
