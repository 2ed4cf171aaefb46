"""Opening an SBML file, and refusing by name whatever in it cannot be simulated exactly."""

import re
from collections.abc import Iterator, Mapping, Set
from contextlib import AbstractContextManager
from typing import Any, NamedTuple
from xml.parsers import expat

import libsbml

from mesoscopic import limits
from mesoscopic.errors import FileError, ModelError, located
from mesoscopic.model.sbml.forgiving import DRAWING_ONLY, MISSING, excuse, fill_defaults

_PACKAGE = re.compile(r"sbml\.org/sbml/level3/version\d+/(\w+)/version")
# The standard has these marked as required, so a mark that says otherwise is a mistake.
_CHANGE_THE_MATHEMATICS = ("arrays", "comp", "distrib", "dyn", "multi", "qual", "spatial")


def at(element: Any) -> AbstractContextManager[None]:
    """Locate errors at an SBML element."""
    name = f" '{element.getId()}'" if element.getId() else ""
    return located(f"line {element.getLine()}, {element.getElementName()}{name}")


class Document(NamedTuple):
    content: Any
    """libsbml's, which owns every element."""
    forgiven: list[str]
    """A phrase for each departure from the standard that was passed over."""
    skipped: list[str]
    """The optional packages that the file uses, other than for drawing."""


def open_document(text: str) -> Document:
    optional, skipped = _packages(*_scan_xml(text))
    document = libsbml.readSBMLFromString(text)
    forgiven = _forgiven(document, optional)
    if document.getModel() is None:
        raise FileError("there is no SBML <model> in this file. Check that it is the right one.")
    if document.getLevel() == 1 and not document.setLevelAndVersion(2, 4, False):
        raise ModelError("this SBML Level 1 cannot be converted. Save it as Level 2 or 3.")
    if filled := fill_defaults(document.getModel()):
        forgiven[MISSING] = f"{MISSING} ({', '.join(filled)}), which take Level 2's defaults"
    for element, feature in _unsupported(document.getModel()):
        with at(element):
            raise ModelError(f"{feature} is not supported. Rewrite the model without it.")
    return Document(document, list(forgiven.values()), skipped)


def _packages(required: Mapping[str, bool], used: Set[str]) -> tuple[list[str], list[str]]:
    """The names of the optional packages, and of those in use. Any other is refused."""
    optional, skipped = [], []
    for uri, is_required in required.items():
        name = found[1] if (found := _PACKAGE.search(uri)) else uri
        if name in DRAWING_ONLY:
            continue
        if is_required or (name in _CHANGE_THE_MATHEMATICS and uri in used):
            raise ModelError(f"the SBML package '{name}' is not supported. Use core SBML.")
        optional.append(name)
        skipped += [name] * (uri in used)
    return optional, skipped


def _forgiven(document: Any, optional: list[str]) -> dict[str, str]:
    """Raise the first error that may change the meaning."""
    found = {}
    for error in map(document.getError, range(document.getNumErrors())):
        if error.getSeverity() < libsbml.LIBSBML_SEV_ERROR or error.getPackage() in optional:
            continue
        what = excuse(error)
        if what is None:
            cause = " ".join(error.getMessage().split())
            raise FileError(f"line {error.getLine()}: this is not valid SBML. {cause}")
        found[what] = what
    return found


def _scan_xml(text: str) -> tuple[dict[str, bool], set[str]]:
    """Whether each package is marked as required, and the namespaces in use below the root.

    This comes first, since libsbml would expand entities, and overflow its stack on deep nesting.
    """
    parser, depth = expat.ParserCreate(namespace_separator=" "), 0
    required, used = dict[str, bool](), set[str]()

    def declare(prefix: str, uri: str | None) -> None:
        if not depth and uri and _PACKAGE.search(uri):
            required[uri] = True  # unless the root says otherwise

    def enter(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        for key in (name, *attributes):
            uri, _, word = key.rpartition(" ")
            if depth:
                used.add(uri)
            elif uri and word == "required" and key in attributes:
                required[uri] = attributes[key].strip() not in ("false", "0")
        depth += 1
        limits.check("levels of nesting", depth, 4 * limits.NESTING, "Simplify the formulas.")

    def leave(name: str) -> None:
        nonlocal depth
        depth -= 1

    def refuse(*_: object) -> None:
        raise FileError("XML entity declarations are not supported. Write the values out.")

    parser.StartElementHandler, parser.EndElementHandler = enter, leave
    parser.StartNamespaceDeclHandler, parser.EntityDeclHandler = declare, refuse
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise FileError(f"line {error.lineno}: this is not valid XML ({cause}).") from None
    return required, used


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
