"""What the kernels work on. They find it all through one table of addresses and numbers."""

from typing import Annotated, Any, NamedTuple, TypeAlias

import numpy as np
from numba import types

from mesoscopic.model.network.memory import room_for
from mesoscopic.simulation.kernels.source import STEPS
from mesoscopic.simulation.kernels.streams import LANES
from mesoscopic.simulation.network.structs import struct_type, viewer, words_of

BATCH = 4 * LANES  # attempts drawn at once
CLASSES = 2048  # one for each exponent of a float
ROOM_PER_NODE = 8  # for the classes' lists, which need 4 when freshly made
NOBODY = -1  # the node of an event that only pads the queue
STILL = -1.0  # in the log's last column: nothing will ever happen again
STEP_SIGNATURE = "float64(CPointer(int64))"

Flags: TypeAlias = Annotated[Any, types.int8]
Species: TypeAlias = Annotated[Any, types.int16]
Indices: TypeAlias = Annotated[Any, types.int32]
Counts: TypeAlias = Annotated[Any, types.int64]
Words: TypeAlias = Annotated[Any, types.uint64]
Reals: TypeAlias = Annotated[Any, types.float64]

# Run.counts
(HEAD, QUEUED, IS_QUIET, ATTEMPTS, CHANGES, LIVE, USED, IS_FULL, AT_FAULT, DISAGREEING) = range(10)
# Run.clocks
NOW, CHUNK_START = range(2)
# Run.scalar_streams: two words each
IDENTITY, EVENTS, CAUSES = 0, 2, 4


class Lists(NamedTuple):
    """Node i's entries are those from first[i] up to first[i + 1]."""

    first: Indices
    nodes: Indices
    weights: Reals
    """Empty unless the graph is weighted."""


class Graph(NamedTuple):
    size: int
    is_weighted: int
    neighbours: Lists
    """With cumulative weights. An isolated node lists the phantom node `size`."""
    followers: Lists
    """The nodes that have this one as a neighbour."""
    totals: Reals
    """Of the weights of each node's neighbours; 0 if it is isolated."""
    has_loop: Flags


class Encounters(NamedTuple):
    """What a node does on meeting `depth` neighbours, in a row for each case of their species."""

    depth: int
    choices: int
    attempt_rate: float
    """The greatest total rate of any row; 0 if the rates have no such table."""
    bounds: Reals
    """[row, choice]: running sums of the rates, over `attempt_rate`."""
    targets: Species
    break_even: float
    """How many attempts cost as much as one event without rejection."""


class Rules(NamedTuple):
    species: int
    first: Indices
    """Those of species a are from first[a] up to first[a + 1]."""
    targets: Species
    formulas: int
    """The address of compiled rates, or 0 if each is a constant times its partners' shares."""
    constants: Reals
    first_partner: Indices
    partners: Species
    rounding: float
    """A rate between this and zero is taken for zero."""
    draw_count: int
    draws: Indices
    """[draw, 2]: the species and the number of distinct partners. The formulas read each chance."""


class Records(NamedTuple):
    """What is followed beside the counts."""

    follows_nodes: int
    follows_causes: int
    follows_disagreement: int
    pairs: Lists


class Stages(NamedTuple):
    """Addresses."""

    draw: int
    attempt: int
    survey: int
    fire: int


class Run(NamedTuple):
    """One replicate under way."""

    counts: Counts
    clocks: Reals
    scalar_streams: Words
    streams: Words
    states: Species
    """Each node's species after the last event in the queue."""
    logged: Species
    """And after the last event in the log, if anything needs that."""
    remaining: Counts
    # The queue of events.
    times: Reals
    nodes: Indices
    olds: Species
    news: Species
    # A batch of attempts.
    uniforms: Reals
    chosen: Indices
    met: Indices
    # Without rejection.
    tallies: Reals
    """[node, species]: the weight of its neighbours of that species."""
    rates: Reals
    places: Indices
    """In the list of its class."""
    members: Indices
    live: Indices
    """The classes that have been used."""
    starts: Counts
    sizes: Indices
    capacities: Indices
    seen: Reals
    by_number: Reals
    """The chances of a draw of 0, 1, 2, … distinct partners."""
    rule_rates: Reals


class Everything(NamedTuple):
    graph: Graph
    encounters: Encounters
    rules: Rules
    records: Records
    stages: Stages
    placement: Species
    run: Run


_EVERYTHING = struct_type(Everything)
_HEADER = 128  # words, for the addresses and numbers
_LINE = 8  # words in a cache line

unpack = viewer(_EVERYTHING)
"""From the table to the parts of an Everything, with a pointer for each array."""


class Workspace:
    """Makes tables that hold their own Run. The other arrays live as long as this does."""

    def __init__(self, *fixed: Any) -> None:
        """`fixed` is an Everything without its run."""
        self._fixed = fixed
        graph, encounters, rules = fixed[:3]
        nodes, depth = graph.size, encounters.depth
        lengths = {
            **dict.fromkeys(("counts", "clocks", "scalar_streams"), 16),
            **dict.fromkeys(("states", "logged", "rates", "places"), nodes + 1),
            **dict.fromkeys(("remaining", "seen"), 2 * rules.species + rules.draw_count),
            "by_number": 1 + rules.draws.max(initial=0),
            **dict.fromkeys(("times", "nodes", "olds", "news"), BATCH + 2 * STEPS),
            **dict.fromkeys(("live", "starts", "sizes", "capacities"), CLASSES),
            "streams": 2 * LANES,
            "uniforms": (3 + depth) * BATCH,
            "chosen": BATCH,
            "met": depth * BATCH,
            "tallies": nodes * rules.species,
            "members": ROOM_PER_NODE * nodes,
            "rule_rates": len(rules.targets),
        }
        self._spans, self._length = [], _HEADER
        for name, pointer in zip(Run._fields, _EVERYTHING.types[-1].types, strict=True):
            self._spans.append((self._length, lengths[name], pointer.dtype.name))
            self._length += (lengths[name] * pointer.dtype.bitwidth // 64 // _LINE + 1) * _LINE

    def table(self) -> np.ndarray:
        """Its pages take memory only once they are used."""
        with room_for():
            raw = np.zeros(self._length + 2 * _LINE, np.int64)
        table = raw[-raw.ctypes.data % (8 * _LINE) // 8 :]
        words = list(words_of((*self._fixed, self.run(table)), _EVERYTHING))
        table[: len(words)] = words
        return table

    def run(self, table: np.ndarray) -> Run:
        return Run(*(table[start:].view(kind)[:length] for start, length, kind in self._spans))
