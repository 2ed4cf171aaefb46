"""Model files in YAML: their typed description, reader and writer."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, Literal

import yaml
from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator

from mesoscopic import limits
from mesoscopic.errors import ModelError, check_choice
from mesoscopic.model import expression as ex
from mesoscopic.model.equations import parse_equation
from mesoscopic.model.expression import Expr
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
from mesoscopic.model.yaml.document import Document, Formula, Number, Section, read_yaml
from mesoscopic.model.yaml.indices import Indices

FORMAT = 1


def check_format(version: int) -> int:
    if version > FORMAT:
        raise ModelError(
            f"this file has format {version}, and this version of Mesoscopic reads up to "
            f"format {FORMAT}. Upgrade Mesoscopic."
        )
    return version


def _format_number(value: object) -> int:
    return check_format(whole("format", value))


Format = Annotated[int, BeforeValidator(_format_number)]


class RateLaw(Section):
    reaction: str
    """A chemical equation, such as `X1 -> X2`."""
    rate: Formula | list[Formula] | None = None
    """Events per unit time as a function of the counts. A reversible reaction has two."""


ReactionEntry = Annotated[
    Annotated[str, Tag("<text>")] | Annotated[RateLaw, Tag("<RateLaw>")],
    Discriminator(lambda entry: "<RateLaw>" if isinstance(entry, dict) else "<text>"),
]


class ModelFile(Section):
    """A model of interacting individuals."""

    format: Format = FORMAT
    """The version of this file's format."""
    name: str | None = None
    """Shown in documents. The default is the file's name."""
    description: str | None = None
    """Free text."""
    species: list[str] = Field(min_length=1)
    """The kinds of individual, or ranges such as "X[1..k]". In a formula, a name means a count."""
    parameters: dict[str, Number] = {}
    """Named numbers."""
    mass_action: Literal["proportions", "combinatorial"] = "proportions"
    """Whether `@ k` uses powers of the counts, or binomial coefficients."""
    reactions: list[ReactionEntry] = Field(min_length=1)
    """`A + B -> 2 A @ k` for mass action, or a `reaction` with its `rate`."""
    observables: dict[str, Formula] = {}
    """Functions of the counts, the parameters and N."""
    initial: dict[str, Formula] = {}
    """Starting counts. The default splits N evenly."""

    @field_validator("reactions", mode="before")
    @classmethod
    def _catch_colon(cls, entries: Any) -> Any:
        for entry in entries if isinstance(entries, list) else ():
            for key in entry if isinstance(entry, dict) else ():
                if ">" in key or "→" in key:
                    raise ModelError(f"write `{key} @ k`, with an @ in place of the colon.")
        return entries

    @field_validator("parameters", "observables", "initial", mode="before")
    @classmethod
    def _allow_empty(cls, value: Any) -> Any:
        return {} if value is None else value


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
        return replace(self.rebuild(changed.parameters), overridden=changed.overridden)

    @cached_property
    def names_read(self) -> frozenset[str]:
        return super().names_read | self.structure


def read_model(path: Path) -> Model:
    document = read_yaml(path)
    spec = document.validated(ModelFile)
    return _built(document, spec, spec.name or path.stem, spec.parameters)


def _built(
    document: Document, written: ModelFile, title: str, parameters: Mapping[str, float]
) -> Model:
    indices, taken = Indices(parameters), set[str]()

    def define(name: str, is_column: bool = True) -> str:
        if name == SIZE:
            raise ModelError("N is the system size, which each run sets. Use another name.")
        check_new_name(name, taken, is_column=is_column)
        taken.add(name)
        return name

    species: list[str] = []
    for index, declared in enumerate(written.species):
        with document.at("species", index):
            species += map(define, indices.declare(declared))
    with document.at():
        check_model_size(len(species), len(written.reactions))
    for name in parameters:
        with document.at("parameters", name):
            define(name, is_column=False)
    spec = written.model_copy(update={"species": species, "parameters": dict(parameters)})

    observables: dict[str, Expr] = {}
    for key, text in spec.observables.items():
        with document.at("observables", key):
            cases = list(indices.instances(key, text))
            for name, formula in cases:
                observables[name] = _resolve(parse(formula), spec, observables)
                define(name)
            indices.adopt(key, [name for name, _ in cases])

    reactions: list[Reaction] = []
    for index, entry in enumerate(spec.reactions):
        with document.at("reactions", index):
            reactions += _reactions_of(entry, indices, spec, observables)
            check_model_size(len(species), len(reactions))

    initial: dict[str, Expr] = {}
    for key, text in spec.initial.items():
        with document.at("initial", key):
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
    }
    if not indices.structure:
        return Model(**content)
    source = repr([written.species, written.reactions, written.observables, written.initial])
    rebuild = partial(_built, document, written, title)
    return IndexedModel(
        **content, structure=frozenset(indices.structure), written=source, rebuild=rebuild
    )


def _reactions_of(
    entry: str | RateLaw, indices: Indices, spec: ModelFile, observables: Mapping[str, Expr]
) -> list[Reaction]:
    """One that an indexed line gives again, with its letters exchanged, counts once."""
    text, given = (entry, None) if isinstance(entry, str) else (entry.reaction, entry.rate)
    formulas = given if isinstance(given, list) else [] if given is None else [given]
    reactions, seen = [], set[tuple[str, Expr]]()
    for equation, *laws in indices.instances(text, *formulas):
        read = list(_read_reaction(equation, laws, spec, observables))
        keys = [(reaction.equation, ex.rewrite(reaction.rate, _in_order)) for reaction in read]
        reactions += [reaction for reaction, key in zip(read, keys, strict=True) if key not in seen]
        seen.update(keys)
        check_model_size(0, len(reactions))
    return reactions


def _in_order(expr: Expr) -> Expr:
    if isinstance(expr, ex.Call) and expr.op in ("+", "*", "min", "max"):
        return ex.call(expr.op, *sorted(expr.args, key=repr))
    return expr


def _resolve(expr: Expr, spec: ModelFile, observables: Mapping[str, Expr]) -> Expr:
    """Check the names in `expr`, and write out the observables among them."""
    if "time" not in spec.parameters:
        expr = ex.substitute(expr, {"time": TIME})
    check_names_known(expr, [*spec.species, *spec.parameters, *observables, SIZE, TIME])
    return ex.inline(expr, observables)


def _read_reaction(
    text: str, formulas: list[str], spec: ModelFile, observables: Mapping[str, Expr]
) -> Iterator[Reaction]:
    directions, constants = parse_equation(text, spec.species)
    laws = [law for formula in formulas for law in parse_list(formula)]
    if constants and laws:
        raise ModelError("this reaction has both `@` and `rate:`. Keep one.")
    if len(constants or laws) != len(directions):
        raise ModelError(
            "a reversible reaction needs two rates, forward then backward: `A <-> B @ kf, kb`. "
            "Inside [ ] or { }, put it in quotes, or YAML splits it at the comma."
            if len(directions) == 2
            else "this reaction needs one rate: `A -> B @ k`, with a point in decimals."
        )
    for (reactants, products), written in zip(directions, constants or laws, strict=True):
        rate = _resolve(written, spec, observables)
        if laws:
            yield Reaction(reactants, products, rate)
            continue
        if counted := set(ex.names(rate)) & set(spec.species):
            raise ModelError(
                f"the constant after @ uses the species {min(counted)}, but mass action brings "
                "the counts in itself. Give the whole rate: {reaction: A -> B, rate: ...}."
            )
        law = mass_action_rate(rate, reactants, spec.mass_action)
        yield Reaction(reactants, products, law, constant=rate)


def describe(model: Model) -> dict[str, Any]:
    """The model as the content of a model file, with any SBML events added."""
    content: dict[str, Any] = {
        "format": FORMAT,
        "name": model.name,
        "species": list(model.species),
        "parameters": dict(model.parameters),
        "mass_action": model.mass_action,
        "reactions": [
            {"reaction": reaction.equation, "rate": ex.to_text(reaction.rate)}
            if reaction.constant is None
            else f"{reaction.equation} @ {ex.to_text(reaction.constant)}"
            for reaction in model.reactions
        ],
        "observables": {name: ex.to_text(expr) for name, expr in model.observables.items()},
        "initial": {name: ex.to_text(expr) for name, expr in model.initial.items()},
    }
    if model.events:
        content["events"] = [
            vars(event)
            | {"trigger": ex.to_text(event.trigger)}
            | {"assignments": {name: ex.to_text(e) for name, e in event.assignments.items()}}
            for event in model.events
        ]
    return content


def to_yaml(model: Model) -> str:
    if model.events or model.defines_n:
        raise ModelError(f"{model.name} has events or an N of its own. Save it as SBML (.xml).")
    width = limits.YAML_BYTES  # never fold a formula
    return yaml.safe_dump(describe(model), sort_keys=False, allow_unicode=True, width=width)
