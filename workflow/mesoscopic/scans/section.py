"""The typed description of one scan."""

from collections.abc import Mapping
from functools import reduce
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema

from mesoscopic import limits
from mesoscopic.errors import check_choice
from mesoscopic.methods.table import METHODS
from mesoscopic.model.model import Model
from mesoscopic.model.network.preparing import prepare_on
from mesoscopic.model.system import System
from mesoscopic.model.yaml.document import NUMBER_OR_TEXT, Number, Section
from mesoscopic.problems.options import SWITCHES
from mesoscopic.problems.questions import LENGTHS
from mesoscopic.scans import keys
from mesoscopic.scans.networks import CountOrNodes, NetworkKey, network_at
from mesoscopic.scans.stages.stage import Task
from mesoscopic.scans.stages.table import STAGES, VICSEK
from mesoscopic.validation.policy import DEFAULT, OFF, Policy

RESULT_OPTIONS = ("replicates", *LENGTHS, "dt", "boundary", "max_count")
"""The options that are keys of a scan, and that its results depend on."""
_Keys: Any = keys.section_with(
    "Keys",
    {key: (s.section, Field(s.default, description=s.help)) for key, s in STAGES.items()},
    base=keys.option_keys(*RESULT_OPTIONS, "threads", threads=1),
)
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


class Snapshots(Section):
    at: Annotated[list[keys.Steps], Field(min_length=1), BeforeValidator(keys.as_list)]
    """The steps at which to record every particle."""
    tail: keys.Steps = 20
    """How many earlier steps to keep with each."""


class Scan(_Keys):
    model: str
    """A built-in name, `vicsek`, or the path of a YAML or SBML file."""
    methods: Annotated[list[Method], keys.one_or_more(Method)] = []
    """The default is master, or ssa for a network or a model with events."""
    parameters: dict[str, Number] = {}
    """Values that are the same at every point. N may be one of them."""
    grid: dict[str, keys.Axis] = {}
    """A list or a range for each parameter that varies. Every combination is a point."""
    points: Points | None = None
    """A table file, or a list of points. Each is combined with every point of the grid."""
    initial: dict[str, CountOrNodes] = {}
    """Starting counts, in place of the model's. On a network, also lists of nodes."""
    network: NetworkKey | None = None
    """A family, whose parameters can be scanned, or an edge list or GraphML file."""
    record: Annotated[list[Recorded], keys.one_or_more(Recorded)] = []
    """On a network: the share of disagreeing edges, or each node's state in `trajectories`."""

    validation: bool = Field(True, description=SWITCHES["validation"].help)
    snapshots: Snapshots | None = None
    """For Vicsek only."""

    batch_size: Annotated[int, keys.count_up_to(limits.GRID_POINTS), NUMBER_OR_TEXT] | None = None
    """Points in one job. It has no effect on the results."""

    def system_at(self, model: Model, point: Mapping[str, float]) -> System:
        parameters = {name: point[name] for name in model.parameters}
        size = point.get(model.size_name) if model.size_name else None
        network = self.network and network_at(self.network, point)
        here = model.with_parameters(parameters)
        return prepare_on(network, here, size, self.initial, self.record)

    @property
    def policy(self) -> Policy:
        return DEFAULT if self.validation else OFF

    def option_keys(self, task: Task) -> dict[str, tuple[str, ...]]:
        """The options that a task reads, and the path of the key that holds each."""
        if task.method == VICSEK:
            own = ("replicates", *LENGTHS) if task.stage == "steady_state" else ()
            return {name: (name,) for name in own}
        question, paths = STAGES[task.stage].question, dict[str, tuple[str, ...]]()
        for name in (name for name in question.options if name in METHODS[task.method].options):
            if hasattr(getattr(self, task.stage), name):
                paths[name] = (task.stage, name)
            elif name in RESULT_OPTIONS:
                paths[name] = (name,)
        return paths

    def options_for(self, task: Task) -> dict[str, Any]:
        return {name: reduce(getattr, path, self) for name, path in self.option_keys(task).items()}
