"""Departures from the SBML standard that leave a model's meaning clear."""

import re
from typing import Any

import libsbml

DRAWING_ONLY = ("layout", "render", "groups")
MISSING = "missing attributes"

# Level 3 requires what Level 2 had defaults for.
_DEFAULTS: dict[str, dict[str, Any]] = {
    "compartment": {"constant": True},
    "parameter": {"constant": True},
    "species": {"hasOnlySubstanceUnits": False, "boundaryCondition": False, "constant": False},
    "reaction": {"reversible": True, "fast": False},
    "speciesReference": {"constant": True},
    "event": {"useValuesFromTriggerTime": True},
    "trigger": {"initialValue": True, "persistent": True},
    "unit": {"exponent": 1.0, "scale": 0, "multiplier": 1.0},
}
_ABSENT = re.compile(r"required attribute '(\w+)' is missing")
_HARMLESS = {
    "faulty notes or annotations": (*range(10401, 10405), *range(10801, 10806)),
    "faulty metaids or SBO terms": (10307, 10308, 10309),
    "empty lists": (20203, 20409, 21103, 21123, 21203),
    "elements out of order": (20202, 21102, 21122, 21205),
}


def excuse(error: Any) -> str | None:
    """What libsbml's error amounts to, if the model can be read in spite of it."""
    missing = _ABSENT.search(error.getMessage())
    # libsbml misspells one of them.
    optional = {name.lower() for defaults in _DEFAULTS.values() for name in defaults}
    if missing and missing[1].lower() in optional:
        return MISSING
    if error.getPackage() in DRAWING_ONLY:
        return "a faulty diagram"
    return next((what for what, codes in _HARMLESS.items() if error.getErrorId() in codes), None)


def fill_defaults(sbml: Any) -> list[str]:
    """Give missing attributes their Level 2 values, and return the names of those."""
    filled: dict[str, None] = {}
    for element in _elements(sbml) if sbml.getLevel() == 3 else ():
        for name, value in _DEFAULTS[element.getElementName()].items():
            attribute = name[0].upper() + name[1:]
            if getattr(element, f"isSet{attribute}")():
                continue
            if getattr(element, f"set{attribute}")(value) == libsbml.LIBSBML_OPERATION_SUCCESS:
                filled[name] = None
    return list(filled)


def _elements(sbml: Any) -> list[Any]:
    found = [*sbml.getListOfCompartments(), *sbml.getListOfSpecies(), *sbml.getListOfParameters()]
    for reaction in sbml.getListOfReactions():
        found += [reaction, *reaction.getListOfReactants(), *reaction.getListOfProducts()]
    for event in sbml.getListOfEvents():
        found += [event, event.getTrigger()] if event.isSetTrigger() else [event]
    for definition in sbml.getListOfUnitDefinitions():
        found += definition.getListOfUnits()
    return found
