"""Symbolic steps that give up in good time, and results arranged as a person would."""

import ctypes
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Any, TypeVar

import numpy as np
import sympy as sp
from sympy.polys.polyerrors import BasePolynomialError

SECONDS_ALLOWED = 2  # of processor time, so that a busy machine gives the same document

T = TypeVar("T")


class _OutOfTime(BaseException):
    """Not an Exception, which sympy would catch on the way out."""


def attempt(step: Callable[[], T]) -> T | None:
    """The result of `step`, or None if sympy finds no closed form soon.

    A watcher interrupts this thread, which unlike a signal works in any thread and in a notebook.
    """
    thread, deadline = ctypes.c_ulong(threading.get_ident()), time.process_time() + SECONDS_ALLOWED
    done, interrupting = threading.Event(), threading.Lock()
    interrupt = ctypes.pythonapi.PyThreadState_SetAsyncExc

    def watch() -> None:
        while not done.wait(0.25):
            with interrupting:
                if not done.is_set() and time.process_time() > deadline:
                    interrupt(thread, ctypes.py_object(_OutOfTime))

    threading.Thread(target=watch, daemon=True).start()
    try:
        try:
            return step()
        finally:
            with interrupting:
                done.set()
    except (_OutOfTime, NotImplementedError, RecursionError, BasePolynomialError):
        return None
    finally:
        done.set()


def tidy(expr: sp.Expr, variables: Sequence[sp.Symbol]) -> sp.Expr:
    """One term for each kind of interaction: a rate times a factored function of the variables."""

    def arrange() -> sp.Expr:
        by_rate: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.Integer(0))
        for term in sp.Add.make_args(sp.expand(expr, power_exp=False)):
            constant, varying = term.as_independent(*variables, as_Add=False)
            number, rate = constant.as_coeff_Mul()
            by_rate[rate] += number * varying
        by_shape: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.Integer(0))
        for rate, function in by_rate.items():
            number, shape = _factored(function, variables)
            by_shape[shape] += number * rate
        terms = [(sp.factor_terms(rate), shape) for shape, rate in by_shape.items()]
        arranged = sp.Add(*(sp.Mul(*sp.Mul.make_args(rate), shape) for rate, shape in terms))
        if expr.is_polynomial(*variables):
            return arranged
        hyperbolic = sp.factor_terms(sp.expand(expr.rewrite(sp.exp, sp.cosh)))
        return min(expr, arranged, hyperbolic, key=sp.count_ops)

    result = attempt(arrange) if expr.free_symbols else None
    return expr if result is None else result


def _factored(function: sp.Expr, variables: Sequence[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """A number, and factors that lead with a positive constant: 1 − m², not −(m − 1)(m + 1)."""
    if not function.free_symbols or not function.is_polynomial(*variables):
        return sp.factor_terms(_over_shared_denominators(function)).as_coeff_Mul()
    number, factors = sp.factor_list(function)
    powers = {}
    for factor, power in factors:
        sign = -1 if factor.as_coeff_Add()[0] < 0 else 1
        number, powers[sign * factor] = number * sign**power, power
    for one, other in combinations(list(powers), 2):
        product = sp.expand(one * other)
        conjugate = one.is_Add and other.is_Add and len(product.args) == 2
        if conjugate and one in powers and powers[one] == powers.get(other):
            powers[product] = powers.pop(one)
            del powers[other]
    return number, sp.Mul(*(factor**power for factor, power in powers.items()))


def _over_shared_denominators(function: sp.Expr) -> sp.Expr:
    """Expanding a saturating rate leaves a fraction for each term of its numerator."""
    numerators: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.Integer(0))
    for term in sp.Add.make_args(function):
        numerator, denominator = sp.fraction(term)
        numerators[denominator] += numerator
    joined = sp.Add(*(neatly_factored(top) / bottom for bottom, top in numerators.items()))
    return min(function, joined, key=sp.count_ops)


def neatly_factored(expr: sp.Expr) -> sp.Expr:
    """Factored, with a leading minus sign taken into one of the brackets."""
    number, rest = sp.factor(expr).as_coeff_Mul()
    factors = list(sp.Mul.make_args(rest))
    for i, factor in enumerate(factors):
        base, power = factor.as_base_exp()
        is_difference = base.is_Add and any(t.could_extract_minus_sign() for t in base.args)
        if number < 0 and is_difference and abs(power) == 1:
            number, factors[i] = -number, (-base) ** power
    return sp.Mul(number, *factors)


def simple_roots(expr: sp.Expr, variable: sp.Symbol) -> list[sp.Expr] | None:
    """All the roots, if they come from factors that are linear in the variable or in its square."""

    def solve() -> list[sp.Expr] | None:
        if expr == 0 or not expr.is_rational_function(variable):
            return None
        roots = []
        for factor, _ in sp.factor_list(sp.numer(sp.together(expr)), variable)[1]:
            match sp.Poly(factor, variable).all_coeffs():
                case [a, b]:
                    roots.append(neatly_factored(-b / a))
                case [a, 0, c]:
                    roots += [sign * sp.sqrt(sp.expand(-c / a)) for sign in (1, -1)]
                case [_, _, _]:
                    roots += sp.roots(factor, variable, multiple=True)
                case [_, _, _, *_]:
                    return None
        return roots

    return attempt(solve)


def numeric(exprs: Sequence[sp.Expr], variables: Sequence[sp.Symbol]) -> Callable[[Any], Any]:
    """A NumPy function from values of the variables, one a row, to those of the expressions."""
    smooth = [
        e.replace(sp.DiracDelta, lambda *_: 0).replace(sp.Derivative, lambda *_: 0) for e in exprs
    ]
    # Dummies keep the user's names out of the code that sympy writes.
    function = sp.lambdify(variables, smooth, "numpy", dummify=True, docstring_limit=0)

    def evaluate(values: Any) -> Any:
        with np.errstate(all="ignore"):
            results = function(*np.asarray(values, dtype=float))
        return np.array(np.broadcast_arrays(*results, values[0])[:-1], dtype=float)

    return evaluate


def derivative(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """The derivative along the real line, where abs has one."""
    real = {symbol: sp.Dummy(real=True) for symbol in expr.free_symbols | {variable}}
    result = sp.diff(expr.xreplace(real), real[variable])
    return result.xreplace({dummy: symbol for symbol, dummy in real.items()})
