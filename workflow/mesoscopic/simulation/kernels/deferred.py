"""numba's decorators and types, in forms that do not import it until something is compiled.

Importing numba and waking its compiler take most of a second, and cached kernels need neither.
Without the fast loader they are numba's own, applied at once.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any

from mesoscopic.simulation.kernels import loader

Function = Callable[..., Any]


class _Deferred:
    """A function for kernels to call, which is registered when the compiler first meets it."""

    def __init__(self, function: Function, register: Callable[[Any], Any]) -> None:
        update_wrapper(self, function)
        self._function, self._register = function, register

    def __call__(self, *args: Any, **keywords: Any) -> Any:
        return self._function(*args, **keywords)

    @cached_property
    def _numba_type_(self) -> Any:
        """numba asks this of any object that it does not know."""
        from numba import extending
        from numba.core.registry import cpu_target

        registered = self._register(extending)
        cpu_target.typing_context.refresh()
        return cpu_target.typing_context.resolve_value_type(registered)


def deferred(function: Function, register: Callable[[Any], Any]) -> Any:
    """What `register` makes of `numba.extending`, as late as it may."""
    if loader.is_fast:
        return _Deferred(function, register)
    from numba import extending

    return register(extending)


def jitable(**options: Any) -> Callable[[Function], Any]:
    """As numba.extending.register_jitable, but with no wrapper for C, which nothing would call."""
    if loader.is_fast:
        options["no_cfunc_wrapper"] = True
    return lambda function: deferred(
        function, lambda extending: extending.register_jitable(**options)(function)
    )


def intrinsic(function: Function) -> Any:
    """As numba.extending.intrinsic."""
    return deferred(function, lambda extending: extending.intrinsic(function))


class _Types:
    def __getattr__(self, name: str) -> Any:
        import numba

        return getattr(numba.types, name)


types: Any = _Types()
"""As numba.types, for use inside an intrinsic."""
