import subprocess
import sys
import tracemalloc

import mesoscopic as ms
import networkx as nx
import pytest


@pytest.mark.parametrize(
    ("family", "graph"),
    [
        *(("lattice", nx.grid_2d_graph(n, n, periodic=True)) for n in (1, 2, 3, 6)),
        *(("lattice:periodic=false", nx.grid_2d_graph(n, n)) for n in (1, 2, 5)),
        *((f"ring:degree={2 * k}", nx.circulant_graph(7, range(1, k + 1))) for k in (1, 2, 3)),
        *(("complete", nx.complete_graph(n)) for n in (1, 5)),
    ],
)
def test_regular_families_are_those_of_networkx(family, graph):
    assert ms.load_network(family, len(graph)).digest == ms.load_network(graph).digest


@pytest.mark.parametrize(
    ("family", "size", "degree"),
    [("lattice", 1500**2, 4), ("ring:degree=8", 10**6, 8), ("complete", 3000, 2999)],
)
def test_memory_follows_the_edges(family, size, degree):
    tracemalloc.start()
    try:
        network = ms.load_network(family, size)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 20 * size * degree
    assert (network.degrees == degree).all()
    assert (network.weights.sum(axis=0) == degree).all()


@pytest.mark.skipif(sys.platform != "linux", reason="limits the address space")
def test_what_cannot_fit_is_refused_and_a_smaller_one_is_built():
    script = """
import resource, scipy.sparse, mesoscopic as ms
ms.load_network("erdos_renyi:degree=4", 10)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 10**8,) * 2)
empty = scipy.sparse.coo_array((20_000_000,) * 2)
for source in ("erdos_renyi:degree=10", 10**7), ("ring:degree=10", 2 * 10**7), (empty,):
    try:
        ms.load_network(*source)
    except ms.InputError as error:
        print(error)
print(len(ms.load_network("erdos_renyi:degree=10", 1000)))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    random, regular, unforeseen, smaller = done.stdout.splitlines()
    assert "GB of memory" in random and "GB of memory" in regular
    assert "too little memory" in unforeseen
    assert smaller == "1000"


@pytest.mark.filterwarnings("error")
def test_a_slow_graph_is_announced_before_the_work():
    with pytest.raises(ms.ResultWarning, match=r"takes about \d+ seconds"):
        ms.load_network("barabasi_albert:degree=10", 10**6)
