"""The lines that fire the first channel whose running sum is above the target, if any is."""

from collections.abc import Iterator

import numpy as np

from mesoscopic.model import expression as ex
from mesoscopic.model.lattice import Ints
from mesoscopic.simulation.kernels.source import Source


def next_counts(source: Source, changes: Ints, bounds: list[str], lanes: int) -> list[str]:
    """The state after the jump. The kernel has a `target`, and `changes` is [channel, species]."""
    if lanes > 1 and changes.shape[1] > 1:
        moves = _packed_moves(source, changes, bounds)
        return [source.let(f"x{species} + {move}") for species, move in enumerate(moves)]
    choose = "select_below(target, {}, {}, {})" if lanes == 1 else "select(target < {}, {}, {})"
    counts = []
    for species, own in enumerate(changes.T.tolist()):
        count, previous = f"x{species}", 0
        for bound, change in reversed(list(zip(bounds, own, strict=True))):
            if change != previous:
                moved = source.emit(ex.add(f"x{species}", float(change)))
                count, previous = source.let(choose.format(bound, moved, count)), change
        counts.append(count)
    return counts


def _packed_moves(source: Source, changes: Ints, bounds: list[str]) -> Iterator[str]:
    """Choose the changes of several species at once, which spares lanes most of their work.

    A small whole number has only the leading bits of a float, so several fit in one word. Each
    bound above the target flips the bits in which its channel's word differs from the next one's.
    """
    floats = changes.astype(float).view(np.uint64)
    used = int(np.bitwise_or.reduce(floats, axis=None)) | 1 << 63
    width = 65 - (used & -used).bit_length()
    leading = (2**width - 1) << (64 - width)
    for first in range(0, changes.shape[1], 64 // width):
        group = floats[:, first : first + 64 // width]
        shifts = width * np.arange(group.shape[1], dtype=np.uint64)
        words = np.bitwise_or.reduce(group >> shifts, axis=1)
        word = "np.uint64(0)"
        for bound, flips in zip(bounds, words ^ np.append(words[1:], np.uint64(0)), strict=True):
            if flips:
                word = source.let(f"{word} ^ bits_if(target < {bound}, {flips:#x})")
        for shift in shifts:
            yield f"from_bits(({word} << np.uint64({shift})) & np.uint64({leading:#x}))"
