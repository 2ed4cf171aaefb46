"""GraphML: its nodes, and its edges with their directions and weights.

networkx's reader would lose the nodes of nested graphs, and default weights that are for "all".
"""

from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from mesoscopic import limits, tables
from mesoscopic.diagnostics import warn
from mesoscopic.errors import FileError, located, quoted
from mesoscopic.files import plain, read_xml
from mesoscopic.model.network.graph import Network, from_edges

_NUMERIC = ("int", "integer", "long", "float", "double")


def read_graphml(path: Path) -> Network:
    root = read_xml(path, limits.DATA_BYTES, _tree)
    graphs = root.findall("{*}graph")
    keys = [key for key in root.findall("{*}key") if key.get("for", "all") in ("edge", "all")]
    weight_keys = [key for key in keys if _name(key).lower() == "weight"]
    with located(path):
        if not graphs:
            raise FileError("this is not readable GraphML (it has no graph). Save it again.")
        if graphs[0].find(".//{*}hyperedge") is not None:
            raise FileError("a hyperedge joins more than two nodes. Write an edge for each pair.")
        edges, directed = [], []
        for edge, is_directed in _edges(graphs[0]):
            edges.append(edge)
            directed.append(is_directed)
        nodes = [_required(node, "id") for node in graphs[0].iterfind(".//{*}node")]
        ends = [_required(edge, side) for edge in edges for side in ("source", "target")]
        index = {label: i for i, label in enumerate(dict.fromkeys(nodes + ends))}
        pairs = np.array([index[end] for end in ends], np.int64).reshape(-1, 2)
        weights = np.fromiter(_weights(edges, weight_keys), float)
        network = from_edges(pairs, weights, list(index), directed, file=path.name)
    for note in _notes(graphs, edges, [] if weight_keys else keys):
        warn(f"{path}: {note}")
    return network


def _tree(text: str) -> Element:
    if "<!ENTITY" in text:
        raise FileError("GraphML has no use for XML entities. Remove them.")
    try:
        return fromstring(text)
    except ParseError as error:
        raise FileError(f"this is not readable GraphML ({error}). Save it again.") from None


def _name(key: Element) -> str:
    return key.get("attr.name", key.get("id", "")).strip()


def _required(element: Element, attribute: str) -> str:
    if attribute not in element.attrib:
        kind = element.tag.rpartition("}")[2]
        raise FileError(f"the {kind} {quoted(element.attrib)} has no {attribute}. Give it one.")
    return element.attrib[attribute]


def _edges(whole: Element) -> Iterator[tuple[Element, bool]]:
    """With those of the graphs inside it, and whether each is directed."""
    waiting = [(whole, False)]
    for graph, is_directed in waiting:
        if "edgedefault" in graph.attrib:
            is_directed = graph.attrib["edgedefault"].strip().lower() == "directed"
        waiting += [(inner, is_directed) for inner in graph.iterfind("*/{*}graph")]
        for edge in graph.iterfind("{*}edge"):
            yield edge, edge.get("directed", str(is_directed)).strip().lower() in ("true", "1")


def _weights(edges: list[Element], keys: list[Element]) -> Iterator[float]:
    ids = {key.get("id") for key in keys}  # networkx writes a key for each type of number
    keys = sorted(keys, key=lambda key: key.get("for") != "edge")
    default = next(filter(None, (key.findtext("{*}default") for key in keys)), "1")
    for edge in edges:
        given = (data.text or "" for data in edge.iterfind("{*}data") if data.get("key") in ids)
        text = next(given, default)
        try:
            yield float(plain(text))
        except ValueError:
            raise FileError(
                f"the edge from {quoted(edge.get('source'))} to {quoted(edge.get('target'))} has "
                f"the weight {quoted(text)}. Make it a number."
            ) from None


def _notes(graphs: list[Element], edges: list[Element], keys: list[Element]) -> Iterator[str]:
    """What was left out or assumed. Any of `keys` might have been meant as the weight."""
    if len(graphs) > 1:
        yield f"only the first of {len(graphs)} graphs is read. Keep one in each file."
    if groups := [node.get("id") for node in graphs[0].iterfind(".//{*}graph/..")]:
        yield (
            f"nested graphs are read as part of the whole, and {tables.listing('group', groups)} "
            "kept among the nodes. If a group is no individual, put its contents in its place."
        )
    used = {data.get("key") for edge in edges for data in edge.iterfind("{*}data")}
    numbers = [key for key in keys if key.get("attr.type") in _NUMERIC and key.get("id") in used]
    if numbers:
        yield (
            f"{tables.listing('attribute', [_name(key) for key in numbers])} passed over. Call an "
            "attribute weight if it holds the weights, or else remove it."
        )
