"""Named families of networks. The random ones are from networkx's generators."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import warn
from mesoscopic.errors import ArgumentError
from mesoscopic.model.network.graph import Network, from_networkx
from mesoscopic.model.network.memory import FEWER_EDGES, room_for
from mesoscopic.model.parser import whole
from mesoscopic.progress import spoken

_ENTRIES_AT_ONCE = 1_000_000
_NOBODY = np.iinfo(np.int32).max
# What each node and each of its neighbours costs: in a matrix, and by way of a networkx graph.
_MATRIX_BYTES, _NETWORKX_BYTES, _NETWORKX_SECONDS = 13, 240, 3e-6
_SILENT_SECONDS = 10


class Family(NamedTuple):
    generate: Callable[..., Any]
    """From the size and parameters to a matrix. A random one takes networkx, and gives a graph."""
    defaults: Mapping[str, float | None]
    """None for a parameter that must be given."""


def _from_rows(size: int, width: int, neighbours: Callable[[Any], Any]) -> Any:
    """`neighbours` takes a column of nodes, and gives each a row of `width`, padded with nobody."""
    from scipy.sparse import csr_array

    limits.check("neighbours in all", size * width, limits.NEIGHBOURS, FEWER_EDGES)
    with room_for(_MATRIX_BYTES * size * (width + 1)):
        listed, first = np.empty(size * width, np.int32), np.zeros(size + 1, np.int32)
        step = max(_ENTRIES_AT_ONCE // width, 1)
        for low in range(0, size, step):
            high = min(low + step, size)
            rows = np.sort(neighbours(np.arange(low, high, dtype=np.int32)[:, None]))
            is_edge = rows != _NOBODY
            first[low + 1 : high + 1] = first[low] + is_edge.sum(axis=1).cumsum()
            listed[first[low] : first[high]] = rows[is_edge]
        return csr_array((np.ones(first[-1]), listed[: first[-1]], first), (size, size))


def _complete(size: int, self_loops: float) -> Any:
    everyone, has_loops = np.arange(size, dtype=np.int32), _is_on("self_loops", self_loops)
    return _from_rows(
        size, size, lambda nodes: np.where((everyone != nodes) | has_loops, everyone, _NOBODY)
    )


def _ring(size: int, degree: float) -> Any:
    steps = np.arange(1, _half(degree, size) + 1, dtype=np.int32)
    return _from_rows(size, 2 * len(steps), lambda nodes: (nodes + np.append(-steps, steps)) % size)


def _lattice(size: int, periodic: float) -> Any:
    side = math.isqrt(size)
    if side**2 != size:
        raise ArgumentError(
            f"a square lattice cannot have {size} nodes. Use {side**2} or {(side + 1) ** 2}."
        )
    wraps = _is_on("periodic", periodic) and side > 2  # or else it would repeat edges

    def neighbours(nodes: Any) -> Any:
        row, column = nodes // side + [-1, 0, 0, 1], nodes % side + [0, -1, 1, 0]
        is_inside = (row >= 0) & (row < side) & (column >= 0) & (column < side)
        return np.where(is_inside | wraps, row % side * side + column % side, _NOBODY)

    return _from_rows(size, 4, neighbours)


def _erdos_renyi(nx: Any, size: int, degree: float, graph_seed: int) -> Any:
    if not 0 <= degree <= size - 1:
        raise ArgumentError(f"the mean degree must be from 0 to {size - 1}, not {degree:g}.")
    return nx.fast_gnp_random_graph(size, degree / max(size - 1, 1), graph_seed)


def _random_regular(nx: Any, size: int, degree: float, graph_seed: int) -> Any:
    each = _degree(degree, size)
    if each * size % 2:
        raise ArgumentError(f"{size} nodes cannot each have {each} neighbours. Make one even.")
    if 2 * each < size:
        return nx.random_regular_graph(each, size, graph_seed)
    # The generator all but never finishes a dense graph.
    return nx.complement(nx.random_regular_graph(size - 1 - each, size, graph_seed))


def _barabasi_albert(nx: Any, size: int, degree: float, graph_seed: int) -> Any:
    return nx.barabasi_albert_graph(size, _half(degree, size), graph_seed)


def _watts_strogatz(nx: Any, size: int, degree: float, rewiring: float, graph_seed: int) -> Any:
    if not 0 <= rewiring <= 1:
        raise ArgumentError(f"rewiring is a probability, from 0 to 1, not {rewiring:g}.")
    return nx.watts_strogatz_graph(size, 2 * _half(degree, size), rewiring, graph_seed)


_RANDOM = {"degree": None, "graph_seed": 0.0}
FAMILIES = {
    "complete": Family(_complete, {"self_loops": 0.0}),
    "ring": Family(_ring, {"degree": 2.0}),
    "lattice": Family(_lattice, {"periodic": 1.0}),
    "erdos_renyi": Family(_erdos_renyi, _RANDOM),
    "random_regular": Family(_random_regular, _RANDOM),
    "barabasi_albert": Family(_barabasi_albert, _RANDOM),
    "watts_strogatz": Family(_watts_strogatz, _RANDOM | {"rewiring": None}),
}


@lru_cache(maxsize=1)  # a scan asks for the same one at point after point
def generate(family: str, size: int, **parameters: float) -> Network:
    limits.check("nodes", size, limits.NODES, FEWER_EDGES)
    neighbours = size * min(parameters.get("degree", 0), size)
    limits.check("neighbours in all", neighbours, limits.NEIGHBOURS, FEWER_EDGES)
    origin: dict[str, Any] = {"family": family, **parameters}
    if "graph_seed" not in parameters:
        return Network(FAMILIES[family].generate(size, **parameters), range(size), origin)
    import networkx

    seed = whole("graph_seed", parameters["graph_seed"], least=0)
    origin["graph_seed"] = parameters["graph_seed"] = seed
    with room_for(_NETWORKX_BYTES * (size + neighbours)):
        if (seconds := _NETWORKX_SECONDS * (size + neighbours)) > _SILENT_SECONDS:
            warn(
                f"networkx takes about {spoken(seconds)} to draw so large a graph. To draw it only "
                "once, keep what `load_network` returns."
            )
        return from_networkx(FAMILIES[family].generate(networkx, size, **parameters), **origin)


def _degree(degree: float, size: int) -> int:
    if degree >= size:
        raise ArgumentError(f"a degree of {degree:g} needs more than {size} nodes. Lower it.")
    return whole("degree", degree)


def _half(degree: float, size: int) -> int:
    if _degree(degree, size) % 2:
        raise ArgumentError(f"this family needs an even degree, not {degree:g}.")
    return round(degree) // 2


def _is_on(name: str, value: float) -> bool:
    if value not in (0, 1):
        raise ArgumentError(f"{name} must be true or false (1 or 0), not {value:g}.")
    return bool(value)
