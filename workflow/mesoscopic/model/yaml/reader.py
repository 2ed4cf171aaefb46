"""From a YAML file to a model."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from mesoscopic.errors import ModelError, check_choice
from mesoscopic.files import plain
from mesoscopic.model import expression as ex
from mesoscopic.model.equations import parse_equation
from mesoscopic.model.expression import Expr
from mesoscopic.model.indices import Indices
from mesoscopic.model.model import Model, check_model_size
from mesoscopic.model.parser import parse, parse_list, whole
from mesoscopic.model.reactions import (
    SIZE,
    TIME,
    Reaction,
    check_names_known,
    check_new_name,
    mass_action_rate,
)
from mesoscopic.model.yaml.content import Content, Entry, content_of
from mesoscopic.model.yaml.tree import Tree, read_tree


@dataclass(frozen=True, repr=False, kw_only=True)
class IndexedModel(Model):
    """One whose species or reactions depend on parameters, and are written out again with them."""

    structure: frozenset[str]
    """Those parameters."""
    written: str = field(compare=False)
    """What the file says, but for its name and its parameters' values."""
    rebuild: Callable[[Mapping[str, float]], Model] = field(compare=False)

    def with_parameters(self, values: Mapping[str, object]) -> Model:
        changed = super().with_parameters(values)
        if all(changed.parameters[name] == self.parameters[name] for name in self.structure):
            return changed
        rebuilt = self.rebuild(changed.parameters)
        return replace(rebuilt, derived=changed.derived, overridden=changed.overridden)

    @cached_property
    def names_read(self) -> frozenset[str]:
        return super().names_read | self.structure


def read_model(path: Path) -> Model:
    tree = read_tree(path)
    spec = content_of(tree)
    return _built(tree, spec, spec.name or path.stem, spec.parameters)


def _built(tree: Tree, written: Content, title: str, parameters: Mapping[str, float]) -> Model:
    indices, taken = Indices(parameters, {}), set[str]()

    def define(name: str, is_column: bool = True) -> str:
        if name == SIZE:
            raise ModelError("N is the system size, which each run sets. Use another name.")
        check_new_name(name, taken, is_column=is_column)
        taken.add(name)
        return name

    species: list[str] = []
    for index, declared in enumerate(written.species):
        with tree.at("species", index):
            species += map(define, indices.declare(plain(declared)))
    with tree.at():
        check_model_size(len(species), len(written.reactions))
    for name in parameters:
        with tree.at("parameters", name):
            define(name, is_column=False)
    spec = replace(written, species=species, parameters=dict(parameters))

    observables: dict[str, Expr] = {}
    for key, text in spec.observables.items():
        with tree.at("observables", key):
            cases = list(indices.instances(key, text))
            for name, formula in cases:
                observables[name] = _resolve(parse(formula), spec, observables)
                define(name)
            indices.adopt(key, [name for name, _ in cases])

    reactions: list[Reaction] = []
    for index, entry in enumerate(spec.reactions):
        with tree.at("reactions", index):
            reactions += _reactions_of(entry, indices, spec, observables)
            check_model_size(len(species), len(reactions))

    initial: dict[str, Expr] = {}
    for key, text in spec.initial.items():
        with tree.at("initial", key):
            for name, formula in indices.instances(key, text):
                check_choice("species", name, species)
                initial[name] = parse(formula)
                check_names_known(initial[name], [*parameters, SIZE])
                if not ex.names(initial[name]):
                    whole("the count", formula, least=0)

    content: dict[str, Any] = {
        "name": title,
        "species": tuple(species),
        "parameters": spec.parameters,
        "reactions": tuple(reactions),
        "observables": observables,
        "initial": initial,
        "mass_action": spec.mass_action,
        "ranges": indices.ranges,
    }
    if not indices.structure:
        return Model(**content)
    source = repr([written.species, written.reactions, written.observables, written.initial])
    rebuild = partial(_built, tree, written, title)
    return IndexedModel(
        **content, structure=frozenset(indices.structure), written=source, rebuild=rebuild
    )


def _reactions_of(
    entry: Entry, indices: Indices, spec: Content, observables: Mapping[str, Expr]
) -> list[Reaction]:
    """One that an indexed line gives again, with its letters exchanged, counts once."""
    reactions, seen = [], set[tuple[str, Expr]]()
    for equation, *rate_laws in indices.instances(entry.reaction, *entry.rates):
        read = list(_read_reaction(equation, rate_laws, spec, observables))
        keys = [(reaction.equation, ex.rewrite(reaction.rate, _in_order)) for reaction in read]
        reactions += [reaction for reaction, key in zip(read, keys, strict=True) if key not in seen]
        seen.update(keys)
        check_model_size(0, len(reactions))
    return reactions


def _in_order(expr: Expr) -> Expr:
    if isinstance(expr, ex.Call) and expr.op in ("+", "*", "min", "max"):
        return ex.call(expr.op, *sorted(expr.args, key=repr))
    return expr


def _resolve(expr: Expr, spec: Content, observables: Mapping[str, Expr]) -> Expr:
    """Check the names in `expr`, and write out the observables among them."""
    if "time" not in spec.parameters:
        expr = ex.substitute(expr, {"time": TIME})
    check_names_known(expr, [*spec.species, *spec.parameters, *observables, SIZE, TIME])
    return ex.inline(expr, observables)


def _read_reaction(
    text: str, formulas: list[str], spec: Content, observables: Mapping[str, Expr]
) -> Iterator[Reaction]:
    directions, constants = parse_equation(text, spec.species)
    rate_laws = [rate_law for formula in formulas for rate_law in parse_list(formula)]
    if constants and rate_laws:
        raise ModelError("this reaction has both `@` and `rate:`. Keep one.")
    if len(constants or rate_laws) != len(directions):
        raise ModelError(
            "a reversible reaction needs two rates, forward then backward: `A <-> B @ kf, kb`. "
            "Inside [ ] or { }, put it in quotes, or YAML splits it at the comma."
            if len(directions) == 2
            else "this reaction needs one rate: `A -> B @ k`, with a point in decimals."
        )
    for (reactants, products), written in zip(directions, constants or rate_laws, strict=True):
        rate = _resolve(written, spec, observables)
        if rate_laws:
            yield Reaction(reactants, products, rate)
            continue
        if counted := set(ex.names(rate)) & set(spec.species):
            raise ModelError(
                f"the constant after @ uses the species {min(counted)}, but mass action brings "
                "the counts in itself. Give the whole rate: {reaction: A -> B, rate: ...}."
            )
        rate_law = mass_action_rate(rate, reactants, spec.mass_action)
        yield Reaction(reactants, products, rate_law, constant=rate)
