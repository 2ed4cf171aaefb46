"""Hashes of settings and of code, by which results are filed."""

import hashlib
import json
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_IMPORT = re.compile(r"^( *)from mesoscopic\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)
# Elsewhere an import inside a function is of something else's code, such as another method's.
_DEFERS_ITS_OWN_WORK = "questions.sampled"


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
        path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
        if module not in sources and path.is_file():
            sources[module] = path.read_text(encoding="utf-8")
            if (template := path.with_suffix(".html")).is_file():
                sources[module] += template.read_text(encoding="utf-8")
            for indent, parent, names in _IMPORT.findall(sources[module]):
                if indent and not module.startswith(_DEFERS_ITS_OWN_WORK):
                    continue
                waiting += [parent, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    assert sources.keys() >= set(modules), modules
    return digest(sources)
