"""A model as the content of a YAML file."""

from typing import Any

import yaml

from mesoscopic import limits
from mesoscopic.errors import ModelError
from mesoscopic.model import expression as ex
from mesoscopic.model.model import Model
from mesoscopic.model.yaml.content import FORMAT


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
