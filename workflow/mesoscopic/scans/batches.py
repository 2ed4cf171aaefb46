"""Run one batch of a scan's points. A point that fails is recorded, and the others go on."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mesoscopic.diagnostics import REMARKS, Diagnostic
from mesoscopic.errors import FileError, InputError
from mesoscopic.methods.table import METHODS, advised
from mesoscopic.model.loading import load_model
from mesoscopic.model.model import Model
from mesoscopic.problems.distribution import MOMENTS
from mesoscopic.problems.options import Options
from mesoscopic.problems.problem import Problem
from mesoscopic.progress import Forecast, ignore, part_of
from mesoscopic.scans.jobs import log
from mesoscopic.scans.plan import recipe
from mesoscopic.scans.section import Scan
from mesoscopic.scans.stages.stage import Row, Tabulated, Task, solve_point
from mesoscopic.scans.stages.table import STAGES, VICSEK
from mesoscopic.scans.store import FilePath, opened, write_parts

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
    species, wanted = metadata["species"], getattr(scan, task.stage)
    if not points or not batch.startswith(recipe(model, species, scan, seed, task)):
        raise FileError("the model, the code or the grid changed during this run. Run it again.")

    def pose(point: dict[str, float]) -> Problem[Any]:
        assert model is not None
        return STAGES[task.stage].pose(scan.system_at(model, point), wanted, task.method)

    def run(point: dict[str, float], options: Options) -> tuple[Tabulated, list[Diagnostic]]:
        if model is None:
            from mesoscopic.scans.vicsek import run_point

            return run_point(scan, task.stage, point, options)
        result = solve_point(problem := pose(point), task.method, options, scan.policy)
        # What a method assumes is the same at every point, and is said before the run.
        # How the start was read is not the same.
        assumed = set(problem.system.assumptions()) - set(problem.system.start_warnings)
        diagnostics = [d for d in result.diagnostics if d.message not in assumed]
        return STAGES[task.stage].tabulate(result, wanted), diagnostics

    def warn_of_length(message: str) -> None:
        """The advice is for the last point."""
        if model:
            with suppress(InputError):
                instead = METHODS[task.method].cheaper.instead
                message = advised(message, pose(points[-1]), task.method, instead)
        log.warning("scan %s, a batch of %s by %s: %s", metadata["scan"], *task, message)

    fix = METHODS[task.method].cheaper.fix if model else "Fewer steps cost less."
    forecast, settings = Forecast(ignore, fix, warn_of_length), scan.options_for(task)
    keys = [point.pop("point") for point in points]
    rows: list[dict[str, Any]] = []

    def run_points() -> Iterator[Any]:
        for key, point in zip(keys, points, strict=True):
            progress = part_of(forecast, 1 / len(points))
            options = Options(**settings, seed=seed, threads=threads, progress=progress)
            try:
                (found, parts), diagnostics = run(point, options)
                for part in map(pa.table, parts):
                    if model and STAGES[task.stage].lists_species:
                        part = _with_all(species, part)
                    yield part.add_column(0, "point", [np.full(len(part), key)])
                results = _marked(found, diagnostics, task)
            except FileError:
                raise
            except InputError as error:
                lost = _quantities(model, task.stage)
                results = [Row(name, math.nan, math.nan, "failed", str(error)) for name in lost]
            rows.extend({"point": key, **row._asdict()} for row in results)
            where = ", ".join(f"{name} = {point[name]:g}" for name in metadata["axes"])
            log.info("%s: %s", where, f"{results[0].status} {results[0].note}" if results else "ok")

    stamp = metadata | {"kind": "batch", "stage": task.stage, "method": task.method, "points": keys}
    write_parts(details, run_points(), stamp, empty=pa.table({"point": pa.array([], pa.int64())}))
    # Written last: its presence says that the batch is complete.
    write_parts(summary, [pa.Table.from_pylist(rows, _SUMMARY)], stamp)


def _quantities(model: Model | None, stage: str) -> list[str]:
    """The summary's rows for a point that fails."""
    if model is None:
        return [f"{moment}_order" for moment in MOMENTS] if stage == "steady_state" else [stage]
    named = STAGES[stage].quantities
    return named(model) if named else [stage]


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


def _marked(rows: list[Row], diagnostics: list[Diagnostic], task: Task) -> list[Row]:
    """A point's rows with its diagnostics. A stage with no rows of its own gets one for them."""
    statuses = [found.status for found in diagnostics]
    faults = [status for status in statuses if status not in REMARKS]
    status = [*faults, *(remark for remark in REMARKS if remark in statuses), "ok"][0]
    if diagnostics and not rows:
        rows = [Row(task.stage, math.nan, math.nan)]
    note = " ".join(found.message for found in diagnostics)
    return [row._replace(status=status, note=note) for row in rows]
