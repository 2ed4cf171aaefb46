"""Hashes of settings and of code, by which results are filed.

Snakemake cannot see into the package, so rules carry a hash of their code to rerun when it changes.
That code is all that a job's script can import, wherever the import stands, as the import graph of
the package shows it. So nothing has to be listed by hand.
"""

import ast
import hashlib
import json
import sys
from functools import cache
from pathlib import Path
from typing import Any

from mesoscopic.problems.provenance import installed_version
from mesoscopic.scans.layout import workflow_root

_PACKAGE = Path(__file__).parents[1]


def digest(*content: object) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def script_digest(name: str) -> str:
    """Of a script in workflow/scripts and all that it imports."""
    text = (workflow_root() / "workflow" / "scripts" / name).read_text("utf-8")
    imports = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.ImportFrom))
    return digest(text, code_digest(*(str(node.module).partition(".")[2] for node in imports)))


@cache
def code_digest(*modules: str, without: frozenset[str] = frozenset()) -> str:
    """Of some of the package's modules, all that those import, and the libraries' versions."""
    return digest({name: _content(name) for name in imported_by(*modules, without=without)})


def imported_by(*modules: str, without: frozenset[str] = frozenset()) -> set[str]:
    """Directly or not, with the packages that hold them, and not through any of `without`."""
    found, waiting = set(), {f"mesoscopic.{module}" for module in modules}
    while waiting:
        found.add(name := waiting.pop())
        needed = {*_import_graph().find_modules_directly_imported_by(name), name.rsplit(".", 1)[0]}
        waiting |= {each for each in needed - found if each.partition(".")[2] not in without}
    return found - sys.stdlib_module_names


@cache
def _import_graph() -> Any:
    import grimp

    options = {"include_external_packages": True, "exclude_type_checking_imports": True}
    return grimp.build_graph("mesoscopic", **options, cache_dir=None)


@cache
def _content(name: str) -> str:
    """A module's text with that of any template of the same name, or a library's version."""
    package, *parts = name.split(".")
    if package != "mesoscopic":
        return installed_version(package)
    path = _PACKAGE.joinpath(*parts)
    stem = path / "__init__" if path.is_dir() else path
    files = stem.with_suffix(".py"), stem.with_suffix(".html")
    return hashlib.sha256(b"".join(f.read_bytes() for f in files if f.is_file())).hexdigest()
