"""Named families of networks, from networkx's generators."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import ArgumentError
from mesoscopic.model.network.graph import FEWER_EDGES, Network, from_matrix, from_networkx
from mesoscopic.model.parser import whole


class Family(NamedTuple):
    generate: Callable[..., Any]
    """From networkx, the size and the parameters to a graph or a matrix."""
    defaults: Mapping[str, float | None]
    """None for a parameter that must be given."""


def _complete(nx: Any, size: int, self_loops: float) -> Any:
    limits.check("neighbours in all", size**2, limits.NEIGHBOURS, FEWER_EDGES)
    joined = np.ones((size, size), bool)
    np.fill_diagonal(joined, _is_on("self_loops", self_loops))
    return joined


def _ring(nx: Any, size: int, degree: float) -> Any:
    return nx.circulant_graph(size, range(1, _half(degree, size) + 1))


def _lattice(nx: Any, size: int, periodic: float) -> Any:
    side = math.isqrt(size)
    if side**2 != size:
        raise ArgumentError(
            f"a square lattice cannot have {size} nodes. Use {side**2} or {(side + 1) ** 2}."
        )
    grid = nx.grid_2d_graph(side, side, periodic=_is_on("periodic", periodic))
    return nx.to_scipy_sparse_array(grid)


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
    import networkx

    limits.check("nodes", size, limits.NODES, FEWER_EDGES)
    neighbours = size * min(parameters.get("degree", 0), size)
    limits.check("neighbours in all", neighbours, limits.NEIGHBOURS, FEWER_EDGES)
    if "graph_seed" in parameters:
        parameters["graph_seed"] = whole("graph_seed", parameters["graph_seed"], least=0)
    graph = FAMILIES[family].generate(networkx, size, **parameters)
    if isinstance(graph, networkx.Graph):
        return from_networkx(graph, family=family, **parameters)
    return from_matrix(graph, None, family=family, **parameters)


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
