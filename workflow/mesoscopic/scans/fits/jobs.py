"""The jobs of `fits:`. Each takes its settings from a `FitPlan`, and writes Parquet."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from mesoscopic.diagnostics import collecting
from mesoscopic.errors import FileError, InputError, located
from mesoscopic.inference.comparing import ranked
from mesoscopic.inference.fitting import fit
from mesoscopic.inference.increments import drift_diffusion
from mesoscopic.inference.recording import as_named_in
from mesoscopic.inference.series.reading import read_series
from mesoscopic.inference.series.stretches import KEYS
from mesoscopic.model.loading import load_model
from mesoscopic.scans.jobs import SUMMED_UP, log
from mesoscopic.scans.store import FilePath, read_metadata, read_table, write_table


def gather_series(settings: Mapping[str, Any], output: FilePath) -> None:
    """All the files as one series, in which no two of them share a trial."""
    frames: list[pd.DataFrame] = []
    names = [file["file"] for file in settings["files"]]
    with collecting() as diagnostics:
        for file, path in zip(settings["files"], settings["paths"], strict=True):
            frame = read_series(path, file["columns"], file["dt"])
            if file["size"] is not None:
                if "N" in frame and (frame["N"] != file["size"]).any():
                    raise FileError(f"{path}: its column N is not {file['size']}. Leave N out.")
                frame["N"] = float(file["size"])
            if len(names) > 1:
                own = ": " + frame["trial"].astype(str) if "trial" in frame else ""
                frame["trial"] = file["file"] + own
            if frames and set(frame) != set(frames[0]):
                raise FileError(
                    f"{path} has the columns {', '.join(frame)}, but {names[0]} has "
                    f"{', '.join(frames[0])}. Make them alike, with `columns` and `N`."
                )
            frames.append(frame)
    metadata = {"kind": "series", "fingerprint": settings["fingerprint"], "files": names}
    metadata["warnings"] = [found.message for found in diagnostics]
    write_table(output, pd.concat(frames, ignore_index=True), metadata)


def fit_candidate(
    series_file: FilePath, settings: Mapping[str, Any], outputs: Mapping[str, FilePath]
) -> None:
    series, options = read_table(series_file), settings["options"]
    with located(settings["place"]), collecting() as diagnostics:
        model = load_model(settings["model"]).with_parameters(settings["parameters"])
        found = fit(model, series, **options)
        series, columns = as_named_in(model, series)
    tables = {
        "parameters": found.parameters.reset_index(),
        "checks": found.checks,
        "law": found.law,
        "autocorrelation": found.autocorrelation,
    }
    metadata = found.attrs | {"fingerprint": settings["fingerprint"]}
    metadata["warnings"] = [each.message for each in diagnostics]
    for name, table in tables.items():
        write_table(outputs[name], table, metadata)
    known = series[[name for name in series if name in (*KEYS, *columns)]]
    _write_increments(known, outputs["drift_diffusion"], model=found.model, seed=options["seed"])


def write_increments(series_file: FilePath, lags: list[int], seed: int, output: FilePath) -> None:
    _write_increments(read_table(series_file), output, lag=lags, seed=seed)


def _write_increments(series: pd.DataFrame, output: FilePath, **options: Any) -> None:
    """A block of rows for each size. A series that has no such estimates still gets its fits."""
    tables, metadata = [], {"kind": "drift_diffusion"}
    for size, rows in series.groupby("N") if "N" in series else [(0, series)]:
        try:
            with collecting():
                tables.append(drift_diffusion(rows, **options))
        except InputError as error:
            metadata["note"] = str(error)
            continue
        metadata |= tables[-1].attrs
        tables[-1] = tables[-1].assign(N=size) if size else tables[-1]
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame({"lag": [0]})[:0]
    write_table(output, table, metadata)


def compare_candidates(
    series_file: FilePath, parameter_files: Sequence[FilePath], output: FilePath
) -> None:
    fits = {Path(path).parent.name: read_metadata(path) for path in parameter_files}
    with collecting() as diagnostics:
        table = ranked(fits).reset_index()
    table["status"] = [_status(fits[name]) for name in table["name"]]
    table["note"] = [" ".join(fits[name]["warnings"]) for name in table["name"]]
    # That a rival model fails is a result. Only the best one's warnings need the user's eye.
    own = fits[table["name"][0]]["warnings"]
    of_series = read_metadata(series_file)["warnings"]
    messages = [*of_series, *own, *(each.message for each in diagnostics)]
    for message in messages:
        log.warning("fit %s: %s", Path(output).parent.name, message, extra=SUMMED_UP)
    write_table(output, table, {"kind": "comparison", "warnings": messages})


def _status(attrs: Mapping[str, Any]) -> str:
    if attrs["failed_checks"]:
        return "misfit"
    return "unidentified" if attrs["unidentified"] else "doubtful" if attrs["warnings"] else "ok"
