"""What a result came from: the model, the seed, the package versions and the code itself."""

import hashlib
import json
import platform
import re
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mesoscopic
from mesoscopic.model.reactions import Model
from mesoscopic.model.system import System
from mesoscopic.model.yaml_model import describe

FORMAT = 1
_PACKAGE = Path(mesoscopic.__file__).parent
_LIBRARIES = ("numpy", "numba", "scipy", "sympy", "pandas", "pyarrow", "matplotlib", "snakemake")
_IMPORT = re.compile(r"^from mesoscopic\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def versions() -> dict[str, str]:
    own = {"mesoscopic": mesoscopic.__version__, "python": platform.python_version()}
    return own | {name: version(name) for name in _LIBRARIES}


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
    return provenance(system.model, size=system.size, initial=initial, method=method, **settings)


def digest(*content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


@cache
def code_digest(*modules: str) -> str:
    """A hash of some modules and of all that they import at their top level.

    Snakemake cannot see into the package, so rules carry this to rerun when their code changes.
    """
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
        if module not in sources and path.is_file():
            sources[module] = path.read_text(encoding="utf-8")
            if (template := path.with_suffix(".html")).is_file():
                sources[module] += template.read_text(encoding="utf-8")
            for parent, names in _IMPORT.findall(sources[module]):
                waiting += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    assert sources.keys() >= set(modules), modules
    return digest(sources)
