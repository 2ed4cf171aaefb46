"""The typed description of a model file, from which editors get their schema.

content.py checks a file against the same keys, so that reading a model need not import pydantic.
"""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag

from mesoscopic.model.yaml.content import FORMAT, format_number
from mesoscopic.model.yaml.document import Formula, Number, Section

Format = Annotated[int, BeforeValidator(format_number)]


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
    mass_action: Literal["proportions", "combinatorial", "counts"] = "proportions"
    """Whether `@ k` uses powers of the counts, binomial coefficients, or those with no N."""
    reactions: list[ReactionEntry] = Field(min_length=1)
    """`A + B -> 2 A @ k` for mass action, or a `reaction` with its `rate`."""
    observables: dict[str, Formula] = {}
    """Functions of the counts, the parameters and N."""
    initial: dict[str, Formula] = {}
    """Starting counts. The default splits N evenly."""
