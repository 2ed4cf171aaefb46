"""From whatever a user gives as `network` to a Network."""

import re
import unicodedata
import zipfile
from collections.abc import Mapping
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mesoscopic.errors import ArgumentError, FileError, check_choice, located, quoted, suggestion
from mesoscopic.model.network.edge_lists import read_edge_list
from mesoscopic.model.network.families import FAMILIES, generate
from mesoscopic.model.network.graph import Network, from_matrix, from_networkx
from mesoscopic.model.network.graphml import read_graphml
from mesoscopic.model.network.memory import room_for
from mesoscopic.model.parser import number, whole

_WITH_SETTINGS = re.compile(r"(.+?)(?::\s*(\w+\s*=[^/\\]*|degree=.*)|\((\w+\s*=.*)\))")
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_OTHER_FORMATS = (".gml", ".gexf", ".net", ".dot", ".gv", ".json", ".adjlist", ".npy", ".gz")


class Recipe(NamedTuple):
    """A family or a file, and the settings that were given for it."""

    family: str | None
    file: Path | None
    settings: dict[str, float]

    @property
    def defaults(self) -> Mapping[str, float | None]:
        return FAMILIES[self.family].defaults if self.family else {}

    def build(self, size: object) -> Network:
        if self.file is not None:
            directed = self.settings.get("directed")
            stamp = self.file.stat() if self.file.is_file() else None
            version = stamp and (stamp.st_mtime_ns, stamp.st_size, stamp.st_ino)
            return _read(self.file, None if directed is None else bool(directed), version)
        if size is None:
            raise ArgumentError(
                f"the family {self.family} needs the number of nodes: give size=100, or -N 100 "
                "on the command line."
            )
        for name, default in self.defaults.items():
            if default is None and name not in self.settings:
                raise ArgumentError(
                    f"the family {self.family} needs its {name}, as in "
                    f"{self.family}:{name}={4 if name == 'degree' else 0.1}."
                )
        values: dict[str, Any] = {**self.defaults, **self.settings}
        return generate(self.family, whole("the size N", size), **values)


def load_network(source: Any, size: object = None) -> Network:
    """A networkx graph, a matrix, a file or a family. Any `size` must be its number of nodes."""
    from scipy import sparse

    with located("network"), room_for():
        if isinstance(source, Network):
            network = source
        elif isinstance(source, Recipe):
            network = source.build(size)
        elif isinstance(source, str | PathLike | Mapping):
            network = recipe_of(source).build(size)
        elif sparse.issparse(source) or isinstance(source, np.ndarray):
            network = from_matrix(source)
        elif hasattr(source, "is_directed") and hasattr(source, "adj"):
            network = from_networkx(source)
        else:
            raise ArgumentError(
                "expected a networkx graph, a SciPy sparse matrix, a file or a family's name, not "
                f"{quoted(source)}."
            )
        if size is not None and whole("the size N", size) != len(network):
            raise ArgumentError(
                f"there are {len(network)} nodes, but the size is {size}. Leave the size out."
            )
    return network


def recipe_of(source: str | PathLike[str] | Mapping[str, Any]) -> Recipe:
    """From "ring", "ring:degree=4", "edges.csv:directed=true", or the same as a mapping."""
    if isinstance(source, Mapping):
        settings = dict(source)
        named = [key for key in ("family", "file") if key in settings]
        if len(named) != 1:
            raise ArgumentError("give either a family or a file, as in {'family': 'ring'}.")
        name = str(settings.pop(named[0]))
        family = _plain_name(name) if named == ["family"] else None
    else:
        name, settings = _split(str(source))
        is_file = isinstance(source, PathLike) or _plain_name(name) not in FAMILIES
        family = None if is_file else _plain_name(name)
        if is_file and not (Path(name).suffix or Path(name).expanduser().is_file()):
            raise FileError(
                f"{quoted(name)} is neither a file nor a family. {suggestion(name, FAMILIES)}"
            )
    if family is not None:
        check_choice("family", family, FAMILIES)
    values = {}
    for key, value in settings.items():
        check_choice("setting", key, FAMILIES[family].defaults if family else ["directed"])
        with located(key):
            values[key] = _TRUTH[text] if (text := str(value).lower()) in _TRUTH else number(value)
    return Recipe(family, None if family else Path(name).expanduser(), values)


def _split(text: str) -> tuple[str, dict[str, str]]:
    found = _WITH_SETTINGS.fullmatch(text.strip())
    if not found or Path(text).is_file():
        return text, {}
    pairs = [item.partition("=") for item in (found[2] or found[3]).split(",")]
    settings = {name.strip(): value.strip() for name, _, value in pairs}
    if len(settings) < len(pairs):
        raise ArgumentError(f"{quoted(text)} gives a setting twice. Keep one.")
    return found[1].strip(), settings


def _plain_name(name: str) -> str:
    """Erdős-Rényi is erdos_renyi."""
    letters = "".join(c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    return re.sub(r"[-–\s]+", "_", letters.strip().lower()).replace("square_lattice", "lattice")


@lru_cache(maxsize=1)  # a scan asks for the same one at point after point
def _read(path: Path, directed: bool | None, version: object) -> Network:
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise FileError(f"{path}: this format is not supported. Save an edge list or GraphML.")
    if suffix not in (".graphml", ".xml", ".mtx", ".npz"):
        return read_edge_list(path, directed)
    if directed is not None:
        raise ArgumentError(f"{path} says itself whether it is directed. Leave `directed` out.")
    return _read_matrix(path) if suffix in (".mtx", ".npz") else read_graphml(path)


def _read_matrix(path: Path) -> Network:
    from scipy import sparse
    from scipy.io import mmread

    with located(path):
        try:
            matrix = mmread(path) if path.suffix.lower() == ".mtx" else sparse.load_npz(path)
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise FileError(f"this is not a readable matrix ({error}). Save it again.") from None
        return from_matrix(matrix, file=path.name)
