"""Run one batch of a scan's points. A point that fails is recorded, and the others go on."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesoscopic.diagnostics import Diagnostic, collecting
from mesoscopic.errors import FileError, InputError
from mesoscopic.model.loading import load_model
from mesoscopic.model.model import Model
from mesoscopic.progress import Forecast, Progress, ignore, part_of
from mesoscopic.questions.methods.table import VICSEK, Method
from mesoscopic.questions.options import Options
from mesoscopic.scans.jobs import log
from mesoscopic.scans.plan import recipe
from mesoscopic.scans.section import Scan
from mesoscopic.scans.stages.stage import Point, PointResult, Row, Task
from mesoscopic.scans.stages.table import STAGES
from mesoscopic.scans.store import FilePath, opened, write_parts

_SUMMARY = pa.schema(
    {"point": pa.int64(), "quantity": pa.string(), "value": pa.float64(), "stderr": pa.float64()}
    | {"status": pa.string(), "note": pa.string()}
)


class _Worker(Protocol):
    def run(self, point: dict[str, float], options: Options) -> PointResult: ...

    @property
    def quantities(self) -> list[str]:
        """The summary's rows for a point that fails."""


@dataclass
class _ReactionWorker:
    model: Model
    scan: Scan
    task: Task

    def run(self, point: dict[str, float], options: Options) -> PointResult:
        here = Point(self.scan.system_at(self.model, point), self.task.method, options)
        return STAGES[self.task.stage].run(here, getattr(self.scan, self.task.stage))

    @property
    def quantities(self) -> list[str]:
        named = STAGES[self.task.stage].quantities
        return named(self.model) if named else [self.task.stage]


def _worker(model: Model | None, scan: Scan, task: Task) -> _Worker:
    if model is not None:
        return _ReactionWorker(model, scan, task)
    from mesoscopic.scans.vicsek import VicsekWorker

    return VicsekWorker(scan, task.stage)


def run_batch(
    grid: FilePath, task: Task, batch: str, threads: int, summary: FilePath, details: FilePath
) -> None:
    with opened(grid) as (file, metadata):
        names = [name for name in file.schema_arrow.names if not name.startswith("batch:")]
        table = file.read([*names, task.column])
    points = table.filter(pc.equal(table[task.column], batch)).select(names).to_pylist()
    scan, seed = Scan.model_validate(metadata["settings"]), metadata["seed"]
    model = None if task.method == VICSEK else load_model(metadata["source"])
    species = metadata["species"]
    if not points or not batch.startswith(recipe(model, species, scan, seed, task)):
        raise FileError("the model, the code or the grid changed during this run. Run it again.")

    worker, settings = _worker(model, scan, task), scan.options_for(task)
    forecast = _forecast(metadata["scan"], task, scan.method_of(task))
    keys = [point.pop("point") for point in points]
    rows: list[dict[str, Any]] = []

    def run_points() -> Iterator[Any]:
        for key, point in zip(keys, points, strict=True):
            progress = part_of(forecast, 1 / len(points))
            options = Options(**settings, seed=seed, threads=threads, progress=progress)
            try:
                with collecting() as diagnostics:
                    result = worker.run(point, options)
                    for columns in result.details:
                        part = pa.table(columns)
                        if model and STAGES[task.stage].lists_species:
                            part = _with_all(species, part)
                        yield part.add_column(0, "point", [np.full(len(part), key)])
                results = _marked(result.rows, diagnostics, task)
            except FileError:
                raise
            except InputError as error:
                results = [
                    Row(q, math.nan, math.nan, "failed", str(error)) for q in worker.quantities
                ]
            rows.extend({"point": key, **row._asdict()} for row in results)
            where = ", ".join(f"{name} = {point[name]:g}" for name in metadata["axes"])
            log.info("%s: %s", where, f"{results[0].status} {results[0].note}" if results else "ok")

    stamp = metadata | {"stage": task.stage, "method": task.method, "points": keys}
    write_parts(details, run_points(), stamp, empty=pa.table({"point": pa.array([], pa.int64())}))
    # Written last: its presence says that the batch is complete.
    write_parts(summary, [pa.Table.from_pylist(rows, _SUMMARY)], stamp)


def _with_all(species: list[str], part: Any) -> Any:
    """Where a parameter sets the number of species, those that a point lacks are left empty."""
    own = [name for name in part.column_names if name in species]
    if len(own) in (0, len(species)):
        return part
    first, empty = part.column_names.index(own[0]), pa.nulls(len(part), part[own[0]].type)
    rest = part.drop_columns(own)
    for offset, name in enumerate(species):
        rest = rest.add_column(first + offset, name, part[name] if name in own else [empty])
    return rest


def _forecast(scan: str, task: Task, method: Method | None) -> Progress:
    def tell(message: str) -> None:
        log.warning("scan %s, a batch of %s by %s: %s", scan, *task, message)

    return Forecast(ignore, method.cheaper if method else "Fewer steps cost less.", tell)


def _marked(rows: list[Row], diagnostics: list[Diagnostic], task: Task) -> list[Row]:
    """A point's rows with its doubts. A stage with no rows of its own gets one to hold them."""
    faults = [
        found.status for found in diagnostics if found.status not in ("ok", "quasi_stationary")
    ]
    remarks = [found.status for found in diagnostics if found.status == "quasi_stationary"]
    if faults and not rows:
        rows = [Row(task.stage, math.nan, math.nan)]
    status, note = [*faults, *remarks, "ok"][0], " ".join(found.message for found in diagnostics)
    return [row._replace(status=status, note=note) for row in rows]
