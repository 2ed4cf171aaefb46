import itertools
import threading

import pytest
from mesoscopic.simulation.turns import in_turns


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_results_keep_their_order_and_no_more_threads_are_used(threads):
    used = set()

    def task(number):
        for _ in range(50 * (12 - number)):
            used.add(threading.get_ident())
            yield
        return number

    assert list(in_turns(map(task, range(12)), threads)) == list(range(12))
    assert 1 <= len(used) <= threads


def test_tasks_take_turns_and_an_error_stops_the_endless_ones():
    begun = set()

    def task(number):
        begun.add(number)
        for burst in itertools.count():
            if number == 0 and (len(begun) == 4 or burst > 1e6):
                raise ValueError(f"{len(begun)} under way")
            yield

    with pytest.raises(ValueError, match="4 under way"):
        list(in_turns(map(task, range(9)), threads=2))
