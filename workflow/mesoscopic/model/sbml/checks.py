"""Opening an SBML file, and refusing by name whatever in it cannot be simulated exactly."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any
from xml.parsers import expat

import libsbml

from mesoscopic import limits
from mesoscopic.errors import FileError, ModelError, located
from mesoscopic.files import read_text
from mesoscopic.model.sbml.forgiving import DRAWING_ONLY, MISSING, excuse, fill_defaults


def at(element: Any) -> AbstractContextManager[None]:
    """Locate errors at an SBML element."""
    name = f" '{element.getId()}'" if element.getId() else ""
    return located(f"line {element.getLine()}, {element.getElementName()}{name}")


def open_document(path: Path) -> tuple[Any, list[str]]:
    """The document, and a phrase for each departure from the standard that was passed over."""
    # The text is decoded by now, so whatever encoding it declared no longer holds.
    text = read_text(path, limits.DATA_BYTES).strip()
    text = '<?xml version="1.0" encoding="UTF-8"?>' + re.sub(r"^<\?xml[^>]*\?>", "", text)
    with located(path):
        _check_xml(text)
        document = libsbml.readSBMLFromString(text)
        spaces = document.getNamespaces()
        for uri in map(spaces.getURI, range(spaces.getLength() if spaces else 0)):
            package = re.search(r"sbml\.org/sbml/level3/version\d+/(\w+)/version", uri)
            if package and package[1] not in DRAWING_ONLY:
                raise ModelError(
                    f"the SBML package '{package[1]}' is not supported. Use core SBML."
                )
        forgiven = _forgiven(document)
        if document.getModel() is None:
            raise FileError(
                "there is no SBML <model> in this file. Check that it is the right one."
            )
        if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
            raise ModelError("this SBML Level 1 cannot be converted. Save it as Level 2 or 3.")
        if filled := fill_defaults(document.getModel()):
            forgiven[MISSING] = f"{MISSING} ({', '.join(filled)}), which take Level 2's defaults"
        for element, feature in _unsupported(document.getModel()):
            with at(element):
                raise ModelError(f"{feature} is not supported. Rewrite the model without it.")
    return document, list(forgiven.values())


def _forgiven(document: Any) -> dict[str, str]:
    """Raise the first error that may change the meaning."""
    found = {}
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() < libsbml.LIBSBML_SEV_ERROR:
            continue
        what = excuse(error)
        if what is None:
            cause = " ".join(error.getMessage().split())
            raise FileError(f"line {error.getLine()}: this is not valid SBML. {cause}")
        found[what] = what
    return found


def _check_xml(text: str) -> None:
    """libsbml would expand entities, and overflow its stack on deep nesting."""
    parser, depth = expat.ParserCreate(), 0

    def enter(name: str, attributes: object) -> None:
        nonlocal depth
        depth += 1
        limits.check("levels of nesting", depth, 4 * limits.NESTING, "Simplify the formulas.")

    def leave(name: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> None:
        raise FileError("XML entity declarations are not supported. Write the values out.")

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.EntityDeclHandler = refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise FileError(f"line {error.lineno}: this is not valid XML ({cause}).") from None


def _unsupported(model: Any) -> Iterator[tuple[Any, str]]:
    for rule in model.getListOfRules():
        if not rule.isAssignment():
            yield rule, "a rate rule" if rule.isRate() else "an algebraic rule"
    for constraint in model.getListOfConstraints():
        yield constraint, "a constraint"
    for element in (model, *model.getListOfSpecies()):
        if element.isSetConversionFactor():
            yield element, "a conversion factor"
    for reaction in model.getListOfReactions():
        if reaction.isSetFast() and reaction.getFast():
            yield reaction, "a fast reaction"
        if not reaction.isSetKineticLaw():
            yield reaction, "a reaction with no kinetic law"
    for event in model.getListOfEvents():
        delay = event.getDelay().getMath() if event.isSetDelay() else None
        if delay is not None and not (delay.isNumber() and delay.getValue() == 0):
            yield event, "an event with a delay"
        if event.isSetPriority():
            yield event, "an event with a priority"
        if not event.isSetTrigger():
            yield event, "an event with no trigger"
