"""Named tuples of numbers and arrays, laid out in words for compiled functions to read.

A kernel sees such a tuple as one pointer, and loads a field where it is used. numba would otherwise
pass every field to every helper, and take several times as long to compile.
"""

from collections.abc import Iterator
from typing import Any, get_type_hints

import numpy as np
from numba import extending, types
from numba.core.typing import templates

from mesoscopic.simulation.kernels.primitives import intrinsic

_WORDS = types.CPointer(types.int64)


def struct_type(hint: Any) -> Any:
    """Of a NamedTuple whose fields are int, float, Annotated[Any, item type], or such tuples."""
    if hint in (int, float):
        return types.int64 if hint is int else types.float64
    if hasattr(hint, "__metadata__"):
        return types.CPointer(hint.__metadata__[0])
    fields = get_type_hints(hint, include_extras=True).values()
    return types.BaseTuple.from_types([struct_type(field) for field in fields], hint)


def words_of(value: Any, kind: Any) -> Iterator[int]:
    """Arrays become their addresses, so the caller must keep them alive."""
    if hasattr(kind, "fields"):
        for part, its_kind in zip(value, kind.types, strict=True):
            yield from words_of(part, its_kind)
    elif isinstance(kind, types.CPointer):
        assert value.dtype == kind.dtype.name and value.flags.c_contiguous
        yield value.ctypes.data
    else:
        yield np.array(value, kind.name).view(np.int64).item()


def viewer(struct: Any) -> Any:
    """A function for kernels, from a pointer to the words to a tuple of the struct's fields."""
    parts = types.Tuple([_seen_as(kind) for kind in struct.types])

    @intrinsic
    def view(_: Any, words: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            values = [_field(context, builder, struct, args[0], name) for name in struct.fields]
            return context.make_tuple(builder, parts, values)

        return parts(_WORDS), generate

    return view


class _View(types.Type):
    def __init__(self, struct: Any) -> None:
        self.struct = struct
        super().__init__(f"View({struct.instance_class.__name__})")


@extending.register_model(_View)
class _ViewModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _View) -> None:
        super().__init__(manager, kind, manager.lookup(_WORDS).get_value_type())


@extending.infer_getattr
class _Fields(templates.AttributeTemplate):
    key = _View

    def generic_resolve(self, view: Any, name: str) -> Any:  # type: ignore[override]
        return _seen_as(view.struct.types[view.struct.fields.index(name)])


@extending.lower_getattr_generic(_View)
def _get_field(context: Any, builder: Any, view: _View, words: Any, name: str) -> Any:
    return _field(context, builder, view.struct, words, name)


def _field(context: Any, builder: Any, struct: Any, words: Any, name: str) -> Any:
    index = struct.fields.index(name)
    kind, offset = struct.types[index], sum(map(_length, struct.types[:index]))
    address = builder.gep(words, [context.get_constant(types.int64, offset)])
    if isinstance(kind, types.BaseTuple):
        return address
    value = builder.load(builder.bitcast(address, context.get_value_type(kind).as_pointer()))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it leaves loops
    return value


def _seen_as(kind: Any) -> Any:
    return _View(kind) if isinstance(kind, types.BaseTuple) else kind


def _length(kind: Any) -> int:
    return sum(_length(part) for part in kind.types) if hasattr(kind, "fields") else 1
