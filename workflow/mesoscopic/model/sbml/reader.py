"""SBML as a model whose species are amounts.

Functions, rules and concentrations are written out in place, so the rest of the package sees only
species, parameters, reactions and events.
"""

import dataclasses
import math
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from mesoscopic import limits
from mesoscopic.diagnostics import warn
from mesoscopic.errors import LimitError, ModelError
from mesoscopic.files import read_xml
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import TIME, Expr
from mesoscopic.model.model import Model, check_model_size
from mesoscopic.model.reactions import (
    RESULT_COLUMNS,
    Event,
    Reaction,
    check_names_known,
    check_new_name,
)
from mesoscopic.model.sbml.checks import Document, at, open_document
from mesoscopic.model.sbml.guards import unguarded
from mesoscopic.model.sbml.mathml import from_mathml
from mesoscopic.model.sbml.splitting import Splitter
from mesoscopic.model.sbml.substances import units_of
from mesoscopic.model.sbml.triggers import with_time_alone
from mesoscopic.model.units import is_whole
from mesoscopic.model.yaml.reader import IndexedModel


def read_sbml(path: Path) -> Model:
    model, document = read_xml(path, limits.DATA_BYTES, partial(_read, path.stem))
    if document.forgiven:
        faults = "; ".join(dict.fromkeys(document.forgiven))
        warn(f"{path} was read in spite of {faults}. Correct the file to be sure.", UserWarning)
    for package in document.skipped:
        warn(
            f"{path} was read without what its package '{package}' adds, which the file marks as "
            "not required.",
            UserWarning,
        )
    return model


def _read(title: str, text: str, values: Mapping[str, float] = {}) -> tuple[Model, Document]:
    """`values` take the place of the file's own."""
    document = open_document(text)
    sbml = document.content.getModel()
    document.forgiven.extend(_rename_reserved(sbml))
    try:
        reader = _Reader(sbml, document.forgiven, values)
        model = reader.model(title)
    except RecursionError:
        raise LimitError("the formulas are nested too deeply. Simplify them.") from None
    if reader.structure:
        content = {field.name: getattr(model, field.name) for field in dataclasses.fields(model)}
        rebuild = partial(_read_again, title, text)
        structure = frozenset(reader.structure)
        model = IndexedModel(**content, structure=structure, written=text, rebuild=rebuild)
    return model, document


def _read_again(title: str, text: str, values: Mapping[str, float]) -> Model:
    return _read(title, text, values)[0]


class _Reader:
    def __init__(self, sbml: Any, forgiven: list[str], values: Mapping[str, float]) -> None:
        check_model_size(sbml.getNumSpecies(), sbml.getNumReactions())
        self.sbml, self.forgiven, self.values = sbml, forgiven, values
        self.rules = {rule.getVariable(): rule for rule in _with_math(sbml.getListOfRules())}
        self.starts = {a.getSymbol(): a for a in _with_math(sbml.getListOfInitialAssignments())}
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
        self.derived: dict[str, Expr] = {}
        self.structure: set[str] = set()  # the parameters in stoichiometries
        self.stubs: list[str] = []  # functions with NaN for a body, as COPASI writes rateOf
        self._resolved: dict[object, Expr | None] = {}

    def model(self, name: str) -> Model:
        for parameter in filter(_is_given, self.sbml.getListOfParameters()):
            self.value(parameter.getId())
        observables = {rule: self.amount(rule, self.value(rule)) for rule in self.rules}
        initial, amounts = {}, {}
        for species in self.sbml.getListOfSpecies():
            if self.is_counted(species.getId()):
                start = initial[species.getId()] = self.initial_amount(species.getId())
                with at(species):
                    amounts[species.getId()] = self.finite("the initial amount", start)
        if not initial:
            raise ModelError("the model has no species to count. Add one.")
        as_written = list(map(self.reaction, self.sbml.getListOfReactions()))
        events = tuple(self.event(e, i) for i, e in enumerate(self.sbml.getListOfEvents(), start=1))
        splitter, reactions = Splitter(self.parameters, amounts), list[Reaction]()
        for reaction in as_written:
            is_reversible = self.elements[reaction.label].getReversible()
            reactions += splitter.directions(reaction, is_reversible)
        model = Model(
            self.sbml.getId() or name,
            tuple(initial),
            self.parameters,
            tuple(reactions),
            observables,
            initial,
            events,
            has_size=False,
            derived=self.derived,
        )
        fractional = [species for species, amount in amounts.items() if not is_whole(amount)]
        return dataclasses.replace(model, units=units_of(self.sbml, model, fractional))

    def kind(self, name: str) -> str:
        return self.elements[name].getElementName()

    def number(self, expr: Expr) -> float:
        return float(ex.evaluate(expr, self.parameters))

    def finite(self, what: str, expr: Expr) -> float:
        value = self.number(expr)
        if not math.isfinite(value):
            raise ModelError(f"{what} is {value}. Give a finite number.")
        return value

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
                if name not in self.elements and name not in own:
                    check_names_known(name, [*own, *self.elements])
        return ex.inline(expr, {name: meaning(name) for name in used})

    def function_call(self, name: str, args: list[Expr]) -> Expr:
        function = self.sbml.getFunctionDefinition(name)
        if function is None or function.getNumArguments() != len(args):
            raise ModelError(f"no function '{name}' of {len(args)} argument(s) is defined.")
        body = self.once(
            ("call", name), lambda: from_mathml(function.getBody(), self.function_call)
        )
        if isinstance(body, float) and math.isnan(body):
            self.stubs.append(name)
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
        if not is_fixed:
            return True
        amount = self.number(self.initial_amount(name))
        return amount.is_integer() and 0 <= amount <= limits.COUNT

    def value(self, name: str) -> Expr:
        """What a name stands for during the run."""

        def work() -> Expr:
            if name in self.rules:
                return self.formula(self.rules[name], self.value)
            if self.kind(name) == "reaction":
                return self.rate(self.elements[name], self.value)
            if self.kind(name) == "species":
                is_counted = self.is_counted(name)
                amount = name if is_counted else self.held(name, self.initial_amount(name))
                volume = self.volume(name, self.value)
                return amount if volume == 1.0 else ex.divide(amount, volume)
            return self.initial_value(name)

        return self.once(("value", name), work)

    def held(self, name: str, start: Expr) -> Expr:
        """What keeps its starting value: that formula, unless events change it or its terms."""
        if self.assigned.isdisjoint([name, *ex.names(start)]):
            return start
        if ex.names(start):
            self.derived[name] = start
        return self.declare(name, self.number(start))

    def declare(self, name: str, value: float) -> str:
        self.parameters[name] = self.values.get(name, value)
        return name

    def initial_value(self, name: str) -> Expr:
        """What a name stands for at time zero, in terms of the parameters."""

        def work() -> Expr:
            element, kind = self.elements[name], self.kind(name)
            if source := self.starts.get(name) or self.rules.get(name):
                return ex.substitute(self.formula(source, self.initial_value), {TIME: 0.0})
            if kind == "species":
                return ex.divide(self.initial_amount(name), self.volume(name, self.initial_value))
            if kind == "reaction":
                return ex.substitute(self.rate(element, self.initial_value), {TIME: 0.0})
            if kind == "speciesReference":
                return self.given_stoichiometry(element)
            if kind == "parameter":
                return self.parameter(name, element)
            has_size = element.isSetSize() and not math.isnan(element.getSize())
            return self.declare(name, element.getSize() if has_size else 1.0)

        def kept() -> Expr:
            start = work()
            has_formula = name in self.rules or self.kind(name) in ("species", "reaction")
            return start if has_formula or start == name else self.held(name, start)

        return self.once(("initial", name), kept)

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

    def rate(self, reaction: Any, meaning: Callable[[str], Expr]) -> Expr:
        law = reaction.getKineticLaw()
        own = {
            local.getId(): local for local in map(law.getParameter, range(law.getNumParameters()))
        }

        def local_value(name: str) -> Expr:
            def work() -> Expr:
                full_name = f"{reaction.getId()}_{name}"
                while full_name in self.elements or full_name in self.parameters:
                    full_name += "_"
                return self.parameter(full_name, own[name])

            return self.once((f"local to {reaction.getId()}", name), work)

        for name, local in own.items():
            if _is_given(local):
                local_value(name)
        return self.formula(law, lambda n: local_value(n) if n in own else meaning(n), *own)

    def parameter(self, name: str, element: Any) -> Expr:
        with at(element):
            if not element.isSetValue() or math.isnan(element.getValue()):
                raise ModelError("it has no value. Give it one.")
        if math.isinf(element.getValue()):
            return float(element.getValue())
        return self.declare(name, element.getValue())

    def reaction(self, reaction: Any) -> Reaction:
        sides: tuple[dict[str, Any], dict[str, Any]] = {}, {}
        with at(reaction):
            rate = self.value(reaction.getId())
            if self.stubs and any(isinstance(n, float) and math.isnan(n) for n in ex.walk(rate)):
                raise ModelError(
                    f"the function '{self.stubs[0]}' has no formula, and stands for a feature of "
                    "another program, which is not supported. Write the rate without it."
                )
            for reference, side in _participants(reaction):
                name = reference.getSpecies()
                if self.sbml.getSpecies(name) is None:
                    raise ModelError(f"unknown species '{name}'. Declare it.")
                if _is_boundary(self.elements[name]):
                    continue
                if name in self.rules:
                    raise ModelError(f"'{name}' has a rule too. Make it a boundary species.")
                if count := self.stoichiometry(reference):
                    counts = sides[side if count > 0 else 1 - side]
                    counts[name] = counts.get(name, 0) + abs(count)
        return unguarded(Reaction(*sides, rate, label=reaction.getId()))

    def stoichiometry(self, reference: Any) -> float:
        """An int, if it is whole."""
        if reference.isSetStoichiometryMath():
            count = self.formula(reference.getStoichiometryMath(), self.value)
        elif reference.isSetId():
            count = self.value(reference.getId())
        else:
            count = self.given_stoichiometry(reference)
        what = f"the stoichiometry of {reference.getSpecies()}"
        if any(name in self.assigned or name not in self.parameters for name in ex.names(count)):
            raise ModelError(f"{what} varies, which is not supported. Give a number.")
        self.structure.update(ex.names(count))
        value = self.finite(what, count)
        limits.check(f"as {what}", abs(value), limits.STOICHIOMETRY, "Use less.")
        return round(value) if is_whole(value) else value

    def given_stoichiometry(self, reference: Any) -> float:
        if not math.isnan(reference.getStoichiometry()):
            return reference.getStoichiometry() / reference.getDenominator()
        self.forgiven.append("missing stoichiometries, which are taken as 1")
        return 1.0

    def event(self, event: Any, index: int) -> Event:
        trigger, assignments = event.getTrigger(), {}
        with at(event):
            for assignment in _with_math(event.getListOfEventAssignments()):
                name = assignment.getVariable()
                if name in self.rules or self.kind(name) == "reaction":
                    raise ModelError(f"'{name}' has its own formula, so an event cannot set it.")
                self.value(name)
                assignments[name] = self.amount(name, self.formula(assignment, self.value))
            condition = with_time_alone(self.formula(trigger, self.value))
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


def _is_given(parameter: Any) -> bool:
    return parameter.isSetValue() and math.isfinite(parameter.getValue())


def _with_math(elements: Any) -> list[Any]:
    """A rule or an assignment with no math has no effect."""
    return [element for element in elements if element.isSetMath()]


def _rename_reserved(sbml: Any) -> Iterator[str]:
    """Add _ to each identifier that is a column of the results or a word of the formulas."""
    for name in (*RESULT_COLUMNS, *ex.LOGIC):
        element = sbml.getSpecies(name) or sbml.getParameter(name) or sbml.getCompartment(name)
        if element is None:
            continue
        is_column = element.getElementName() == "species" or sbml.getRule(name) is not None
        if is_column or name in ex.LOGIC or (name == "time" and _reads_clock(sbml)):
            fresh = name + "_"
            while sbml.getElementBySId(fresh) is not None:
                fresh += "_"
            element.setId(fresh)
            for other in sbml.getListOfAllElements():
                is_law = other.getElementName() == "kineticLaw"
                if not (is_law and other.getParameter(name) is not None):
                    other.renameSIdRefs(name, fresh)
            yield f"the reserved name '{name}', which becomes '{fresh}'"


def _reads_clock(sbml: Any) -> bool:
    """Whether a rate or a rule uses the time itself."""
    parts = *sbml.getListOfRules(), *sbml.getListOfReactions(), *sbml.getListOfFunctionDefinitions()
    return any("sbml/symbols/time" in part.toSBML() for part in parts)
