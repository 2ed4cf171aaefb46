"""The typed description of one scan."""

from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    WithJsonSchema,
)

from mesoscopic import limits
from mesoscopic.errors import check_choice
from mesoscopic.model.model import Model
from mesoscopic.model.network.preparing import prepare_on
from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import NUMBER_OR_TEXT, Number, Section
from mesoscopic.questions.methods.table import LENGTHS, METHODS, ON_NETWORKS, VICSEK
from mesoscopic.questions.methods.table import Method as MethodEntry
from mesoscopic.scans.keys import Axis, Steps, as_list, count_up_to, option_keys
from mesoscopic.scans.networks import CountOrNodes, NetworkKey, network_at
from mesoscopic.scans.stages.dynamics import Bifurcation
from mesoscopic.scans.stages.fluctuations import Autocorrelation, Spectrum
from mesoscopic.scans.stages.outcomes import Outcomes
from mesoscopic.scans.stages.residence import Residence
from mesoscopic.scans.stages.stage import Task
from mesoscopic.scans.stages.table import STAGES
from mesoscopic.scans.stages.trajectories import Trajectories
from mesoscopic.scans.stages.transient import Survival, Transient

RESULT_OPTIONS = ("replicates", *LENGTHS, "dt", "boundary", "max_count")
"""The options that are keys of a scan, and that its results depend on."""
_Options: Any = option_keys(*RESULT_OPTIONS, "threads", threads=1)
_METHODS = [*METHODS, VICSEK]
Recorded = Literal["disagreement", "nodes"]


def _method(name: object) -> object:
    check_choice("method", name, _METHODS)
    return name


Method = Annotated[str, BeforeValidator(_method), WithJsonSchema({"enum": _METHODS})]


Points = Annotated[
    Annotated[str, Tag("<path>")]
    | Annotated[list[dict[str, Number]], Field(min_length=1), Tag("<rows>")],
    Discriminator(lambda points: "<rows>" if isinstance(points, list) else "<path>"),
]


def _or_yes(section: Any) -> BeforeValidator:
    """`true` stands for a section with all its defaults."""
    meanings: dict[str, Any] = {"true": {}, "yes": {}, "false": None, "no": None}
    return BeforeValidator(
        lambda value: meanings.get(str(value).lower(), value),
        json_schema_input_type=section | bool | None,
    )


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
    """The default is master, or ssa for a network or a model with events."""
    parameters: dict[str, Number] = {}
    """Values that are the same at every point. N may be one of them."""
    grid: dict[str, Axis] = {}
    """A list or a range for each parameter that varies. Every combination is a point."""
    points: Points | None = None
    """A table file, or a list of points. Each is combined with every point of the grid."""
    initial: dict[str, CountOrNodes] = {}
    """Starting counts, in place of the model's. On a network, also lists of nodes."""
    network: NetworkKey | None = None
    """A family, whose parameters can be scanned, or an edge list or GraphML file."""
    record: Annotated[
        list[Recorded], BeforeValidator(as_list, json_schema_input_type=list[Recorded] | Recorded)
    ] = []
    """On a network: the share of disagreeing edges, or each node's state in `trajectories`."""

    steady_state: bool = True
    """Whether to find each observable's law and moments."""
    joint: Annotated[list[str], Field(min_length=2, max_length=2)] | None = None
    """Two observables or species whose joint law is wanted."""
    residence: Residence | None = None
    trajectories: Annotated[Trajectories | None, _or_yes(Trajectories)] = None
    transient: Annotated[Transient | None, _or_yes(Transient)] = None
    survival: Survival | None = None
    outcomes: Annotated[Outcomes | None, _or_yes(Outcomes)] = None
    autocorrelation: Annotated[Autocorrelation | None, _or_yes(Autocorrelation)] = None
    spectrum: Annotated[Spectrum | None, _or_yes(Spectrum)] = None
    bifurcation: Bifurcation | None = None
    phase_portrait: bool = False
    """Whether to find the mean field's fixed points and flow, with the finite group's law."""
    snapshots: Snapshots | None = None
    """For Vicsek only."""

    batch_size: Annotated[int, count_up_to(limits.GRID_POINTS), NUMBER_OR_TEXT] | None = None
    """Points in one job. It has no effect on the results."""

    def system_at(self, model: Model, point: Mapping[str, float]) -> System:
        parameters = {name: point[name] for name in model.parameters}
        size = point.get(model.size_name) if model.size_name else None
        network = self.network and network_at(self.network, point)
        here = model.with_parameters(parameters)
        return prepare_on(network, here, size, self.initial, self.record)

    def method_of(self, task: Task) -> MethodEntry | None:
        """None for Vicsek."""
        return (ON_NETWORKS if self.network else {}).get(task.method) or METHODS.get(task.method)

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
