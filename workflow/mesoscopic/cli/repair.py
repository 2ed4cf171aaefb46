"""`mesoscopic repair`"""

import shutil
from pathlib import Path

from mesoscopic.errors import FileError


def repair() -> None:
    """After a crash or a full disk: remove damaged results and stale locks, and keep the rest."""
    from mesoscopic.scans.repair import remove_damaged

    if not (Path("results").is_dir() or Path(".snakemake").is_dir()):
        raise FileError("there is no run in this folder. Change to the one that holds results/.")
    for path in remove_damaged(Path("results")):
        print(f"removed {path}")
    shutil.rmtree(".snakemake/locks", ignore_errors=True)
    print("Ready. Run the workflow again to finish it.")
