"""Branch-free arithmetic that LLVM can run in vector lanes, as it cannot the C library's.

Nothing here is left to `fastmath`, so a lane and a scalar loop give the same bits.
"""

import math
from collections.abc import Callable
from typing import Any

import llvmlite
import numpy as np
from llvmlite import binding, ir

from mesoscopic.simulation.kernels import loader
from mesoscopic.simulation.kernels.deferred import deferred, intrinsic, jitable, types

# Kernels never allocate, and reference counting would only slow them.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False}
inlined = jitable(forceinline=True, **OPTIONS)
LN2 = math.log(2)
RAISED = np.uint64(0x7FF8_DEAD_DEAD_DEAD)  # a NaN that no arithmetic gives
_DOUBLE = ir.DoubleType()
# LLVM gives up on vectors in a loop that touches over 250 places, as one of 50 species does.
if llvmlite.__version__ in loader.TESTED_RELEASES.values():  # an unknown option ends the process
    binding.set_option("", "--alias-set-saturation-threshold=2000")


@intrinsic
def select(_: Any, test: Any, if_true: Any, if_false: Any) -> Any:
    signature = types.float64(types.boolean, types.float64, types.float64)
    return signature, lambda context, builder, signature, args: builder.select(*args)


@intrinsic
def bits_if(_: Any, test: Any, bits: Any) -> Any:
    """The bits, or else none."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(*args, args[1].type(0))

    return types.uint64(types.boolean, types.uint64), generate


@intrinsic
def select_below(_: Any, a: Any, b: Any, if_below: Any, otherwise: Any) -> Any:
    """select(a < b, …) for scalar loops, where LLVM would go by way of the slow x86 flags."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        if not builder.module.triple.startswith("x86_64"):
            return builder.select(builder.fcmp_ordered("<", *args[:2]), *args[2:])
        pair, words = ir.VectorType(_DOUBLE, 2), ir.VectorType(ir.IntType(64), 2)
        first, less = ir.IntType(32)(0), ir.IntType(8)(1)
        a, b, yes, no = (builder.insert_element(pair(ir.Undefined), arg, first) for arg in args)
        kind = ir.FunctionType(pair, [pair, pair, less.type])
        compare = builder.module.declare_intrinsic("llvm.x86.sse2.cmp.sd", fnty=kind)
        mask, yes, no = (
            builder.bitcast(v, words) for v in (builder.call(compare, [a, b, less]), yes, no)
        )
        chosen = builder.or_(builder.and_(mask, yes), builder.and_(builder.not_(mask), no))
        return builder.extract_element(builder.bitcast(chosen, pair), first)

    return types.float64(*[types.float64] * 4), generate


@intrinsic
def fma(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, in one instruction where the processor has it."""
    signature = types.float64(types.float64, types.float64, types.float64)
    return signature, lambda context, builder, signature, args: _llvm(builder, "fmuladd", *args)


def _with_pointers(context: Any, builder: Any, arguments: Any, packed: Any) -> tuple[Any, Any]:
    """The types and the values in a tuple, with a pointer in place of each array."""
    kinds = list(arguments)
    values = [builder.extract_value(packed, i) for i in range(len(kinds))]
    for i, kind in enumerate(arguments):
        if isinstance(kind, types.Array):
            values[i] = context.make_array(kind)(context, builder, values[i]).data
            kinds[i] = types.CPointer(kind.dtype)
    return kinds, values


@intrinsic
def _call_as_numba(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kinds, values = _with_pointers(context, builder, arguments, args[1])
        convention = context.call_conv
        pointer = convention.get_function_type(types.float64, kinds).as_pointer()
        function = builder.inttoptr(args[0], pointer)
        status, result = convention.call_function(builder, function, types.float64, kinds, values)
        with builder.if_then(status.is_error, likely=False):
            convention.return_status_propagate(builder, status)
        return result

    return types.float64(types.int64, arguments), generate


@intrinsic
def _call_as_c(_: Any, address: Any, arguments: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        from numba.core import cgutils

        _, values = _with_pointers(context, builder, arguments, args[1])
        packed = cgutils.alloca_once_value(builder, cgutils.make_anonymous_struct(builder, values))
        pointer = ir.FunctionType(_DOUBLE, [packed.type]).as_pointer()
        return builder.call(builder.inttoptr(args[0], pointer), [packed])

    return types.float64(types.int64, arguments), generate


def _call(address: int, arguments: tuple[Any, ...]) -> float:
    """Call the stage at `address` with a tuple, passing arrays as pointers.

    This lets one compiled driver serve every model. The stage returns a float, and if it raises
    an exception then so does the caller.
    """
    result = _call_as_c(address, arguments)
    if to_bits(result) == RAISED:
        raise RuntimeError("compiled code raised an exception")
    return result


invoke = deferred(_call, lambda _: _call_as_numba if loader.is_fast else inlined(_call))


@intrinsic
def assume_no_overlap(_: Any) -> Any:
    """Promise that the calling function's pointers lead to separate arrays.

    LLVM would otherwise check at run time, and give up on vectors where that takes many checks.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        for argument in builder.function.args:
            if isinstance(argument.type, ir.PointerType):
                argument.add_attribute("noalias")

    return types.void(), generate


@intrinsic
def likely(_: Any, test: Any) -> Any:
    """Keep a branch that the processor can guess, which LLVM might turn into a slower `select`."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bit = ir.IntType(1)
        kind = ir.FunctionType(bit, [bit, bit])
        expect = builder.module.declare_intrinsic("llvm.expect", [bit], kind)
        return builder.call(expect, [args[0], bit(1)])

    return types.boolean(types.boolean), generate


def _llvm(builder: Any, name: str, *args: Any) -> Any:
    kind = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(args))
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}", [_DOUBLE], kind), args)


def _unary(build: Callable[[Any, Any], Any], takes: str = "float64", gives: str = "float64") -> Any:
    @intrinsic
    def function(_: Any, x: Any) -> Any:
        typed = getattr(types, gives)(getattr(types, takes))
        return typed, lambda context, builder, signature, args: build(builder, args[0])

    return function


def _polynomial(*coefficients: float) -> Any:
    """Horner's rule, highest power first."""

    def build(builder: Any, x: Any) -> Any:
        value = _DOUBLE(coefficients[0])
        for coefficient in coefficients[1:]:
            value = _llvm(builder, "fmuladd", value, x, _DOUBLE(coefficient))
        return value

    return _unary(build)


sqrt = _unary(lambda builder, x: _llvm(builder, "sqrt", x))
floor = _unary(lambda builder, x: _llvm(builder, "floor", x))
ceil = _unary(lambda builder, x: _llvm(builder, "ceil", x))
to_bits = _unary(lambda builder, x: builder.bitcast(x, ir.IntType(64)), gives="uint64")
from_bits = _unary(lambda builder, x: builder.bitcast(x, _DOUBLE), takes="uint64")
count_bits = _unary(lambda builder, x: builder.ctpop(x), takes="uint64", gives="int64")
highest_bit = _unary(
    lambda builder, x: builder.sub(x.type(63), builder.ctlz(x, ir.IntType(1)(1))),
    takes="uint64",
    gives="int64",
)

# Chebyshev fits in z = x², good to the last bit or two of the functions that use them.
# log((1 + x)/(1 − x)) / x, for |x| ≤ 3 − 2√2:
_LOG_SERIES = (
    0.14616449685043406,
    0.15331721600556042,
    0.18182889125261723,
    0.2222221113479508,
    0.28571428625975487,
    0.39999999999899505,
    0.666666666666667,
    2.0,
)
_log_over_x = _polynomial(*_LOG_SERIES)
_log2_over_x = _polynomial(*(term / LN2 for term in _LOG_SERIES))
# sin(πx) / x and cos(πx), for |x| ≤ 1/2:
_sine_over_x = _polynomial(
    -2.113362735205297e-05,
    0.0004659870158043378,
    -0.0073703643265304155,
    0.08214587881631043,
    -0.599264528825224,
    2.5501640398618677,
    -5.1677127800497855,
    3.1415926535897927,
)
_cosine = _polynomial(
    4.149564353942586e-06,
    -0.00010456655338748738,
    0.0019295562724817132,
    -0.025806888737002202,
    0.23533063012953284,
    -1.335262768843447,
    4.058712126416497,
    -4.934802200544676,
    1.0,
)
_exp_series = _polynomial(*(1 / math.factorial(n) for n in range(13, -1, -1)))

_LN2_HEAD = 0.693145751953125  # short enough that whole multiples of it are exact
_LN2_TAIL = 1.4286068203094173e-06
_MANTISSA_BITS = np.uint64(52)
_MANTISSA = np.uint64(2**52 - 1)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_ROOT_HALF_TO_ONE = np.float64(1).view(np.uint64) - _ROOT_HALF
# Between 2^52 and 2^53 a float's low bits are a whole number: a conversion that AVX2 can do.
_WHOLE = np.float64(2**52).view(np.uint64)
_BIASED_WHOLE = 2.0**52 + 1023


@inlined
def split_log(x: float) -> tuple[float, float]:
    """Split a normal positive number as m·2^e with √½ ≤ m < √2, and give (m − 1)/(m + 1) and e."""
    bits = to_bits(x) + _ROOT_HALF_TO_ONE
    m = from_bits((bits & _MANTISSA) + _ROOT_HALF)
    exponent = from_bits((bits >> _MANTISSA_BITS) | _WHOLE) - _BIASED_WHOLE
    return (m - 1.0) / (m + 1.0), exponent


@inlined
def log_of(ratio: float, exponent: float) -> float:
    """The logarithm of the number that split_log was given."""
    return fma(ratio, _log_over_x(ratio * ratio), exponent * LN2)


@inlined
def log2_of(ratio: float, exponent: float) -> float:
    """The same in base two, which saves a multiplication."""
    return fma(ratio, _log2_over_x(ratio * ratio), exponent)


@inlined
def exp(x: float) -> float:
    x = select(x > 710.0, 710.0, select(x < -746.0, -746.0, x))
    doublings = floor(fma(x, 1 / LN2, 0.5))
    rest = fma(doublings, -_LN2_TAIL, fma(doublings, -_LN2_HEAD, x))
    # In two halves, so that overflow and underflow come out as they should.
    half = floor(0.5 * doublings)
    first = from_bits(to_bits(half + _BIASED_WHOLE) << _MANTISSA_BITS)
    second = from_bits(to_bits(doublings - half + _BIASED_WHOLE) << _MANTISSA_BITS)
    return _exp_series(rest) * first * second


@inlined
def unit_vector(turns: float) -> tuple[float, float]:
    """The cosine and sine of 2π·turns, for |turns| ≤ 1/2, from the half angle."""
    z = turns * turns
    sine, cosine = turns * _sine_over_x(z), _cosine(z)
    twice = sine + sine
    return fma(-twice, sine, 1.0), twice * cosine
