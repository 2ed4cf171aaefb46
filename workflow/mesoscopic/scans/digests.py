"""Hashes of settings and of code, by which results are filed."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^( *)from mesoscopic\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# Elsewhere an import inside a function is of something else's code, such as another method's.
_DEFERS_ITS_OWN_WORK = ("questions.sampled", "scans.documents", "simulation", "theory")


def digest(*content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


@cache
def code_digest(*modules: str) -> str:
    """A hash of some modules and of all that they import.

    Snakemake cannot see into the package, so rules carry this to rerun when their code changes.
    """
    sources: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in sources and (source := _source(module)):
            sources[module] = source
            waiting += _imported_by(module)
    assert sources.keys() >= set(modules), modules
    return digest(sources)


@cache
def _source(module: str) -> str:
    """A module's text with its template's, or nothing if that is no module's name."""
    code = _PACKAGE / f"{module.replace('.', '/')}.py"
    if not code.is_file():
        return ""
    template = code.with_suffix(".html")
    return code.read_text("utf-8") + (template.read_text("utf-8") if template.is_file() else "")


@cache
def _imported_by(module: str) -> list[str]:
    """With the names that it imports, any of which may be a module too."""
    found = []
    for indent, parent, names in _IMPORT.findall(_source(module)):
        if not indent or module.startswith(_DEFERS_ITS_OWN_WORK):
            found += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return found
