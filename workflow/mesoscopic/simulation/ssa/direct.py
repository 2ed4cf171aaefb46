"""Gillespie's direct method, written out for one model without a branch.

Each event takes Gillespie's four steps:

    1. Work out every rate aⱼ, and their running sums up to the total a₀.
    2. Draw two uniform numbers, r₁ and r₂.
    3. Wait for the time −ln(r₁) / a₀.
    4. Fire the first reaction whose running sum exceeds r₂ a₀.

Exact. An event costs time in proportion to the number of distinct state changes, shared among
all the vector lanes, which suits small models. by_tables.py takes the rest.
"""

from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Call, Expr
from mesoscopic.model.reactions import Reaction
from mesoscopic.model.system import RATE_ROUNDING, System
from mesoscopic.simulation.kernels.source import STEPS, Source
from mesoscopic.simulation.ssa import uniformisation as clock
from mesoscopic.simulation.ssa.jumps import next_counts

_SUMMED_IN_TURN = 4  # rates; the processor works on several such sums at once


def ssa_source(source: Source, system: System, lanes: int) -> str:
    source.heading("1. The rates' running sums, and their total")
    bounds, total = cumulative_rates(source, system)
    source.heading("2. Two uniform numbers")
    source.lines.append(f"wait, pick = next_pair(streams, lane, {lanes})")
    source.heading("3. The wait, -ln(wait) / total: finish the last event's, and begin this one's")
    before, after = _advance_clock(source, total, lanes)
    source.heading("4. Fire the first reaction whose running sum is above the target")
    source.let(f"pick * {total}", "target")
    counts = next_counts(source, system.changes, bounds, lanes)
    return source.lane_loop(lanes, counts, before, after)


def uniformised_source(source: Source, system: System, lanes: int) -> str:
    """The same, uniformised: steps are proposed at a constant rate, and timed all at once."""
    source.heading("1. The rates' running sums, and their total")
    bounds, total = cumulative_rates(source, system)
    before, after = clock.around_chunk(source.row_size(lanes), lanes)
    if lanes > 1:
        before += "\n" + clock.first_clock_rate([*source.loads(lanes), *source.lines], total)
    source.heading("2 and 3. A clock rate no less than the total, and a uniform target below it")
    if lanes > 1:
        source.lines += clock.step_in_lanes(total, lanes)
    else:
        source.lines += clock.lone_step(
            total, "target = pick * clock_rate", "target = pick * total"
        )
    source.heading("4. Fire the first reaction whose running sum is above the target, if any is")
    counts = next_counts(source, system.changes, bounds, lanes)
    return source.lane_loop(lanes, counts, before, after)


def _advance_clock(source: Source, total: str, lanes: int) -> tuple[str, str]:
    """Add the lines for each step, and return those that go before and after a chunk.

    Each waiting time is begun in its own step and finished in the next, because the processor
    overlaps two short chains of operations better than one long one. The buffer carries it over.
    """
    carried = ", ".join(f"buffer[{i * lanes} + lane]" for i in range(4))
    take_over = f"clock, ratio, exponent, last_total = {carried}"
    now = "fma(log2_of(ratio, exponent), -LN2 / last_total, clock)"
    source.lines += [
        take_over,
        f"log[row] = clock = {now}",
        "ratio, exponent = split_log(wait)",
        f"{carried} = clock, ratio, exponent, {total}",
    ]
    each_lane = "for lane in range(width):\n    "
    before = f"{each_lane}{carried} = log[lane], 0.0, 0.0, 1.0"
    after = f"{each_lane}{take_over}\n    log[{STEPS * source.row_size(lanes)} + lane] = {now}"
    return before, after


def cumulative_rates(source: Source, system: System) -> tuple[list[str], str]:
    """The running sums of the channels' rates, and their total: NaN if any rate is at fault."""
    rates = [source.local_sum(channel.rate) for channel in system.channels]
    # Adding to 0.0 rules out a total of −0.0, which would send the clock backwards.
    total, bounds = "0.0", []
    for first in range(0, len(rates), _SUMMED_IN_TURN):
        earlier, own = ([total], []) if first else ([], [total])
        for rate in rates[first : first + _SUMMED_IN_TURN]:
            own = [source.emit(ex.add(*own, rate))]
            total = source.emit(ex.add(*earlier, *own))
            bounds.append(total)

    reactions = [reaction for channel in system.channels for reaction in channel.reactions]
    unchecked = [reaction for reaction in reactions if may_be_negative(reaction, source)]
    if unchecked or any(reaction.constant is None for reaction in reactions):
        floor = source.let(f"{-RATE_ROUNDING} * {total}")
        valid = source.let(f"{total} < np.inf")
        for reaction in unchecked:
            rate = source.emit(source.local_sum(reaction.guarded_rate))
            valid = source.let(f"{valid} & ({rate} >= {floor})")
        # NaN spoils the clock and picks no reaction, so the lane stays in the state at fault.
        total = source.let(f"select({valid}, abs({total}), np.nan)")
    return bounds, total


def may_be_negative(reaction: Reaction, source: Source) -> bool:
    """False if the form of the rate shows that it needs no watching."""

    def never_negative(expr: Expr) -> bool:
        if source.is_constant(expr):
            return bool(0 <= ex.evaluate(expr, source.values) < float("inf"))
        if not isinstance(expr, Call) or expr.op in ("exp", "abs", "sqrt", "cosh"):
            return True
        if expr.op == "^":
            return never_negative(expr.args[0])
        return expr.op in ("+", "*", "inv", "min", "max") and all(map(never_negative, expr.args))

    return not never_negative(reaction.rate if reaction.constant is None else reaction.constant)
