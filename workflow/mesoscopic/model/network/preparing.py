"""Check a network and a starting state, and bind them to a model."""

import dataclasses
from collections.abc import Collection, Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np

from mesoscopic.errors import ArgumentError, ModelError, check_choice, located, quoted
from mesoscopic.model.lattice import Ints
from mesoscopic.model.model import Model
from mesoscopic.model.network.graph import Network
from mesoscopic.model.network.loading import load_network
from mesoscopic.model.network.rules import rules_of
from mesoscopic.model.network.system import DISAGREEMENT, FREE, NetworkSystem, WithDisagreement
from mesoscopic.model.start import named_counts
from mesoscopic.model.system import System, prepare

NODES = "nodes"
NetworkLike: TypeAlias = Any
"""A networkx graph, a matrix, a file's path, a family's name, or what `load_network` returns."""


def prepare_on(
    network: NetworkLike | None,
    model: Model,
    size: object,
    initial: Mapping[str, object] | None = None,
    record: str | Collection[str] | None = None,
    formulas: Iterable[object] = (),
    offered: Collection[str] = (DISAGREEMENT, NODES),
) -> System:
    """As `prepare`, on a network if there is one. `formulas` may ask for the disagreement."""
    wanted = [record] if isinstance(record, str) else record or []
    for name in wanted if isinstance(wanted, Collection) else [wanted]:
        check_choice("record", name, offered)
    given = initial if isinstance(initial, Mapping) else {}
    numbers = {key: value for key, value in given.items() if not _is_list(value)}
    with located("initial"):
        listed = [
            (name, nodes)
            for key, nodes in given.items()
            if key not in numbers
            for name in named_counts(model, {key: 0})
        ]
    if network is None:
        if wanted or listed:
            cause = "record" if wanted else "a list of nodes in initial"
            raise ArgumentError(f"{cause} needs a network. Give one, such as network='ring'.")
        return prepare(model, size, initial)

    graph = load_network(network, size)
    with located("initial"):
        placement = _placement(graph, model, listed)
    counts = {name: int((placement == model.species.index(name)).sum()) for name, _ in listed}
    mixed = _well_mixed(model, len(graph), {**numbers, **counts} if given else initial)
    is_named = any(DISAGREEMENT in str(formula) for formula in formulas)
    if DISAGREEMENT in wanted or (is_named and not has_own_disagreement(model)):
        read = mixed.names_read | mixed.model.names_read
        mixed = dataclasses.replace(mixed, model=_with_disagreement(mixed.model), names_read=read)
    rules = rules_of(mixed)
    if mixed.initial.sum() != len(graph):
        raise ArgumentError(
            f"initial: the counts add up to {mixed.initial.sum()}, but the network has "
            f"{len(graph)} nodes. Give every species a count or a list of nodes."
        )
    return NetworkSystem(
        **{field.name: getattr(mixed, field.name) for field in dataclasses.fields(mixed)},
        network=graph,
        rules=rules,
        placement=placement,
        records_nodes=NODES in wanted,
    )


def has_own_disagreement(model: Model) -> bool:
    return DISAGREEMENT in (*model.species, *model.parameters, *model.observables)


def _well_mixed(model: Model, nodes: int, initial: Mapping[str, object] | None) -> System:
    if not model.keeps_total:  # the reaction at fault matters more than any count
        rules_of(System(model, nodes, np.full(len(model.species), nodes)))
    # Nodes are counted, even where the model's file gives amounts.
    return prepare(model, nodes if model.has_size else None, initial)


def _is_list(value: object) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def _placement(network: Network, model: Model, listed: Iterable[tuple[str, Any]]) -> Ints:
    placement = np.full(len(network), FREE)
    for name, labels in listed:
        for label in labels:
            if placement[node := network.find(label)] != FREE:
                raise ArgumentError(f"the node {quoted(label)} is listed twice. Keep one.")
            placement[node] = model.species.index(name)
    return placement


def _with_disagreement(model: Model) -> Model:
    if has_own_disagreement(model):
        raise ModelError(f"'{DISAGREEMENT}' would collide with a column of this result. Rename it.")
    content = {field.name: getattr(model, field.name) for field in dataclasses.fields(Model)}
    content["observables"] = {**model.observables, DISAGREEMENT: DISAGREEMENT}
    return WithDisagreement(**content)
