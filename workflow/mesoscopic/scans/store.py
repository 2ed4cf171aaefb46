"""Result tables in Parquet: written whole or not at all, and stamped with where they came from."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from mesoscopic.errors import FileError, InputError
from mesoscopic.files import PARTIAL_SUFFIX, FilePath, replacing
from mesoscopic.problems.provenance import FORMAT, provenance

if TYPE_CHECKING:
    import pandas as pd

_KEY = b"mesoscopic"
_ROWS_IN_GROUP = 250_000


def write_table(path: FilePath, table: Any, metadata: Mapping[str, Any]) -> None:
    write_parts(path, [table], metadata)


def write_parts(
    path: FilePath, parts: Iterable[Any], metadata: Mapping[str, Any], empty: Any = None
) -> None:
    """Stream DataFrames or Arrow tables to one file. The first, or `empty`, sets the columns."""
    tables = (
        part if isinstance(part, pa.Table) else pa.Table.from_pandas(part, preserve_index=False)
        for part in parts
    )
    first = next(tables, empty)
    schema = first.schema.with_metadata({_KEY: json.dumps(provenance() | dict(metadata))})
    options = {"compression": "zstd", "write_page_checksum": True}
    with replacing(path) as scratch, pq.ParquetWriter(scratch, schema, **options) as writer:
        waiting, rows = [], 0
        for table in chain([first], tables):
            waiting.append(table.cast(schema))
            rows += len(table)
            if rows >= _ROWS_IN_GROUP:
                writer.write_table(pa.concat_tables(waiting), row_group_size=2 * _ROWS_IN_GROUP)
                waiting, rows = [], 0
        if rows:
            writer.write_table(pa.concat_tables(waiting))


@contextmanager
def opened(path: FilePath) -> Iterator[tuple[Any, dict[str, Any]]]:
    """A result file and its metadata. Damage found while it is open becomes a clear error."""
    try:
        with pq.ParquetFile(path, page_checksum_verification=True) as file:
            stamp = (file.schema_arrow.metadata or {}).get(_KEY)
            if stamp is None:
                raise FileError(f"{path}: this Parquet file was not written by Mesoscopic.")
            metadata = json.loads(stamp)
            if metadata["format_version"] > FORMAT:
                raise FileError(
                    f"{path}: this result has format {metadata['format_version']}, and this "
                    f"version of Mesoscopic reads up to format {FORMAT}. Upgrade Mesoscopic."
                )
            yield file, metadata
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError):
        raise FileError(f"{path}: cannot open this file. Check the path.") from None
    except (OSError, pa.ArrowException, ValueError):
        if Path(path).suffix != ".parquet":
            raise FileError(
                f"{path}: this is not a Parquet file. Give a .parquet result."
            ) from None
        raise DamagedFileError(
            f"{path}: the file is damaged or cut short. Run `mesoscopic repair`, then run the "
            "workflow again to rebuild it."
        ) from None


class DamagedFileError(FileError):
    """A Parquet file fails its checksums, or has no footer."""


def read_metadata(path: FilePath) -> dict[str, Any]:
    with opened(path) as (_, metadata):
        return metadata


def read_table(path: FilePath) -> "pd.DataFrame":
    """Read a result. Its model, parameters, seed and versions are in the frame's `attrs`."""
    with opened(path) as (file, metadata):
        frame = file.read().to_pandas()
    frame.attrs = metadata
    return frame


def remove_damaged(results: Path) -> Iterator[Path]:
    """Delete unfinished and damaged files, yielding each. The workflow rebuilds them."""
    for path in sorted(results.rglob("*")):
        is_leftover = path.name.startswith(".") and path.suffix == PARTIAL_SUFFIX
        if path.is_file() and (is_leftover or (path.suffix == ".parquet" and _is_damaged(path))):
            path.unlink()
            yield path


def _is_damaged(path: Path) -> bool:
    try:
        with opened(path) as (file, _):
            for group in range(file.num_row_groups):
                file.read_row_group(group)
    except FileError as error:
        return isinstance(error, DamagedFileError)
    return False
