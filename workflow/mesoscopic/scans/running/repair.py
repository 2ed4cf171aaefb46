"""Clear away what a crash or a bad disk left behind, keeping all sound results."""

from collections.abc import Iterator
from pathlib import Path

from mesoscopic.errors import FileError
from mesoscopic.files import PARTIAL_SUFFIX
from mesoscopic.scans.store import DamagedFileError, opened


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
