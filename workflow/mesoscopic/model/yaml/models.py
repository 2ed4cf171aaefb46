"""Model files in YAML: their typed description, reader and writer."""

from collections.abc import Iterator, Mapping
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
from mesoscopic.model.yaml.document import Formula, Number, Section, read_yaml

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
    """The kinds of individual. In an expression, a species' name means its count."""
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


def read_model(path: Path) -> Model:
    document = read_yaml(path)
    spec = document.validated(ModelFile)
    with document.at():
        check_model_size(len(spec.species), len(spec.reactions))

    taken: set[str] = set()
    for section in ("species", "parameters", "observables"):
        for index, name in enumerate(getattr(spec, section)):
            with document.at(section, index if section == "species" else name):
                if name == SIZE:
                    raise ModelError("N is the system size, which each run sets. Use another name.")
                check_new_name(name, taken, is_column=section != "parameters")
                taken.add(name)

    observables: dict[str, Expr] = {}
    for name, formula in spec.observables.items():
        with document.at("observables", name):
            observables[name] = _resolve(parse(formula), spec, observables)

    reactions: list[Reaction] = []
    for index, entry in enumerate(spec.reactions):
        with document.at("reactions", index):
            reactions += _read_reaction(entry, spec, observables)

    initial: dict[str, Expr] = {}
    for name, formula in spec.initial.items():
        with document.at("initial", name):
            check_choice("species", name, spec.species)
            initial[name] = parse(formula)
            check_names_known(initial[name], [*spec.parameters, SIZE])
            if not ex.names(initial[name]):
                whole("the count", formula, least=0)

    return Model(
        name=spec.name or path.stem,
        species=tuple(spec.species),
        parameters=spec.parameters,
        reactions=tuple(reactions),
        observables=observables,
        initial=initial,
        mass_action=spec.mass_action,
    )


def _resolve(expr: Expr, spec: ModelFile, observables: Mapping[str, Expr]) -> Expr:
    """Check the names in `expr`, and write out the observables among them."""
    if "time" not in spec.parameters:
        expr = ex.substitute(expr, {"time": TIME})
    check_names_known(expr, [*spec.species, *spec.parameters, *observables, SIZE, TIME])
    return ex.inline(expr, observables)


def _read_reaction(
    entry: str | RateLaw, spec: ModelFile, observables: Mapping[str, Expr]
) -> Iterator[Reaction]:
    text, given = (entry, None) if isinstance(entry, str) else (entry.reaction, entry.rate)
    directions, constants = parse_equation(text, spec.species)
    formulas = given if isinstance(given, list) else [] if given is None else [given]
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
