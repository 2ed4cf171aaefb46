"""Share threads among tasks that run a burst at a time.

More tasks are under way than there are threads, and they take turns. So they finish together
even where one core is slower than another, and an error or Ctrl-C stops them within a burst.
"""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeAlias, TypeVar

TASKS_PER_THREAD = 2

T = TypeVar("T")
Bursts: TypeAlias = Generator[None, None, T]
"""A task that yields after each burst, and returns its result."""


def in_turns(tasks: Iterable[Bursts[T]], threads: int) -> Iterator[T]:
    """Results in the order of the tasks, whichever finishes first."""
    if threads == 1:
        yield from map(_to_the_end, tasks)
        return

    def take_turn(task: Bursts[T], result: Future[T]) -> None:
        try:
            next(task)
            pool.submit(take_turn, task, result)  # refused once the pool is shut down
        except StopIteration as finished:
            result.set_result(finished.value)
        except BaseException as error:
            result.set_exception(error)

    under_way: deque[Future[T]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for task in tasks:
            under_way.append(Future())
            pool.submit(take_turn, task, under_way[-1])
            if len(under_way) == TASKS_PER_THREAD * threads:
                yield under_way.popleft().result()
        while under_way:
            yield under_way.popleft().result()


def _to_the_end(task: Bursts[T]) -> T:
    try:
        while True:
            next(task)
    except StopIteration as finished:
        return finished.value
