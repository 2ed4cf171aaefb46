"""A system as SBML Level 3, with amounts for counts and the rates written out."""

import re
from collections.abc import Mapping
from typing import Any

import libsbml

from mesoscopic.model import expression as ex
from mesoscopic.model.sbml.guards import kinetic_law
from mesoscopic.model.sbml.mathml import long_digits, to_mathml
from mesoscopic.model.system import System


def to_sbml(system: System) -> str:
    system.require_counts()
    model, document = system.model, libsbml.SBMLDocument(3, 2)
    sbml = document.createModel()
    names = [*model.species, *system.constants, *model.observables]
    taken = {name for name in names if name.isascii()}

    def fresh_id(name: str) -> str:
        """SBML's identifiers are ASCII; the name itself goes in the `name` attribute."""
        text = re.sub(r"[^A-Za-z0-9_]|^[0-9]", lambda char: f"_u{ord(char[0]):04X}", name)
        while text in taken:
            text += "_"
        taken.add(text)
        return text

    ids = {name: name if name.isascii() else fresh_id(name) for name in names}
    _set(sbml, Id=fresh_id(model.name), Name=model.name, SubstanceUnits="item", ExtentUnits="item")
    place = fresh_id("group")
    _set(sbml.createCompartment(), Id=place, Size=1.0, SpatialDimensions=3, Constant=True)
    for name, count in zip(model.species, system.initial, strict=True):
        species = _set(sbml.createSpecies(), Id=ids[name], Name=name, Compartment=place)
        _set(species, InitialAmount=float(count), HasOnlySubstanceUnits=True)
        _set(species, BoundaryCondition=False, Constant=False)
    for name, value in system.constants.items():
        is_constant = name not in model.variables
        _set(sbml.createParameter(), Id=ids[name], Name=name, Value=value, Constant=is_constant)
    for name, expr in model.observables.items():
        _set(sbml.createParameter(), Id=ids[name], Name=name, Constant=False)
        _set(sbml.createAssignmentRule(), Variable=ids[name], Math=to_mathml(expr, ids))

    for index, reaction in enumerate(model.reactions, start=1):
        element = sbml.createReaction()
        _set(element, Id=fresh_id(reaction.label or f"r{index}"), Reversible=reaction.is_net)
        sides = (
            (element.createReactant, reaction.reactants),
            (element.createProduct, reaction.products),
        )
        for create, side in sides:
            for name, count in side.items():
                _set(create(), Species=ids[name], Stoichiometry=float(count), Constant=True)
        for name in ex.names(reaction.rate):
            if name in model.species and name not in (*reaction.reactants, *reaction.products):
                _set(element.createModifier(), Species=ids[name])
        _set(element.createKineticLaw(), Math=to_mathml(kinetic_law(reaction), ids))

    for event in model.events:
        element = _set(sbml.createEvent(), Id=fresh_id(event.label))
        _set(element, UseValuesFromTriggerTime=event.values_from_trigger_time)
        trigger = _set(element.createTrigger(), Math=to_mathml(event.trigger, ids))
        _set(trigger, InitialValue=event.true_before_start, Persistent=event.persistent)
        for name, expr in event.assignments.items():
            _set(element.createEventAssignment(), Variable=ids[name], Math=to_mathml(expr, ids))
    values = {ids[name]: value for name, value in system.constants.items()}
    return _with_every_digit(libsbml.writeSBMLToString(document), values)


def _with_every_digit(text: str, values: Mapping[str, float]) -> str:
    """Rounded, a threshold of 2/3 would no longer be reached by two in three."""

    def in_full(found: re.Match[str]) -> str:
        return found[1] + (long_digits(values[found[2]]) or found[3])

    text = re.sub(r'(<parameter id="(\w+)"[^>]* value=")([^"]*)', in_full, text)
    return re.sub(r"<ci>( -?[0-9.]+ )</ci>", r"<cn>\1</cn>", text)


def _set(element: Any, **attributes: Any) -> Any:
    for name, value in attributes.items():
        status = getattr(element, f"set{name}")(value)
        assert status == libsbml.LIBSBML_OPERATION_SUCCESS, (name, value)
    return element
