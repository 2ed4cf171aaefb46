"""Where the workflow's own files are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# Snakemake reads --configfile as strict UTF-8, so `mesoscopic run` hands the paths over here.
CONFIG_FILES_VARIABLE = "MESOSCOPIC_CONFIGFILES"


def workflow_root() -> Path:
    """The folder with the Snakefile: inside an installed package, or the checkout."""
    installed = _PACKAGE / "packaged"
    return installed if installed.is_dir() else _PACKAGE.parents[1]


def workflow_file() -> Path:
    """The Snakefile, for another workflow to import as a module."""
    return workflow_root() / "Snakefile"
