"""Compile once, and keep the machine code where jobs can share it safely.

numba's own cache misses changes in imported files, cannot hold generated functions, and trusts
what it loads. So each kernel gets a folder named by all that it depends on, used under a lock and
sealed with a checksum. A folder that fails its seal is compiled afresh.
"""

import atexit
import gc
import hashlib
import importlib.util
import os
import shutil
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from filelock import FileLock
from numba.core.codegen import get_host_cpu_features

from mesoscopic.errors import FileError
from mesoscopic.files import write_text
from mesoscopic.simulation.kernels.primitives import OPTIONS

_SEAL = "seal"
_PLAIN = ("engine", "control", "turns")  # modules of which nothing is compiled
_compiling = threading.Lock()


@cache
def driver(function: Callable[..., Any], argument_types: tuple[Any, ...]) -> Any:
    """`function` compiled for calls from Python, during which other threads can run."""
    options: dict[str, Any] = OPTIONS | {"no_cfunc_wrapper": True}
    decorator = numba.njit(argument_types, cache=True, nogil=True, **options)
    return _compile(f"{function.__module__}.{function.__name__}", lambda _: decorator(function))


@cache
def stage(code: Callable[..., Any] | str, signature: str) -> Any:
    """A function, or generated source that defines `kernel`, compiled for `invoke`."""
    decorator = numba.cfunc(signature, cache=True, **OPTIONS)
    if isinstance(code, str):
        return _compile(code, lambda folder: decorator(_import_kernel(code, folder)))
    return _compile(f"{code.__module__}.{code.__name__}", lambda _: decorator(code))


def call_driver(function: Callable[..., Any], *args: Any) -> Callable[[], Any]:
    """Compile `function` for these arguments, and return the call ready to make."""
    compiled = driver(function, tuple(map(numba.typeof, args)))
    return lambda: compiled(*args)


def _compile(identity: str, build: Callable[[Path], Any]) -> Any:
    name = hashlib.sha256((_toolchain() + identity).encode()).hexdigest()[:32]
    shared = os.environ.get("MESOSCOPIC_CACHE") or platformdirs.user_cache_dir("mesoscopic")
    with _compiling, _no_garbage_collection():
        with suppress(OSError, FileError):  # read-only or full
            return _compile_in(Path(shared).absolute() / name, build)
        try:
            return _compile_in(_private_cache() / name, build)
        except OSError as error:
            raise FileError(
                f"cannot keep compiled kernels in {shared}: {error.strerror}. "
                "Set MESOSCOPIC_CACHE to a folder with free space."
            ) from None


@contextmanager
def _no_garbage_collection() -> Iterator[None]:
    """The compiler makes objects in great numbers, and sweeping them meanwhile only slows it."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile_in(folder: Path, build: Callable[[Path], Any]) -> Any:
    folder.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
    with FileLock(folder.with_suffix(".lock")):
        seal = folder / _SEAL
        if not (seal.is_file() and seal.read_bytes() == _checksum(folder).encode()):
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir()
        # numba falls back silently on the package's own folder, whose cache may be stale.
        tempfile.TemporaryFile(dir=folder).close()
        settings = vars(numba.config)
        previous, settings["CACHE_DIR"] = settings["CACHE_DIR"], str(folder)
        try:
            compiled = build(folder)
        finally:
            settings["CACHE_DIR"] = previous
        checksum = _checksum(folder)
        if not seal.exists() or seal.read_text() != checksum:
            write_text(seal, checksum)
        return compiled


def _import_kernel(source: str, folder: Path) -> Callable[..., Any]:
    path = folder / "kernel.py"
    if not path.exists():
        write_text(path, source)
    spec = importlib.util.spec_from_file_location(f"mesoscopic_kernel_{folder.name}", path)
    assert spec is not None and spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module.kernel


def _checksum(folder: Path) -> str:
    digest = hashlib.sha256()
    for path in sorted(folder.rglob("*")):
        if path.is_file() and path.name != _SEAL:
            digest.update(path.name.encode() + path.read_bytes())
    return digest.hexdigest()


@cache
def _toolchain() -> str:
    files = [p for p in sorted(Path(__file__).parents[1].rglob("*.py")) if p.stem not in _PLAIN]
    sources = [path.read_text("utf-8") for path in files]
    processor = [os.environ.get(f"NUMBA_CPU_{part}") for part in ("NAME", "FEATURES")]
    return repr([sources, sys.version, numba.__version__, processor, get_host_cpu_features()])


@cache
def _private_cache() -> Path:
    folder = tempfile.mkdtemp(prefix="mesoscopic-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)
