"""Run one batch of a scan's points. A point that fails is recorded, and the others go on."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesoscopic.errors import FileError, InputError, ResultWarning
from mesoscopic.model.loading import load_model
from mesoscopic.study.jobs import log
from mesoscopic.study.methods import backend
from mesoscopic.study.plan import recipe
from mesoscopic.study.points import ReactionPoints
from mesoscopic.study.scans import VICSEK, Scan
from mesoscopic.study.stages import Row, Task
from mesoscopic.study.store import FilePath, opened, write_parts

_SUMMARY = pa.schema(
    {"point": pa.int64(), "quantity": pa.string(), "value": pa.float64(), "stderr": pa.float64()}
    | {"status": pa.string(), "note": pa.string()}
)


def run_batch(
    grid: FilePath, task: Task, batch: str, threads: int, summary: FilePath, details: FilePath
) -> None:
    with opened(grid) as (file, metadata):
        names = [name for name in file.schema_arrow.names if not name.startswith("batch:")]
        table = file.read([*names, task.column])
    points = table.filter(pc.equal(table[task.column], batch)).select(names).to_pylist()
    scan, seed = Scan.model_validate(metadata["settings"]), metadata["seed"]
    model = None if task.method == VICSEK else load_model(metadata["source"])
    if not points or not batch.startswith(recipe(model, scan, seed, task)):
        raise FileError("the model, the code or the grid changed during this run. Run it again.")
    if model is None:
        worker = backend(VICSEK).FlockPoints(scan, seed, threads)
    else:
        worker = ReactionPoints(model, scan, task.method, seed, threads)

    keys = [point.pop("point") for point in points]
    rows: list[dict[str, Any]] = []

    def run_points() -> Iterator[Any]:
        for key, point in zip(keys, points, strict=True):
            try:
                with warnings.catch_warnings(record=True, action="always") as caught:
                    outcome = getattr(worker, task.stage)(point)
                    for columns in outcome.details:
                        part = pa.table(columns)
                        yield part.add_column(0, "point", [np.full(len(part), key)])
                asides = [str(w.message) for w in caught if w.category is ResultWarning]
                results = [
                    r._replace(note=" ".join([r.note, *asides]).strip()) for r in outcome.rows
                ]
            except FileError:
                raise
            except InputError as error:
                quantities = worker.quantities(task.stage)
                results = [
                    Row(name, math.nan, math.nan, "failed", str(error)) for name in quantities
                ]
            rows.extend({"point": key, **row._asdict()} for row in results)
            where = ", ".join(f"{name} = {point[name]:g}" for name in metadata["axes"])
            log.info("%s: %s", where, f"{results[0].status} {results[0].note}" if results else "ok")

    stamp = metadata | {"stage": task.stage, "method": task.method, "points": keys}
    write_parts(details, run_points(), stamp, empty=pa.table({"point": pa.array([], pa.int64())}))
    # Written last: its presence says that the batch is complete.
    write_parts(summary, [pa.Table.from_pylist(rows, _SUMMARY)], stamp)
