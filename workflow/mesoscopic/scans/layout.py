"""Where the workflow's own files are, and those that a configuration names."""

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


def find_file(written: str, named_in: str) -> Path:
    """Beside the file that names it, or else from here."""
    beside = Path(named_in).parent / written
    return beside if beside.exists() else Path(written).expanduser()
