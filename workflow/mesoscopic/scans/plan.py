"""Which jobs a scan needs.

Points are run in batches, each filed under a hash of its recipe and its points. The recipe holds
the code, the model, the seed and the settings, so a result never outlives any of them. A point that
a finished batch already holds stays there, and only the others are given new batches.
"""

import math
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mesoscopic.methods.table import METHODS
from mesoscopic.model.model import Model
from mesoscopic.model.yaml.document import Section
from mesoscopic.model.yaml.reader import IndexedModel
from mesoscopic.model.yaml.writer import describe
from mesoscopic.problems.provenance import provenance
from mesoscopic.scans.digests import code_digest, digest
from mesoscopic.scans.grid import Grid
from mesoscopic.scans.networks import network_content
from mesoscopic.scans.section import Scan
from mesoscopic.scans.stages.stage import Task
from mesoscopic.scans.stages.table import STAGES, VICSEK
from mesoscopic.scans.store import read_metadata, write_table

_LARGEST_BATCH = 1000


def recipe(model: Model | None, species: list[str], scan: Scan, seed: int, task: Task) -> str:
    """A hash of all, apart from the point itself, that a result depends on."""
    method, wanted = METHODS.get(task.method), getattr(scan, task.stage)
    if isinstance(wanted, Section):
        options = STAGES[task.stage].question.options if method else ()
        wanted = wanted.model_dump(exclude=set(options))  # those that count are added below
    structure = model and describe(model) | {"name": None, "parameters": sorted(model.parameters)}
    if structure and isinstance(model, IndexedModel):
        columns = STAGES[task.stage].lists_species and species
        structure |= {"written": model.written, "columns": columns}
    return digest(
        task,
        structure,
        [scan.initial, wanted, scan.options_for(task), scan.validation],
        [scan.network and network_content(scan.network), sorted(scan.record)],
        seed if method is None or method.is_random else None,
        code_digest("scans.batches", without=unused_modules(task)),
    )


def unused_modules(task: Task) -> frozenset[str]:
    """Those of the other methods and stages, which a batch imports only to list them.

    The import contracts keep any of these modules from using another.
    """
    stages = {key: s.pose.__module__.removeprefix("mesoscopic.") for key, s in STAGES.items()}
    methods = {name: f"methods.{name}" for name in METHODS} | {VICSEK: "scans.vicsek"}
    references = METHODS[task.method].references if task.method in METHODS else ()
    used = {stages.get(task.stage), *(methods[name] for name in (task.method, *references))}
    return frozenset({*stages.values(), *methods.values()} - used)


def _fewest_points(scan: Scan, task: Task) -> int:
    """A job takes a second or two to start, which cheap points repay only in numbers."""
    method = METHODS.get(task.method)
    if method is None:
        return 1
    if task.stage in ("bifurcation", "phase_portrait"):  # seconds a point, by any method
        return 8
    is_quick = method.is_quick and not scan.network
    if not method.is_random:
        return 500 if is_quick else 8
    return 8 if is_quick or task.stage == "trajectories" else 1


def batch_path(folder: Path, task: Task, batch: str, part: str) -> Path:
    return folder / "batches" / task.stage / task.method / f"{batch}.{part}.parquet"


class Plan:
    def __init__(self, grid: Grid, seed: int, folder: Path) -> None:
        self.grid, self.seed, self.folder = grid, seed, folder

    @cached_property
    def batches(self) -> dict[Task, dict[str, Any]]:
        """For each task, the rows of the grid that each batch supplies."""
        return {task: self._assign(task) for task in self.grid.tasks}

    @cached_property
    def metadata(self) -> dict[str, Any]:
        """The stamp on all of the scan's tables."""
        grid = self.grid
        varying = [name for name, values in grid.columns.items() if np.ptp(values)]
        fixed = {name: float(v[0]) for name, v in grid.columns.items() if name not in varying}
        settings = grid.scan.model_dump(by_alias=True, exclude={"threads", "batch_size"})
        stamp = provenance(grid.model, self.seed, scan=grid.name, settings=settings, axes=varying)
        return stamp | {
            "parameters": fixed,
            "source": grid.source,
            "species": grid.species,
            "model": stamp["model"] or grid.source,
        }

    @cached_property
    def fingerprint(self) -> str:
        """Changes exactly when the grid's table would."""
        names = [sorted(batches) for batches in self.batches.values()]
        return digest(self.metadata, self.grid.keys.tobytes().hex(), names)

    @cached_property
    def derivation(self) -> dict[str, Any]:
        """The model, and the first point for the derivation's numerical examples."""
        model, first = self.grid.model, {k: float(v[0]) for k, v in self.grid.columns.items()}
        assert model is not None
        count = first.get("N", 0) if model.has_size else 0
        whole_size = int(count) if 1 <= count < 1e15 else None
        return {
            "source": self.grid.source,
            "parameters": {name: first[name] for name in model.parameters},
            "size": first.get(model.size_name or "") if model.units else whole_size,
        }

    def check_stored(self) -> None:
        """Raise an error if a finished batch or a table is damaged."""
        self.files("summary")
        for path in self.folder.glob("*.parquet"):
            read_metadata(path)

    def has_made(self, table: str) -> bool:
        """Whether a table is on disk, and came from this plan."""
        path = self.folder / f"{table}.parquet"
        return path.exists() and read_metadata(path).get("plan") == self.fingerprint

    def is_outdated(self) -> bool:
        """Whether tables of another plan are on disk.

        A grid that is merely missing is not made again, since Snakemake would rerun every batch.
        """
        for table in ("grid", "summary"):
            if (self.folder / f"{table}.parquet").exists():
                return not self.has_made(table)
        return False

    def files(self, part: str, stage: str | None = None) -> list[str]:
        return [
            str(batch_path(self.folder, task, batch, part))
            for task, batches in self.batches.items()
            if stage in (None, task.stage)
            for batch in sorted(batches)
        ]

    def write(self, path: str | Path) -> None:
        import pyarrow as pa

        columns: dict[str, Any] = dict(self.grid.columns)
        size = columns.get("N")
        if size is not None and (size == size.round()).all() and np.abs(size).max() < 2**62:
            columns["N"] = size.astype(np.int64)
        columns["point"] = self.grid.keys
        for task, batches in self.batches.items():
            names = columns[task.column] = np.empty(len(self.grid.keys), dtype=object)
            for batch, rows in batches.items():
                names[rows] = batch
        stamp = self.metadata | {"kind": "grid", "plan": self.fingerprint}
        write_table(path, pa.table(columns), stamp)

    def _assign(self, task: Task) -> dict[str, Any]:
        grid, keys = self.grid, self.grid.keys
        prefix = recipe(grid.model, grid.species, grid.scan, self.seed, task)
        order, waiting, batches = keys.argsort(), np.ones(len(keys), bool), {}
        pattern = batch_path(self.folder, task, f"{prefix}-*", "summary")
        for path in sorted(pattern.parent.glob(pattern.name)):
            batch = path.name.split(".")[0]
            held = np.array(read_metadata(path)["points"], dtype=np.int64)
            rows = order[np.searchsorted(keys, held, sorter=order).clip(max=len(keys) - 1)]
            rows = rows[(keys[rows] == held) & waiting[rows]]
            if len(rows) and batch_path(self.folder, task, batch, "details").exists():
                batches[batch], waiting[rows] = rows, False

        least = _fewest_points(grid.scan, task)
        size = grid.scan.batch_size or min(max(math.ceil(len(keys) / 8), least), _LARGEST_BATCH)
        rest = np.flatnonzero(waiting)
        for rows in (rest[first : first + size] for first in range(0, len(rest), size)):
            batches[f"{prefix}-{digest(keys[rows].tolist())}"] = rows
        return batches
