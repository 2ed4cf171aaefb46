"""A scan's model, its points, and the tasks to do at each."""

import hashlib
import math
from collections.abc import Collection
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import ArgumentError, InputError, check_choice
from mesoscopic.methods.table import METHODS, methods_for
from mesoscopic.model.expression import evaluate
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.loading import BUILT_IN, load_model
from mesoscopic.model.model import Model
from mesoscopic.model.network.loading import Recipe, recipe_of
from mesoscopic.model.reactions import SIZE
from mesoscopic.model.yaml.document import Document
from mesoscopic.model.yaml.reader import IndexedModel
from mesoscopic.model.yaml.tree import Keys
from mesoscopic.problems.questions import Question
from mesoscopic.scans.keys import Range, values_of
from mesoscopic.scans.layout import find_file
from mesoscopic.scans.points import read_points
from mesoscopic.scans.section import Scan
from mesoscopic.scans.stages.stage import Task
from mesoscopic.scans.stages.table import STAGES, VICSEK, VICSEK_STAGES

_VICSEK_DEFAULTS = {"speed": 0.03, "radius": 1.0, "aligned": 0.0}
_VICSEK_NAMES = (SIZE, "box", "density", "noise", *_VICSEK_DEFAULTS)


@dataclass
class Grid:
    name: str
    scan: Scan
    document: Document

    def __post_init__(self) -> None:
        """Jobs run from elsewhere, so they get a network's file as it was found."""
        if self.recipe and self.recipe.file:
            file = {"file": str(self.find("network", str(self.recipe.file)))}
            settings = {name: f"{value:g}" for name, value in self.recipe.settings.items()}
            self.scan = self.scan.model_copy(update={"network": file | settings})

    @property
    def recipe(self) -> Recipe | None:
        with self.at("network"):
            return None if self.scan.network is None else recipe_of(self.scan.network)

    def at(self, *keys: str | int) -> AbstractContextManager[None]:
        return self.document.at("scans", self.name, *keys)

    def place(self, *keys: str) -> str:
        return self.document.place(("scans", self.name, *keys))

    def find(self, key: str, written: str) -> Path:
        return find_file(written, self.document.origin(("scans", self.name, key))[0])

    @cached_property
    def source(self) -> str:
        written = self.scan.model
        return written if written in (VICSEK, *BUILT_IN) else str(self.find("model", written))

    @cached_property
    def model(self) -> Model | None:
        """None for Vicsek, which has no reactions."""
        with self.at("model"):
            return None if self.source == VICSEK else load_model(self.source)

    @cached_property
    def tasks(self) -> list[Task]:
        if self.model is None:
            return [Task(key, VICSEK) for key in VICSEK_STAGES if getattr(self.scan, key)]
        stages = [stage for key, stage in STAGES.items() if getattr(self.scan, key)]
        return [Task(s.key, method) for s in stages for method in self._methods_for(s.question)]

    def _methods_for(self, question: Question) -> list[str]:
        """Those of the scan's methods that answer it, or failing those the first that can."""
        assert self.model is not None
        named = [name for name in dict.fromkeys(self.scan.methods) if name in methods_for(question)]
        if self.scan.network is not None:
            return named or ["ssa"]
        able = [name for name in methods_for(question) if METHODS[name].follows_events]
        return named or (able[:1] if self.model.events and able else [question.default])

    @cached_property
    def columns(self) -> dict[str, Floats]:
        """Every parameter's value at every point."""
        factors = self._factors()
        lengths = [len(next(iter(factor.values()))) for factor in factors]
        count = math.prod(lengths)
        with self.at():
            limits.check("points", count, limits.GRID_POINTS, "Split the scan.")
        columns: dict[str, Floats] = {}
        for i, factor in enumerate(factors):
            index = np.arange(count) // math.prod(lengths[i + 1 :]) % lengths[i]
            columns |= {name: values[index] for name, values in factor.items()}
        defaults = _VICSEK_DEFAULTS if self.model is None else {**self.model.parameters}
        family = self.recipe.defaults if self.recipe else {}
        defaults = defaults | {name: value for name, value in family.items() if value is not None}
        with self.at():
            self._check_complete(columns.keys())
            cells = count * len(columns.keys() | defaults.keys())
            limits.check("values in the grid", cells, limits.VALUES_IN_MEMORY, "Split the scan.")
        derived = self.model.derived if self.model else {}
        following = {name: expr for name, expr in derived.items() if name not in columns}
        columns = {name: np.full(count, value) for name, value in defaults.items()} | columns
        for name, expr in following.items():
            columns[name] = evaluate(expr, columns)
        return {name: columns[name] for name in self._known_names if name in columns}

    @cached_property
    def species(self) -> list[str]:
        """All that the model has at any point, since a parameter may set their number."""
        model = self.model
        found = dict.fromkeys(model.species if model else ())
        if isinstance(model, IndexedModel):
            names = sorted(model.structure)
            for row in np.unique(np.column_stack([self.columns[name] for name in names]), axis=0):
                with suppress(InputError):  # a bad point is reported when it runs
                    changed = model.with_parameters(dict(zip(names, row, strict=True)))
                    found |= dict.fromkeys(changed.species)
        return list(found)

    @cached_property
    def keys(self) -> Ints:
        """A hash of each point's content, by which its results are filed."""
        names = sorted(self.columns)
        columns = [self.columns[name] for name in names] or [np.zeros(1)]
        rows = np.column_stack(columns).astype("<f8")
        start = repr(names).encode()
        hashes = (hashlib.blake2b(start + row.tobytes(), digest_size=8).digest() for row in rows)
        return np.frombuffer(b"".join(hashes), dtype="<i8")

    @cached_property
    def _known_names(self) -> list[str]:
        if self.model is None:
            return list(_VICSEK_NAMES)
        family = self.recipe.defaults if self.recipe else {}
        for name in family.keys() & {*self.model.parameters, *self.model.species}:
            with self.at("network"):
                raise ArgumentError(f"{name} is a name in the model and in the family. Rename it.")
        return [*filter(None, [self.model.size_name]), *self.model.parameters, *family]

    def _factors(self) -> list[dict[str, Floats]]:
        """The sets of columns whose rows are combined in every way."""
        scan = self.scan
        factors: list[tuple[Keys, dict[str, Floats]]] = [
            (("parameters", name), {name: np.array([value])})
            for name, value in scan.parameters.items()
        ]
        if self.recipe and self.recipe.family:
            given = self.recipe.settings.items()
            factors += [(("network",), {name: np.array([value])}) for name, value in given]
        with self.at("points"):
            if isinstance(scan.points, str):
                table = read_points(self.find("points", scan.points), self._known_names)
                factors.append((("points",), table))
            elif scan.points:
                names = scan.points[0].keys()
                if not names or any(point.keys() != names for point in scan.points):
                    raise ArgumentError("every point must give the same parameters, one at least.")
                table = {name: np.array([p[name] for p in scan.points]) for name in names}
                factors.append((("points",), table))
        for name, axis in scan.grid.items():
            values = values_of(axis)
            is_count = name == SIZE and isinstance(axis, Range)
            factors.append((("grid", name), {name: values.round() if is_count else values}))

        seen: set[str] = set()
        for keys, factor in factors:
            with self.at(*keys):
                for name in factor:
                    check_choice("parameter", name, self._known_names)
                    if name in seen:
                        raise ArgumentError(f"{name} is set twice in this scan. Keep one.")
                    seen.add(name)
        return [_without_repeats(factor) for _, factor in factors]

    def _check_complete(self, given: Collection[str]) -> None:
        needed = [SIZE, "noise"] if self.model is None else [SIZE] * self.model.needs_size
        if self.recipe and self.model:
            unset = [name for name, value in self.recipe.defaults.items() if value is None]
            needed = [SIZE, *unset] if self.recipe.family else []
        for name in needed:
            if name not in given:
                example = {"degree": 4, "rewiring": 0.1}.get(name, 50)
                raise ArgumentError(
                    f"{name} is missing. Add it to the grid, as in `{name}: [{example}]`."
                )
        if self.model is None and ("box" in given) == ("density" in given):
            raise ArgumentError("give either box or density, and not both.")


def _without_repeats(columns: dict[str, Floats]) -> dict[str, Floats]:
    firsts = np.unique(np.column_stack(list(columns.values())), axis=0, return_index=True)[1]
    return {name: values[np.sort(firsts)] for name, values in columns.items()}
