"""A network in the one form that the simulator and the solver read."""

from __future__ import annotations

import hashlib
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, quoted, suggestion
from mesoscopic.model.lattice import Ints
from mesoscopic.model.network.memory import FEWER_EDGES

if TYPE_CHECKING:  # every question imports this module, and most never need SciPy
    from scipy.sparse import csr_array


@dataclass(frozen=True, eq=False)
class Network:
    weights: csr_array
    """[node, neighbour], all above zero."""
    labels: Sequence[Hashable]
    origin: Mapping[str, Any] = field(default_factory=dict)
    """The family and its parameters, or the file."""

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def degrees(self) -> Ints:
        return np.diff(self.weights.indptr).astype(np.int64)

    @cached_property
    def is_weighted(self) -> bool:
        return bool(self.weights.nnz and np.ptp(self.weights.data))

    @cached_property
    def is_connected(self) -> bool:
        """Whether every node can come to influence every other."""
        from scipy.sparse import csgraph

        return csgraph.connected_components(self.weights, connection="strong")[0] == 1

    @cached_property
    def whole_weights(self) -> csr_array:
        """Each row scaled to whole numbers, so that adding and removing them leaves no rounding."""
        weights = self.weights
        whole = np.ones(weights.nnz)
        if self.is_weighted:
            exponents = np.repeat(np.frexp(weights.sum(axis=1))[1], self.degrees)
            whole = np.ceil(np.ldexp(weights.data, 50 - exponents)).clip(1)
        return type(weights)((whole, weights.indices, weights.indptr), weights.shape)

    @cached_property
    def pairs(self) -> csr_array:
        """Symmetric, with an entry for each two different nodes that an edge joins either way."""
        joined = self.weights.astype(bool)
        pairs = (joined + joined.T).tocsr()
        pairs.data[pairs.indices == np.repeat(np.arange(len(self)), np.diff(pairs.indptr))] = False
        pairs.eliminate_zeros()
        return pairs

    @cached_property
    def digest(self) -> str:
        digest, weights = hashlib.sha256(), self.weights
        for part in (weights.indptr, weights.indices, *[weights.data] * self.is_weighted):
            digest.update(part)
        return digest.hexdigest()[:16]

    @cached_property
    def label_column(self) -> np.ndarray:
        """The labels as whole numbers if they all are, and otherwise as text."""
        if all(isinstance(x, int | np.integer) and abs(int(x)) < 2**63 for x in self.labels):
            return np.array(self.labels, np.int64)
        return np.array([str(label) for label in self.labels], object)

    def describe(self) -> dict[str, Any]:
        """What a result records."""
        return {**self.origin, "nodes": len(self), "digest": self.digest}

    def find(self, label: object) -> int:
        """The index of a node. Text from a command or a file may stand for a number, and back."""
        if isinstance(self.labels, range):
            if str(label).isdecimal() and int(str(label)) in self.labels:
                return int(str(label))
            raise ArgumentError(
                f"there is no node {quoted(label)}. The nodes are 0 to {len(self) - 1}."
            )
        for key in (label, str(label)):
            if isinstance(key, Hashable) and key in self._index:
                return self._index[key]
        known = map(str, self.labels[:1000])
        raise ArgumentError(f"there is no node {quoted(label)}. {suggestion(label, known)}")

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        exact = {label: index for index, label in enumerate(self.labels)}
        return {str(label): index for label, index in exact.items()} | exact


def from_matrix(matrix: Any, labels: Sequence[Hashable] | None = None, **origin: Any) -> Network:
    """Row i holds the weights of node i's neighbours. Repeated entries add up."""
    from scipy.sparse import coo_array

    shape = matrix.shape
    if len(shape) != 2 or shape[0] != shape[1] or matrix.dtype.kind not in "biuf":
        raise ArgumentError(
            f"a matrix must be square and real, with a row for each node, not {matrix.dtype} of "
            f"shape {shape}. For pairs of nodes, use networkx.from_edgelist(pairs)."
        )
    if not shape[0]:
        raise ArgumentError("there are no nodes. Give a network with one at least.")
    limits.check("nodes", shape[0], limits.NODES, FEWER_EDGES)
    entries = coo_array(matrix, dtype=np.float64)
    limits.check("neighbours in all", entries.nnz, limits.NEIGHBOURS, FEWER_EDGES)
    labels = range(shape[0]) if labels is None else labels
    for bad in np.flatnonzero(~((entries.data >= 0) & (entries.data < 1e290)))[:1]:
        ends = " to ".join(quoted(labels[side[bad]]) for side in entries.coords)
        raise ArgumentError(
            f"the edge from {ends} has the weight {entries.data[bad]:g}. Weights must be finite "
            "and not negative."
        )
    weights = entries.tocsr()
    weights.eliminate_zeros()
    weights.indices, weights.indptr = (
        a.astype(np.int32) for a in (weights.indices, weights.indptr)
    )
    return Network(weights, labels, origin)


def from_edges(
    ends: Ints, weights: Any, labels: Sequence[Hashable], directed: Any, **origin: Any
) -> Network:
    """From ends[edge, side]. `directed` is for all the edges, or for each."""
    from scipy.sparse import coo_array

    both_ways = ~np.asarray(directed, bool) & (ends[:, 0] != ends[:, 1])
    rows, columns = np.concatenate([ends, ends[both_ways, ::-1]]).T
    values = np.concatenate([weights, weights[both_ways]])
    return from_matrix(coo_array((values, (rows, columns)), (len(labels),) * 2), labels, **origin)


def from_networkx(graph: Any, **origin: Any) -> Network:
    index = {label: position for position, label in enumerate(graph)}
    edges = graph.edges(data="weight", default=1.0)
    ends = np.fromiter((index[end] for edge in edges for end in edge[:2]), np.int64).reshape(-1, 2)
    weights = np.fromiter(map(_weight, edges), float)
    labels = range(len(index)) if list(index) == list(range(len(index))) else list(index)
    return from_edges(ends, weights, labels, graph.is_directed(), **origin)


def _weight(edge: tuple[Any, Any, Any]) -> float:
    try:
        return float(edge[2])
    except (TypeError, ValueError):
        raise ArgumentError(
            f"the edge from {quoted(edge[0])} to {quoted(edge[1])} has the weight "
            f"{quoted(edge[2])}. Make it a number."
        ) from None
