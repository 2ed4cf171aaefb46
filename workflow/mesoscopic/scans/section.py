"""The typed description of one scan."""

import re
from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, check_choice
from mesoscopic.model.lattice import Floats
from mesoscopic.model.model import Model
from mesoscopic.model.reactions import SIZE
from mesoscopic.model.system import System, prepare
from mesoscopic.model.yaml.document import NUMBER_OR_TEXT, Formula, Number, Section
from mesoscopic.questions.methods.table import LENGTHS, LOOKS, METHODS, VICSEK
from mesoscopic.scans.keys import Steps, as_list, count_up_to, option_keys
from mesoscopic.scans.stages.residence import Residence
from mesoscopic.scans.stages.stage import Task
from mesoscopic.scans.stages.table import STAGES
from mesoscopic.scans.stages.trajectories import Trajectories

RESULT_OPTIONS = ("replicates", *LENGTHS, "dt", "boundary", "max_count")
"""The options that are keys of a scan, and that its results depend on."""
_Options: Any = option_keys(*RESULT_OPTIONS, "threads", threads=1)


def _method(name: object) -> object:
    check_choice("method", name, LOOKS)
    return name


def _axis_values(values: Any) -> Any:
    for value in as_list(values):
        if re.fullmatch(r"0[0-9]+", str(value)):
            raise ArgumentError(f"'{value}' looks like half a number. Write decimals with a point.")
    return as_list(values)


Method = Annotated[str, BeforeValidator(_method), WithJsonSchema({"enum": list(LOOKS)})]


class Range(Section):
    start: Number = Field(alias="from")
    to: Number
    count: Annotated[int, count_up_to(limits.GRID_POINTS), NUMBER_OR_TEXT]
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


class Snapshots(Section):
    at: Annotated[list[Steps], Field(min_length=1), BeforeValidator(as_list)]
    """The steps at which to record every particle."""
    tail: Steps = 20
    """How many earlier steps to keep with each."""


class Scan(_Options):
    model: str
    """A built-in name, `vicsek`, or the path of a YAML or SBML file."""
    methods: Annotated[
        list[Method], BeforeValidator(as_list, json_schema_input_type=list[Method] | Method)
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

    batch_size: Annotated[int, count_up_to(limits.GRID_POINTS), NUMBER_OR_TEXT] | None = None
    """Points in one job. It has no effect on the results."""

    @field_validator(
        "trajectories", mode="before", json_schema_input_type=Trajectories | bool | None
    )
    @classmethod
    def _allow_yes_and_no(cls, value: Any) -> Any:
        return {"true": {}, "yes": {}, "false": None, "no": None}.get(str(value).lower(), value)

    def system_at(self, model: Model, point: Mapping[str, float]) -> System:
        parameters = {name: point[name] for name in model.parameters}
        size = None if model.defines_n else point.get(SIZE)
        return prepare(model.with_parameters(parameters), size, self.initial)

    def option_keys(self, task: Task) -> dict[str, tuple[str, ...]]:
        """The options that a task reads, and the path of the key that holds each."""
        if task.method == VICSEK:
            own = ("replicates", *LENGTHS) if task.stage == "steady_state" else ()
            return {name: (name,) for name in own}
        stage = STAGES[task.stage]
        keys: dict[str, tuple[str, ...]] = {}
        for name in stage.question.options_read_by(METHODS[task.method]):
            if hasattr(getattr(self, stage.key), name):
                keys[name] = (stage.key, name)
            elif name in stage.scan_options and name in RESULT_OPTIONS:
                keys[name] = (name,)
        return keys

    def options_for(self, task: Task) -> dict[str, Any]:
        return {name: reduce(getattr, path, self) for name, path in self.option_keys(task).items()}
