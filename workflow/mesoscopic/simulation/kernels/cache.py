"""Compile once, and keep the machine code where jobs can share it safely.

numba's own cache misses changes in imported files, cannot hold generated functions, trusts what it
loads, and wakes the whole compiler to load it. So each kernel gets a file named by all that it
depends on, written under a lock and sealed with a checksum. One that fails its seal is compiled
afresh.
"""

import hashlib
import inspect
import json
import linecache
import os
import re
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from pathlib import Path
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding

from mesoscopic.diagnostics import warn
from mesoscopic.errors import FileError
from mesoscopic.files import replacing
from mesoscopic.simulation.kernels import loader, machine_code, self_test
from mesoscopic.simulation.kernels.machine_code import Loaded, MachineCode
from mesoscopic.starting import STARTED, no_garbage_collection

Function = Callable[..., Any]

LOCK_SECONDS = 20.0
"""The longest wait for another job's work. A killed job can leave its lock behind."""

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"from mesoscopic\.([\w.]+) import (\([^)]*\)|.*)")
# Compiled code takes its helpers from these modules alone, and only constants from any other.
_HAS_HELPERS = re.compile(r"(simulation|inference)\.(?!(.*\.)?(engine|control|turns)$)")
_compiling = threading.Lock()
_drivers: dict[Hashable, Loaded] = {}


@cache
def stage(code: Function | str, signature: str) -> Loaded:
    """A function, or generated source that defines `kernel`, compiled for `invoke`."""

    def function() -> Function:
        return _defined_by(code) if isinstance(code, str) else code

    with _compiling:
        if plain := _fallback():
            return Loaded(plain.stage(function(), signature))
        return _loaded(code, signature, lambda: machine_code.compile_stage(function(), signature))


def call_driver(function: Function, *args: Any) -> Callable[[], Any]:
    """Compile `function` for these arguments, and return the call ready to make.

    The arguments are numbers, arrays and tuples of them, and the result is a number or nothing.
    """
    kinds = machine_code.kind_of(args)
    if (function, kinds) not in _drivers:
        with _compiling:
            if plain := _fallback():
                return partial(plain.driver(function), *args)
            build = partial(machine_code.compile_driver, function, args)
            _drivers[function, kinds] = _loaded(function, kinds, build)
    return machine_code.Call(_drivers[function, kinds], args)


@cache
def _fallback() -> Any:
    """`plain.py`, unless the fast loader may serve. Their kernels cannot call each other."""
    failure = loader.is_fast and _self_test_failure()
    if loader.is_fast and not failure:
        return None
    loader.is_fast = False
    from mesoscopic.simulation.kernels import plain

    if failure:
        message = f"The fast kernel loader failed its self-test ({failure}), so starts are slower."
        warn(f"{message} Set MESOSCOPIC_PLAIN_NUMBA=1 to skip the test.", RuntimeWarning)
    return plain


def _self_test_failure() -> str:
    """Only a pass is remembered, since a failure may have a brief cause, such as low memory."""
    passed = _folder() / f"{_toolchain()}.passed"
    if os.access(passed, os.F_OK):
        return ""
    command = [sys.executable, "-Pm", self_test.__name__]
    same_packages = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    try:
        done = subprocess.run(command, env=same_packages, capture_output=True, timeout=120)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    if done.returncode:
        last_words = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        return last_words or f"exit code {done.returncode}"
    with suppress(OSError):
        passed.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        passed.touch()
    return ""


def _loaded(code: Function | str, kinds: object, build: Callable[[], MachineCode]) -> Loaded:
    path = _folder() / f"{_name(code, kinds)}.kernel"
    found = _read(path)
    if found is None:
        with _locked(path), no_garbage_collection():
            found = _read(path) or _keep(build(), path)  # another job may have been first
    return machine_code.load(found)


def _folder() -> Path:
    if chosen := os.environ.get("MESOSCOPIC_CACHE"):
        return Path(chosen)
    import platformdirs

    return platformdirs.user_cache_path("mesoscopic")


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Spare racing jobs the same work. Files appear whole, so all is well without a lock too."""
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # read-only, no locks, or out of time
            path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
            held.enter_context(FileLock(path.with_suffix(".lock"), timeout=LOCK_SECONDS))
        yield


def _keep(code: MachineCode, path: Path) -> MachineCode:
    """The file has a line for the seal, a line of JSON, and then the object file."""
    *header, object_file = code
    content = json.dumps(header).encode() + b"\n" + object_file
    with suppress(FileError), replacing(path) as scratch:  # read-only or full: do without
        scratch.write_bytes(_seal(path, content) + b"\n" + content)
    return code


def _read(path: Path) -> MachineCode | None:
    try:
        seal, _, content = path.read_bytes().partition(b"\n")
    except OSError:
        return None
    if seal != _seal(path, content):
        return None
    header, _, object_file = content.partition(b"\n")
    return MachineCode._make([*json.loads(header), object_file])


def _seal(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).hexdigest().encode()


def _defined_by(source: str) -> Function:
    label = f"<kernel {_digest(source)[:12]}>"
    linecache.cache[label] = (len(source), None, source.splitlines(True), label)  # for messages
    names: dict[str, Any] = {"__name__": __name__}
    exec(compile(source, label, "exec"), names)
    return names["kernel"]


def _name(code: Function | str, kinds: object) -> str:
    if isinstance(code, str):
        identity, source = "kernel", code
    else:
        function = inspect.unwrap(code)
        if function.__closure__:
            raise TypeError(f"{code.__qualname__} is a closure, so its source does not define it")
        identity, source = code.__qualname__, _text(Path(inspect.getfile(function)))
    return _digest(identity, repr(kinds), _toolchain(), *_with_imports(source))


def _digest(*texts: str) -> str:
    return hashlib.sha256("\0".join(texts).encode()).hexdigest()[:32]


def _with_imports(source: str) -> list[str]:
    """A source, and those that it imports at any depth."""
    sources, constants = [source], []
    for text in sources:  # which grows meanwhile
        for parent, listed in _IMPORT.findall(text):
            names = re.findall(r"\w+", listed)
            if not _HAS_HELPERS.match(parent) and any(map(str.isupper, names)):
                constants.append(_module_text(parent))
            for module in (parent, *(f"{parent}.{name}" for name in names)):
                found = _HAS_HELPERS.match(module) and _module_text(module)
                if found and found not in sources:
                    sources.append(found)
    return [*sources, *dict.fromkeys(constants)]


@cache
def _module_text(module: str) -> str:
    path = _PACKAGE.joinpath(*module.split(".")).with_suffix(".py")
    return _text(path) if path.is_file() else ""


@cache
def _text(path: Path) -> str:
    text = path.read_text("utf-8")
    # After an edit or an upgrade, this process may hold the old code. It then shares no kernels.
    is_changed = STARTED < path.stat().st_ctime <= time.time()
    return f"{text}# as of {STARTED}" if is_changed else text


@cache
def _toolchain() -> str:
    """The compiler, its settings and the processor, found without importing numba."""
    settings = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and "THREAD" not in name and "CACHE" not in name
    )
    with suppress(OSError):  # numba also takes settings from this file
        settings.append(("file", Path(".numba_config.yaml").read_bytes().hex()))
    processor = [binding.get_process_triple(), binding.get_host_cpu_name()]
    with suppress(RuntimeError):  # LLVM cannot list them on every system
        processor.append(binding.get_host_cpu_features().flatten())
    versions = sys.version, np.__version__, llvmlite.__version__, loader.NUMBA_RELEASE
    own = _module_text("limits"), *_with_imports(_text(Path(__file__)))
    return _digest(*versions, repr(settings), *processor, *own)
