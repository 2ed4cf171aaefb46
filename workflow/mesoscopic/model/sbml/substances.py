"""What an SBML file's amounts are amounts of."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import libsbml

from mesoscopic.model.model import Model
from mesoscopic.model.reactions import Reaction
from mesoscopic.model.units import Units

AVOGADRO = 6.02214076e23
_MOLECULES = {"item": 1.0, "mole": AVOGADRO, "avogadro": AVOGADRO}
_PREFIXES = dict(enumerate(["", "milli", "micro", "nano", "pico", "femto", "atto"]))


class _Unit(NamedTuple):
    name: str | None
    molecules: float | None


_UNSTATED = _Unit(None, None)
_ITEM = _Unit("items", 1.0)


def units_of(sbml: Any, model: Model, fractional: Sequence[str]) -> Units | None:
    """None if the amounts are counts. `fractional` are the species that start as no count does."""
    own = {
        species.getId(): _unit(sbml, species.getSubstanceUnits())
        for species in sbml.getListOfSpecies()
        if species.getId() in (*model.species, *model.observables)
    }
    stated = [own[name] for name in model.species if own[name] != _UNSTATED]
    bulk = [unit for unit in stated if unit != _ITEM]
    # With no units to say otherwise, a file that has its own N has its size built in.
    if not bulk and not fractional and (stated or model.defines_n):
        return None
    default = _unit(sbml, "")
    main = default if default in bulk else Counter(bulk or [_UNSTATED]).most_common(1)[0][0]

    # One event moves one molecule of each species, so those that react together share a unit.
    ratios: dict[str, float] = {}
    for group in _reacting_together(list(own), model.reactions):
        sizes = {own[name].molecules for name in group}
        is_items = sizes == {1.0} and not group.intersection(fractional)
        if is_items and bulk:
            continue
        size = sizes.pop() if len(sizes) == 1 and sizes != {1.0} else None
        ratio = float(f"{size / main.molecules:.15g}") if size and main.molecules else 1.0
        ratios |= dict.fromkeys(sorted(group), ratio)
    clash = next(filter(None, (_clash(reaction, own) for reaction in model.reactions)), None)
    return Units(main.name, main.molecules, ratios, clash)


def _unit(sbml: Any, identifier: str) -> _Unit:
    is_level_3 = sbml.getLevel() == 3
    if not identifier:
        identifier = (sbml.getSubstanceUnits() or sbml.getExtentUnits()) if is_level_3 else ""
    identifier = identifier or ("dimensionless" if is_level_3 else "substance")
    definition = sbml.getUnitDefinition(identifier)
    factor, kinds = 1.0, []
    if definition is None:
        kinds = [("mole" if identifier == "substance" else identifier, 1.0)]
    for part in definition.getListOfUnits() if definition is not None else ():
        exponent = part.getExponentAsDouble()
        factor *= (part.getMultiplier() * 10.0 ** part.getScale()) ** exponent
        kinds.append((libsbml.UnitKind_toString(part.getKind()), exponent))
    kinds = [(kind, exponent) for kind, exponent in kinds if kind != "dimensionless"]
    if not kinds:
        return _UNSTATED
    (kind, exponent), *others = kinds
    if others or exponent != 1 or kind not in _MOLECULES or not factor > 0:
        return _Unit(f"the unit '{identifier}'", None)
    noun, thousandths = "items" if kind == "item" else "moles", round(-math.log10(factor) / 3, 9)
    prefix = _PREFIXES.get(thousandths) if noun == "moles" or factor == 1 else None  # type: ignore[call-overload]
    name = f"units of {factor:g} {noun}" if prefix is None else prefix + noun
    return _Unit(name, float(f"{factor * _MOLECULES[kind]:.15g}"))


def _reacting_together(names: list[str], reactions: Sequence[Reaction]) -> list[frozenset[str]]:
    groups = {name: frozenset([name]) for name in names}
    for reaction in reactions:
        joined = frozenset().union(*(groups[name] for name in reaction.change))
        groups |= dict.fromkeys(joined, joined)
    return list(dict.fromkeys(groups.values()))


def _clash(reaction: Reaction, units: Mapping[str, _Unit]) -> str | None:
    one_of_each = {units[name]: name for name in reaction.change if units[name].name}
    if len(one_of_each) < 2:
        return None
    listed = " and ".join(f"{name} in {unit.name}" for unit, name in one_of_each.items())
    return f"reaction {reaction.label} changes {listed}"
