"""What a result came from: the model, the seed and the package versions."""

import platform
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from mesoscopic.model.model import Model
from mesoscopic.model.system import System
from mesoscopic.model.yaml.writer import describe
from mesoscopic.version import VERSION

FORMAT = 1
_LIBRARIES = ("numpy", "numba", "scipy", "sympy", "pandas", "pyarrow", "matplotlib", "snakemake")
_DISTRIBUTIONS = {"PIL": "pillow", "libsbml": "python_libsbml", "yaml": "pyyaml"}


@cache
def versions() -> dict[str, str]:
    own = {"mesoscopic": VERSION, "python": platform.python_version()}
    return own | {name: installed_version(name) for name in _LIBRARIES}


def installed_version(library: str) -> str:
    """Read off its record's name, which is far quicker than parsing the record."""
    spec, library = find_spec(library), _DISTRIBUTIONS.get(library, library)
    beside = _records(Path(spec.origin).parents[1]) if spec and spec.origin else []
    releases = [release for name, _, release in beside if name.lower() == library]
    if len(releases) == 1:
        return releases[0]
    from importlib.metadata import version

    return version(library)


@cache
def _records(folder: Path) -> list[tuple[str, str, str]]:
    return [path.stem.partition("-") for path in folder.glob("*.dist-info")]


def provenance(model: Model | None = None, seed: int | None = None, **more: Any) -> dict[str, Any]:
    return {
        "format_version": FORMAT,
        "model": model and describe(model),
        "parameters": dict(model.parameters) if model else {},
        "seed": seed,
        "versions": versions(),
        **more,
    }


def run_provenance(system: System, method: str, **settings: Any) -> dict[str, Any]:
    initial = dict(zip(system.model.species, system.initial.tolist(), strict=True))
    size = system.size or system.scale
    settings |= system.setting()
    return provenance(system.model, size=size, initial=initial, method=method, **settings)
