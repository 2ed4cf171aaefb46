"""Join a scan's batches into its tables, in the grid's order whatever the batching was."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mesoscopic.methods.table import METHODS
from mesoscopic.scans.jobs import SUMMED_UP, log
from mesoscopic.scans.stages.stage import Task
from mesoscopic.scans.store import FilePath, opened, read_table, write_parts, write_table
from mesoscopic.scans.summaries.agreement import degrees_of_freedom, paired
from mesoscopic.scans.summaries.flags import flag_lines, read_flags
from mesoscopic.validation.comparison import is_significant
from mesoscopic.validation.policy import DEFAULT

ROWS_AT_ONCE = 1_000_000


def _by_task(paths: Sequence[FilePath]) -> dict[Task, dict[str, Path]]:
    files: dict[Task, dict[str, Path]] = {}
    for path in map(Path, paths):
        task = Task(path.parents[1].name, path.parent.name)
        files.setdefault(task, {})[path.name.split(".")[0]] = path
    return files


def _parameters(grid: pd.DataFrame) -> list[str]:
    return list(grid.columns[: list(grid.columns).index("point")])


def gather_summary(grid_path: FilePath, batches: Sequence[FilePath], output: FilePath) -> None:
    grid = read_table(grid_path)
    metadata, grid.attrs = grid.attrs, {}
    position, parts = pd.Index(grid["point"]), []
    for task, files in _by_task(batches).items():
        supplier = grid[task.column].to_numpy()
        for batch, path in files.items():
            with opened(path) as (file, _):
                part = file.read().to_pandas()
            part.insert(0, "row", position.get_indexer(part.pop("point")))
            part.insert(1, "method", pd.Series(task.method, part.index, dtype="str"))
            parts.append(part[(part["row"] >= 0) & (supplier[part["row"]] == batch)])
    rows = pd.concat(parts).sort_values("row", kind="stable", ignore_index=True)
    _flag_missed_states(rows, degrees_of_freedom(metadata["settings"]))
    points = grid[_parameters(grid)].iloc[rows.pop("row")].reset_index(drop=True)
    summary = pd.concat([points, rows], axis=1)
    write_table(output, summary, metadata | {"kind": "summary"})
    for line in flag_lines(metadata["scan"], read_flags(output)):
        log.warning("%s", line, extra=SUMMED_UP)


def _flag_missed_states(rows: pd.DataFrame, freedom: int) -> None:
    """Runs that all stay in one metastable state agree with each other, and are all wrong."""
    sampled = [name for name, method in METHODS.items() if method.is_random]
    is_sampled = rows["method"].isin(sampled) & (rows["status"] == "ok")
    is_exact = rows["method"] == "master"
    if not (is_sampled.any() and is_exact.any()):
        return
    pairs = paired(rows[is_sampled | is_exact], ["row"])
    means = pairs[
        pairs["quantity"].str.startswith("mean_") & pairs["reference_method"].eq("master")
    ]
    truth = means["reference_value"]
    bias = DEFAULT.bias * means["deviation"] + DEFAULT.rounding * np.maximum(truth.abs(), 1)
    astray = means[is_significant(means["value"] - truth, means["stderr"], bias, freedom, DEFAULT)]
    runs = pd.MultiIndex.from_frame(rows[["row", "method"]])
    flagged = runs.isin(runs[astray.index]) & rows["quantity"].str.match("mean_|var_")
    rows.loc[flagged, "status"] = "unconverged"
    rows.loc[flagged, "note"] = (
        "the mean is far from the exact one: the runs may miss a state. Raise duration."
    )


def gather_details(grid_path: FilePath, batches: Sequence[FilePath], output: FilePath) -> None:
    grid = read_table(grid_path)
    metadata, grid.attrs = grid.attrs, {}
    position = pd.Index(grid["point"])
    points = pa.Table.from_pandas(grid[_parameters(grid)], preserve_index=False)

    def labelled(part: Any, method: str) -> Any:
        rows = position.get_indexer(part["point"].to_numpy())
        order = np.argsort(rows, kind="stable")
        columns = {name: points[name].take(rows[order]) for name in points.column_names}
        columns["method"] = pa.repeat(method, len(part))
        return pa.table(columns | {name: part[name].take(order) for name in part.column_names[1:]})

    def parts() -> Iterator[Any]:
        for task, files in _by_task(batches).items():
            for part in _in_grid_order(grid[["point", task.column]], files):
                yield labelled(part, task.method)

    empty = pa.table(
        {**{n: points[n][:0] for n in points.column_names}, "method": pa.array([], pa.string())}
    )
    write_parts(output, parts(), metadata | {"kind": Path(output).stem}, empty=empty)


def _in_grid_order(grid: pd.DataFrame, files: dict[str, Path]) -> Iterator[Any]:
    """The rows of consecutive points, a bounded number at a time, without those that failed."""
    densest, failed = 1.0, []
    for path in files.values():
        with opened(path) as (file, metadata):
            densest = max(densest, file.metadata.num_rows / len(metadata["points"]))
        with opened(str(path).replace(".details.parquet", ".summary.parquet")) as (file, _):
            rows = file.read(["point", "status"])
        failed += rows.filter(pc.equal(rows["status"], "failed"))["point"].to_pylist()
    grid = grid[~grid["point"].isin(failed)]
    together = max(int(ROWS_AT_ONCE / densest), 1)

    def pieces(some: pd.DataFrame) -> Iterator[Any]:
        for batch, wanted in some.groupby(some.columns[1])["point"]:
            with opened(files[str(batch)]) as (file, _):
                for group in range(file.num_row_groups):
                    held = file.read_row_group(group, ["point"])["point"]
                    keep = pc.is_in(held, pa.array(wanted))
                    if pc.any(keep).as_py():
                        yield file.read_row_group(group).filter(keep)

    for first in range(0, len(grid), together):
        some = pieces(grid.iloc[first : first + together])
        if together == 1:  # one point's rows may be too many to hold, and are in order already
            yield from some
        elif held := list(some):
            yield pa.concat_tables(held)
