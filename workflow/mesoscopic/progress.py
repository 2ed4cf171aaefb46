"""A progress bar that appears only if the work turns out to be long."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[float], None]
"""Takes the fraction of the whole that has just been done."""


def ignore(fraction: float) -> None:
    pass


@contextmanager
def progress_bar(label: str, shown: bool) -> Iterator[Progress]:
    if not shown:
        yield ignore
        return
    from tqdm import tqdm

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=label, total=1000, delay=1.5, leave=False, bar_format=layout) as bar:
        yield lambda fraction: bar.update(min(1000 * fraction, 1000 - bar.n))
