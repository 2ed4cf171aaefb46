"""The typed description of one scan."""

import re
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Discriminator, Field, Tag, field_validator, model_validator

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, check_choice
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import positive, whole
from mesoscopic.model.yaml_document import NUMBER_OR_TEXT, Formula, Number, Section
from mesoscopic.study.methods import MODULES

VICSEK = "vicsek"


def _count(most: int) -> BeforeValidator:
    return BeforeValidator(lambda value: whole("this", value, most=most))


def _method(name: object) -> object:
    check_choice("method", name, MODULES)
    return name


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _axis_values(values: Any) -> Any:
    for value in _as_list(values):
        if re.fullmatch(r"0[0-9]+", str(value)):
            raise ArgumentError(f"'{value}' looks like half a number. Write decimals with a point.")
    return _as_list(values)


Positive = Annotated[float, BeforeValidator(lambda v: positive("this", v)), NUMBER_OR_TEXT]
Length = Annotated[
    float, BeforeValidator(lambda v: positive("this", v, or_zero=True)), NUMBER_OR_TEXT
]
Replicates = Annotated[int, _count(limits.REPLICATES), NUMBER_OR_TEXT]
Steps = Annotated[int, _count(limits.VALUES_IN_MEMORY), NUMBER_OR_TEXT]
Method = Annotated[
    Literal["master", "fokker_planck", "ssa", "sde", "vicsek"], BeforeValidator(_method)
]


class Range(Section):
    start: Number = Field(alias="from")
    to: Number
    count: Annotated[int, _count(limits.GRID_POINTS), NUMBER_OR_TEXT]
    """How many values, both ends included."""
    spacing: Literal["linear", "log"] = "linear"

    @model_validator(mode="after")
    def _check_log(self) -> "Range":
        if self.spacing == "log" and min(self.start, self.to) <= 0:
            raise ArgumentError(
                "a log range needs both ends above zero. Change them, or its spacing."
            )
        return self

    def values(self) -> Floats:
        spaced = (np.geomspace if self.spacing == "log" else np.linspace)(
            self.start, self.to, self.count
        )
        if self.spacing == "linear":
            spaced[np.abs(spaced) < 1e-13 * np.abs(spaced).max()] = 0
        # Twelve digits, so that a finer range meets the same points again, and 0.3 is 0.3.
        return np.array([float(f"{value:.12g}") for value in spaced])


Axis = Annotated[
    Annotated[
        list[Number],
        Field(min_length=1),
        BeforeValidator(_axis_values, json_schema_input_type=list[Number] | Number),
        Tag("<values>"),
    ]
    | Annotated[Range, Tag("<Range>")],
    Discriminator(lambda axis: "<Range>" if isinstance(axis, dict | Range) else "<values>"),
]
Points = Annotated[
    Annotated[str, Tag("<path>")]
    | Annotated[list[dict[str, Number]], Field(min_length=1), Tag("<rows>")],
    Discriminator(lambda points: "<rows>" if isinstance(points, list) else "<path>"),
]


class Residence(Section):
    threshold: Formula | None = None
    """A stay runs from reaching +threshold until reaching -threshold, or back."""
    observable: str | None = None
    """What the threshold applies to. The default is the model's first observable."""
    until: str | None = None
    """In place of a threshold: the time from the initial state until this condition holds."""
    replicates: Replicates | None = None
    """Simulated stays in each direction."""
    max_time: Positive | None = None
    """When a simulated stay is given up."""

    @model_validator(mode="after")
    def _check_one_goal(self) -> "Residence":
        if (self.threshold is None) == (self.until is None):
            raise ArgumentError("give either `threshold` or `until`, and not both.")
        return self


class Trajectories(Section):
    duration: Positive | None = None
    """The default is 20 relaxation times."""
    samples: Steps = 1001
    """Evenly spaced times, the start and the end included."""
    replicates: Replicates = 1


class Snapshots(Section):
    at: Annotated[list[Steps], Field(min_length=1), BeforeValidator(_as_list)]
    """The steps at which to record every particle."""
    tail: Steps = 20
    """How many earlier steps to keep with each."""


class Scan(Section):
    model: str
    """A built-in name, `vicsek`, or the path of a YAML or SBML file."""
    methods: Annotated[
        list[Method], BeforeValidator(_as_list, json_schema_input_type=list[Method] | Method)
    ] = []
    """The default is master, or ssa for a model with events."""
    parameters: dict[str, Number] = {}
    """Values that are the same at every point. N may be one of them."""
    grid: dict[str, Axis] = {}
    """A list or a range for each parameter that varies. Every combination is a point."""
    points: Points | None = None
    """A table file, or a list of points. Each is combined with every point of the grid."""
    initial: dict[str, Formula] = {}
    """Starting counts, in place of the model's."""

    steady_state: bool = True
    """Whether to find each observable's law and moments."""
    joint: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    """Two observables or species whose joint law is wanted."""
    residence: Residence | None = None
    trajectories: Trajectories | None = None
    snapshots: Snapshots | None = None
    """For Vicsek only."""

    replicates: Replicates | None = None
    """Independent runs behind a simulated steady state."""
    duration: Positive | None = None
    """The length of each, after the burn-in. For Vicsek, in steps."""
    burn_in: Length | None = None
    dt: Positive | None = None
    """The step of the SDE."""
    boundary: Literal["free", "reflecting"] = "free"
    """For the SDE and the Fokker-Planck equation."""
    max_count: Positive | None = None
    """The count at which growth is taken to be explosive."""

    batch_size: Annotated[int, _count(limits.GRID_POINTS), NUMBER_OR_TEXT] | None = None
    """Points in one job. It has no effect on the results."""
    threads: Annotated[int, _count(limits.THREADS), NUMBER_OR_TEXT] = 1
    """For each simulation job. It has no effect on the results."""

    @field_validator(
        "trajectories", mode="before", json_schema_input_type=Trajectories | bool | None
    )
    @classmethod
    def _allow_yes_and_no(cls, value: Any) -> Any:
        return {"true": {}, "yes": {}, "false": None, "no": None}.get(str(value).lower(), value)
