"""Have numba compile a function to an object file, and load and call that with LLVM alone."""

import ctypes
import inspect
import re
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
from llvmlite import binding

from mesoscopic.simulation.kernels.primitives import OPTIONS

_EXTERNAL = re.compile(
    r'^(?:declare [^@]*|(?=\S+ = external ))@"?(?!llvm\.)([\w.$]+)', re.MULTILINE
)
_SUCCESSES = (0, -2)  # the statuses for a result and for None
_NO_OWNER = ctypes.c_void_p()  # kernels count no references
_engines: list[Any] = []  # code lives as long as its engine, and kernels hold bare addresses


class MachineCode(NamedTuple):
    entry: str
    """The function's symbol."""
    needs: list[str]
    """The symbols that it takes from elsewhere."""
    returns: str
    """The name of a NumPy type, or "none"."""
    object_file: bytes


class Loaded(NamedTuple):
    address: int
    returns: str = "float64"


def compile_driver(function: Callable[..., Any], args: tuple[Any, ...]) -> MachineCode:
    """For `Call`, with arguments of these types."""
    import numba

    return compile_stage(function, tuple(map(numba.typeof, args)))


def compile_stage(function: Callable[..., Any], signature: Any) -> MachineCode:
    """With no wrapper for C or for Python, since either would need numba at run time."""
    import numba
    from numba import types

    options: dict[str, Any] = OPTIONS | {"no_cfunc_wrapper": True, "no_cpython_wrapper": True}
    (result,) = numba.njit(signature, **options)(inspect.unwrap(function)).overloads.values()
    library, returns = result.library, types.unliteral(result.signature.return_type)
    if not isinstance(returns, types.Number | types.Boolean | types.NoneType):
        raise TypeError(f"a kernel returns a number, a truth value or nothing, not {returns}")
    if library.has_dynamic_globals:
        raise TypeError("a kernel cannot be kept if it holds an address, such as a large array's")
    _, _, (object_file, _) = library.serialize_using_object_code()
    needs = _EXTERNAL.findall(library.get_llvm_str())
    return MachineCode(result.fndesc.mangled_name, needs, str(returns), object_file)


def load(code: MachineCode) -> Loaded:
    binding.initialize_native_target()
    binding.initialize_native_asmprinter()
    machine = binding.Target.from_triple(binding.get_process_triple()).create_target_machine()
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), machine)
    _engines.append(engine)
    if _missing(code):  # a few functions, such as nextafter, come from numba's own library
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()
    if missing := _missing(code):  # LLVM would abort the process
        raise ImportError(f"a kernel needs {', '.join(missing)}, which no library here supplies")
    engine.add_object_file(binding.ObjectFileRef.from_data(code.object_file))
    engine.finalize_object()
    return Loaded(engine.get_function_address(code.entry), code.returns)


def _missing(code: MachineCode) -> list[str]:
    return [name for name in code.needs if not binding.address_of_symbol(name)]


def kind_of(value: Any) -> Hashable:
    """All that decides an argument's type in numba."""
    if isinstance(value, tuple):
        return type(value), getattr(value, "_fields", ()), tuple(map(kind_of, value))
    if isinstance(value, np.ndarray):
        flags = value.flags
        layout = "C" if flags.c_contiguous else "F" if flags.f_contiguous else "strided"
        return value.dtype, value.ndim, layout, flags.writeable
    return np.asarray(value).dtype


class Call:
    """A driver with its arguments, ready to be called. Other threads can run meanwhile."""

    def __init__(self, driver: Loaded, args: tuple[Any, ...]) -> None:
        self._args = args  # the arrays must outlive the pointers to them
        self._returns, self._result = driver.returns, ctypes.c_int64()
        # numba's functions return a status, and begin with where to put a result or an exception.
        outputs = ctypes.byref(self._result), ctypes.byref(ctypes.c_void_p())
        self._values = [*outputs, *_flattened(args)]
        kinds = [ctypes.c_void_p, ctypes.c_void_p, *map(type, self._values[2:])]
        self._function = ctypes.CFUNCTYPE(ctypes.c_int32, *kinds)(driver.address)

    def __call__(self) -> Any:
        if self._function(*self._values) not in _SUCCESSES:
            raise RuntimeError("compiled code raised an exception")
        if self._returns == "none":
            return None
        return np.frombuffer(bytes(self._result), self._returns)[0].item()


def _flattened(args: tuple[Any, ...]) -> Iterator[Any]:
    """Arguments as numba passes them: each field of a tuple or an array by itself."""
    for value in args:
        if isinstance(value, tuple):
            yield from _flattened(value)
        elif isinstance(value, np.ndarray):
            yield from (_NO_OWNER, _NO_OWNER)
            yield from map(ctypes.c_ssize_t, (value.size, value.itemsize))
            yield ctypes.c_void_p(value.ctypes.data)
            yield from map(ctypes.c_ssize_t, value.shape + value.strides)
        else:
            scalar = np.asarray(value)
            yield np.ctypeslib.as_ctypes_type(scalar.dtype)(scalar.item())
