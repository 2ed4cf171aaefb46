"""Where a model starts: its own counts, with those that a question names put in their place."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from mesoscopic.errors import ArgumentError, check_choice, quoted
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints, Lattice, echelon_basis
from mesoscopic.model.model import Model
from mesoscopic.model.parser import parse, whole
from mesoscopic.model.reactions import SIZE, check_names_known

Mask: TypeAlias = NDArray[np.bool_]

# How readily a species makes up a total: the file leaves it out, gives it by N, or fixes it.
_LEFT_OUT, _SHARE, _FIXED = range(3)
_ROUNDING = 1e-9


class Start(NamedTuple):
    counts: Ints
    warnings: tuple[str, ...] = ()
    """How the start was read, if it could be read in another way."""


def named_counts(model: Model, given: Mapping[str, object] | None) -> dict[str, Expr]:
    """The formulas of a question's `initial`, read as those of a model file are."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ArgumentError(f"expected counts like {{'X1': 30}}, not {quoted(given)}.")
    named = {}
    for key, value in given.items():
        for name, formula in model.written_out(key, value):
            check_choice("species", name, model.species)
            named[str(name)] = parse(formula)
    return named


def starting_counts(
    model: Model, size: int | None, constants: Mapping[str, float], named: Mapping[str, Expr]
) -> Start:
    """Species that are not named keep their counts, unless they must make up a group of N."""
    formulas = {**model.initial, **named}
    for expr in formulas.values():
        check_names_known(expr, constants)
    is_closed = size is not None and model.keeps_total
    own = _shares(model, size, constants, model.initial)
    wanted = _shares(model, size, constants, formulas)
    for name, expr in formulas.items():
        count = float(ex.evaluate(expr, constants))
        gives_way = is_closed and bool(named) and name not in named and count < 0
        if not (SIZE in ex.names(expr) and (0 <= count < 1e15 or gives_way)):
            whole(f"the count of {name}", count, least=0)

    is_named = np.isin(model.species, list(named))
    fits = not is_closed or _is_close(own.sum(), size)
    counts = _round_keeping_total(own)
    restates = (_is_close(wanted, own) | _is_close(wanted, counts))[is_named].all()
    if fits and restates:
        return Start(counts)
    if not is_closed:
        return _in_open_system(model, size, _round_keeping_total(wanted), counts, is_named)

    assert size is not None
    total = wanted[is_named].sum() if named else own.sum()
    if not named or ((total > size or is_named.all()) and not _is_close(total, size)):
        raise ArgumentError(
            f"the counts add up to {total:.15g}, but the reactions keep the total and "
            f"N = {size}. Make the two agree.{advice_on_constants(model) if size == 1 else ''}"
        )
    return _in_closed_group(model, size, np.where(is_named, wanted, counts), own, is_named)


def formulas_behind(
    counts: Ints,
    model: Model,
    size: int | None,
    constants: Mapping[str, float],
    named: Mapping[str, Expr],
) -> dict[str, Expr]:
    """The formulas that give these counts, if in a closed group the others share the rest of N."""
    formulas, start = {**model.initial, **named}, dict(zip(model.species, counts, strict=True))
    if not named:
        return formulas
    moved = [x for x, expr in formulas.items() if abs(ex.evaluate(expr, constants) - start[x]) >= 1]
    fixed = moved
    if size is not None and model.keeps_total:
        rest = [name for name in model.species if name in moved or name not in formulas]
        is_even = not rest or np.ptp([start[name] for name in rest]) <= 1
        fixed = [] if is_even else rest
    kept = {name: expr for name, expr in formulas.items() if name not in moved}
    return kept | {name: float(start[name]) for name in fixed}


def changed_totals(
    model: Model, constants: Mapping[str, float], named: Mapping[str, Expr], start: Floats
) -> tuple[str, ...]:
    """A warning if the named amounts change a conserved total that others could have kept."""
    if not named:
        return ()
    own = _evaluated(model, constants, model.initial)
    kept = _keeping_totals(model, start, own, np.isin(model.species, list(named)))
    return () if kept is None else (_totals_changed(model, start, kept.counts),)


def advice_on_constants(model: Model) -> str:
    """For someone whose constants may have been meant per count, with no N."""
    orders = {sum(r.reactants.values()) for r in model.reactions if r.constant is not None}
    if model.mass_action == "counts" or orders <= {1}:
        return ""
    start = "" if model.initial else " and the starting counts under `initial`"
    return (
        " Mass action uses N unless it is of first order. If your constants are the ordinary ones "
        f"per count, write `mass_action: counts`{start} in the model's file."
    )


class _Balance(NamedTuple):
    counts: Floats
    is_ambiguous: bool


def _in_closed_group(model: Model, size: int, start: Floats, own: Floats, is_named: Mask) -> Start:
    """Keep each of the file's conserved totals if that can be done, and otherwise only N."""
    laws, counts = _conservation_laws(model), _round_keeping_total(own)
    is_left_out = ~is_named & ~np.isin(model.species, list(model.initial))
    fits = counts.sum() == size
    if fits and (found := _balanced(model, laws, laws @ counts, start, own, ~is_named)):
        # Those that the file leaves out are also promised equal shares.
        is_surprising = bool(is_left_out.any() and np.ptp(found.counts[is_left_out]) > 1)
    else:
        found = _balanced(model, np.ones((1, len(own))), np.array([size]), start, own, ~is_named)
        assert found is not None
        pools = {tuple(column) for column in laws.T[~_is_close(found.counts, start)]}
        is_surprising = bool(model.initial) and len(pools) > 1
    result = _round_keeping_total(found.counts)
    is_ambiguous = found.is_ambiguous or is_surprising
    return Start(result, (_one_of_several(model, result, start),) if is_ambiguous else ())


def _in_open_system(
    model: Model, size: int | None, start: Ints, own: Ints, is_named: Mask
) -> Start:
    """Totals follow the counts, except that of a group of N, such as hosts beside a pathogen."""
    before = start.astype(float)
    kept = _keeping_totals(model, before, own.astype(float), is_named)
    if kept is None:
        return Start(start)
    laws = _conservation_laws(model)
    pools = (laws[:, moved] == laws.T for moved in np.flatnonzero(kept.counts != start))
    if any(own[pool.all(axis=1)].sum() != size for pool in pools):
        return Start(start, (_totals_changed(model, before, kept.counts),))
    result = _round_keeping_total(kept.counts)
    return Start(result, (_one_of_several(model, result, before),) if kept.is_ambiguous else ())


def _keeping_totals(model: Model, start: Floats, own: Floats, is_named: Mask) -> _Balance | None:
    """Another start with the file's totals, in which what the file has empty stays empty."""
    movable = ~is_named & (own > 0)
    is_changed = not _is_close(start, own)[is_named].all()
    if not (is_changed and movable.any() and model.initial) or model.events:
        return None
    if any(reaction.is_fractional for reaction in model.reactions):
        return None
    laws = _conservation_laws(model)
    found = _balanced(model, laws, laws @ own, start, own, movable)
    return None if found is None or _is_close(found.counts, start).all() else found


def _balanced(
    model: Model, laws: Floats, totals: Floats, start: Floats, own: Floats, movable: Mask
) -> _Balance | None:
    """`start` with as few movable species changed as will make `laws @ counts == totals`.

    The readiest go first, and among those the most numerous. Those that tie share equally.
    """
    ties: dict[tuple[int, float, tuple[float, ...]], list[int]] = {}
    for i in np.flatnonzero(movable & laws.any(axis=0)).tolist():
        key = (_readiness(model, model.species[i]), -own[i], tuple(laws[:, i]))
        ties.setdefault(key, []).append(i)
    order = sorted(ties, key=lambda key: key[:2])
    counts, waiting = start.astype(float), list(order)
    while not _is_close(laws @ counts, totals).all():
        columns = np.array([key[2] for key in waiting]).reshape(-1, len(laws)).T
        chosen = _independent(columns)
        steps = np.linalg.lstsq(columns[:, chosen], totals - laws @ counts, rcond=None)[0]
        if not _is_close(laws @ counts + columns[:, chosen] @ steps, totals).all():
            return None
        moves = {waiting[c]: step for c, step in zip(chosen, steps, strict=True)}
        moves = {key: step for key, step in moves.items() if not _is_close(step, 0)}
        exhausted = [key for key in moves if counts[ties[key]].sum() + moves[key] < -_ROUNDING]
        for key in exhausted:
            counts[ties[key]] = 0
            waiting.remove(key)
        if not exhausted:
            for key, step in moves.items():
                counts[ties[key]] = max(counts[ties[key]].sum() + step, 0) / len(ties[key])
            break

    gains = {key: (counts - start)[ties[key]].sum() for key in order}
    moved = [key for key in order if abs(gains[key]) > _ROUNDING]
    # Another species under the same laws, and just as ready, could have given or taken instead.
    has_rival = any(
        rival != key
        and rival[2] == key[2]
        and rival[0] <= key[0]
        and (gains[key] > 0 or counts[ties[rival]].any())
        for key in moved
        for rival in order
    )
    # Where laws overlap, as for A + B -> C + D, keeping them means running a reaction.
    replaced = {tuple(column) for column in laws.T[~movable]}
    return _Balance(counts, has_rival or any(key[2] not in replaced for key in moved))


def _independent(columns: Floats) -> list[int]:
    """The columns that are no combination of earlier ones."""
    rest, chosen = columns.copy(), []
    for index in range(rest.shape[1]):
        if (length := np.linalg.norm(rest[:, index])) > _ROUNDING:
            direction = rest[:, index] / length
            rest -= np.outer(direction, direction @ rest)
            chosen.append(index)
    return chosen


def _readiness(model: Model, name: str) -> int:
    if name not in model.initial:
        return _LEFT_OUT
    return _SHARE if SIZE in ex.names(model.initial[name]) else _FIXED


def _conservation_laws(model: Model) -> Floats:
    steps = [[r.change.get(name, 0) for name in model.species] for r in model.reactions]
    changes = np.array(steps, dtype=np.int64).reshape(-1, len(model.species))
    return Lattice(np.zeros(len(model.species), np.int64), echelon_basis(changes)).laws


def _shares(
    model: Model, size: int | None, constants: Mapping[str, float], formulas: Mapping[str, Expr]
) -> Floats:
    """The counts before rounding, with those that the formulas leave out filled in."""
    shares = _evaluated(model, constants, formulas)
    rest = ~np.isin(model.species, list(formulas))
    if size is not None and rest.any():
        if model.keeps_total:
            shares[rest] = max(size - shares.sum(), 0) / rest.sum()
        elif not model.initial:
            shares[rest] = size / len(shares)
    return shares


def _evaluated(
    model: Model, constants: Mapping[str, float], formulas: Mapping[str, Expr]
) -> Floats:
    """Zero where a formula gives no count, which is no fault if `initial` replaces it."""
    values = np.array([ex.evaluate(formulas.get(name, 0.0), constants) for name in model.species])
    return np.where((values >= 0) & (values < 2.0**62), values, 0.0)


def _is_close(one: Any, other: Any) -> Any:
    return np.isclose(one, other, rtol=1e-13, atol=_ROUNDING)


def _round_keeping_total(shares: Floats) -> Ints:
    counts = np.floor(shares + _ROUNDING)
    short = round(float((shares - counts).sum()))
    counts[np.argsort((counts - shares).round(9), kind="stable")[:short]] += 1
    return counts.astype(np.int64)


def _one_of_several(model: Model, counts: Ints, before: Floats) -> str:
    return (
        "`initial` leaves more than one way to make up the conserved totals, so the start was "
        f"taken as {_counts(model.species, counts, counts != before)}. To choose it yourself, "
        "give every species a count in `initial`."
    )


def _totals_changed(model: Model, start: Floats, kept: Floats) -> str:
    moved = ~_is_close(start, kept)
    others = [name for name, differs in zip(model.species, moved, strict=True) if differs]
    return (
        "`initial` changes a total that the reactions conserve, since the other counts stay: the "
        f"start is {_counts(model.species, start, moved)}. To confirm that, name {listed(others)} "
        f"in `initial` too. To keep the model's totals, give {_counts(others, kept[moved])}."
    )


def _counts(names: Sequence[str], counts: Floats | Ints, matters: Mask | None = None) -> str:
    """In a long list, those that matter come first."""
    entries = [f"{name} = {count:.15g}" for name, count in zip(names, counts, strict=True)]
    if matters is not None and len(entries) > 8:
        entries = [entries[i] for i in np.argsort(~matters, kind="stable")]
    return listed(entries)


def listed(names: Sequence[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if names[8:] else "")
