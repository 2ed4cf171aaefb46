"""The noisy voter model on networks, beside SPoNet, and how the cost of an event scales.

Times are process times, but for the threads. The sides take turns, and each figure is a median.
"""

import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from statistics import median
from typing import Any

import mesoscopic as ms
import networkx as nx
import numpy as np
from mesoscopic.model.network.graph import Network

from benchmarks.measuring import header, row, timed

DEGREE, NOISE, ROUNDS = 10, 0.01, 3
MODEL = ms.load_model("pairwise").with_parameters({"s": NOISE, "c": 1})
TARGET = 3


def medians(*sides: Callable[[int], Any]) -> tuple[list[float], list[list[Any]]]:
    """Each side's seconds, and its results round by round. A side takes the round's number."""
    seconds: list[list[float]] = [[] for _ in sides]
    results: list[list[Any]] = [[] for _ in sides]
    for number in range(ROUNDS + 1):
        for side, spent, found in zip(sides, seconds, results, strict=True):
            start = time.process_time()
            found.append(side(number))
            spent.append(time.process_time() - start)
    return [median(spent[1:]) for spent in seconds], results  # the first round compiles


def ours(network: Any, times: Any, seed: int, model: Any = MODEL, **more: Any) -> Any:
    more.setdefault("threads", 1)
    return ms.simulate(model, times=times, network=network, seed=seed, **more)


def peer_paths(peer: Any, nodes: int, times: Any, seed: int) -> Any:
    """The count of the first opinion at each time, from a fifth of the nodes."""
    random = np.random.default_rng(seed)
    start = random.permutation(nodes) >= nodes // 5
    return (peer.simulate(times[-1], start, times, random)[1] == 0).sum(axis=1)


def beside_sponet(network: Network, end: float) -> bool:
    from sponet import CNVM, CNVMParameters

    nodes, weights, times = len(network), network.weights, np.linspace(0, end, 11)
    neighbours = np.split(weights.indices, weights.indptr[1:-1])
    peer = CNVM(CNVMParameters(num_opinions=2, network=neighbours, r=1, r_tilde=NOISE))
    start = {"X1": nodes // 5}
    (own, from_matrix, theirs), (paths, _, their_paths) = medians(
        lambda seed: ours(network, times, seed, initial=start)["X1"].to_numpy(),
        lambda seed: ours(weights, times, seed, initial=start),
        partial(peer_paths, peer, nodes, times),
    )
    # On a regular graph the mean share relaxes as in a well-mixed group. Its variance grows by
    # less than one for each event, and is forgotten at twice that rate.
    expected = nodes * (0.5 - 0.3 * np.exp(-2 * NOISE * times))
    bound = 5 * np.sqrt(nodes / 2 * np.minimum(times, 1 / (4 * NOISE)) / len(paths)) + 1
    agree = all((abs(np.mean(p, axis=0) - expected) < bound).all() for p in (paths, their_paths))
    ratio = f"{theirs / own:.1f}" + " (missed)" * (theirs / own < TARGET)
    row(f"{nodes:,}", f"{end:g}", f"{own:.2f} s", f"{theirs:.2f} s", ratio,
        f"{theirs / from_matrix:.1f}", "yes" if agree else "NO")  # fmt: skip
    return agree


def events_per_node(network: Network, end: float, model: Any, **more: Any) -> float:
    """Counted from every event of one run."""
    rows = ours(network, [0, end], 0, model, every_event=True, **more)
    return (len(rows) - 2) / len(network)


def cost_of_an_event(networks: dict[str, Network]) -> None:
    """Two runs of different lengths, so that the cost of starting one drops out."""
    header("Graph", "Nodes", "Largest degree", "ns an event, mass action", "ns an event, herding")
    for name, network in networks.items():
        costs = []
        for model, events in ((MODEL, 8e6), (ms.load_model("herding"), 1e6)):
            unit = min(1.0, 5e5 / len(network))
            event_rate = events_per_node(network, unit, model) / unit * len(network)
            # Short replicates, so that the event rate is still the one that was counted.
            runs = max(round(events / (event_rate * unit)), 1)
            (short, long), _ = medians(
                *(partial(ours, network, [end], model=model, replicates=runs) for end in (0, unit))
            )
            costs.append(f"{1e9 * (long - short) / (runs * event_rate * unit):.0f}")
        row(name, f"{len(network):,}", f"{network.degrees.max():,}", *costs)


def near_consensus(network: Network) -> None:
    header("Nodes", "Switching rate", "Events", "Attempts avoided", "ns an event")
    nodes, start = len(network), {"X2": 0}
    for noise in (1e-9, 1e-12):
        model = ms.load_model("ternary").with_parameters({"s": noise, "c": 0.1, "h": 1})
        end = 2e5 / (noise * nodes)
        events = events_per_node(network, end, model, initial=start) * nodes
        (short, long), _ = medians(
            *(partial(ours, network, [at], model=model, initial=start) for at in (0, end))
        )
        cost = 1e9 * (long - short) / events
        row(f"{nodes:,}", f"{noise:g}", f"{events:,.0f}", f"{1.1 * nodes * end:.0e}", f"{cost:.0f}")


def threads(network: Network, end: float) -> None:
    runs = [partial(ours, network, [end], 0, replicates=8, threads=count) for count in (1, 2)]
    one, two = np.median([[timed(run)[0] for run in runs] for _ in range(ROUNDS)], axis=0)
    row(f"{len(network):,}", f"{one:.2f} s", f"{two:.2f} s", f"{one / two:.2f}")


def memory(network: Network) -> None:
    tracemalloc.start()
    ours(network.weights, [1], 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    edges = network.weights.nnz // 2
    row(f"{len(network):,}", f"{edges:,}", f"{peak / 1e6:.0f} MB", f"{peak / edges:.0f}")


def regular(nodes: int, degree: int = DEGREE) -> Network:
    """Random rings laid over one another, which is far quicker than a random regular graph."""
    from scipy.sparse import coo_array

    random = np.random.default_rng(0)
    rings = np.array([random.permutation(nodes) for _ in range(degree // 2)])
    ends = rings.ravel(), np.roll(rings, 1, axis=1).ravel()
    joined = coo_array((np.ones(rings.size), ends), (nodes, nodes)).tocsr()
    return ms.load_network((joined + joined.T).astype(bool))


def main() -> bool:
    small, middle, large = regular(10**4), regular(10**5), regular(10**6)
    header("Nodes", "Time", "Mesoscopic", "SPoNet", "Ratio", "Ratio from a matrix", "Means agree")
    agree = [beside_sponet(small, 1000), beside_sponet(large, 10)]
    hubs = {n: ms.load_network(nx.barabasi_albert_graph(n, DEGREE // 2, 0)) for n in (10**4, 10**6)}
    cost_of_an_event(
        {"Regular, small": small, "Regular, middling": middle, "Regular, large": large}
        | {"Barabási-Albert, small": hubs[10**4], "Barabási-Albert, large": hubs[10**6]}
        | {"Star": ms.load_network(nx.star_graph(10**5 - 1))}
    )
    for network in (small, large):
        near_consensus(network)
    header("Nodes", "One thread", "Two threads", "Ratio")
    threads(small, 1000)
    threads(large, 5)
    header("Nodes", "Edges", "Peak memory", "Bytes an edge")
    for network in (middle, regular(10**5, 100), large):
        memory(network)
    return all(agree)


if __name__ == "__main__":
    raise SystemExit(0 if main() else "the two sides' statistics differ")
