"""What does one group do in time?"""

from collections.abc import Iterator
from dataclasses import dataclass

from mesoscopic.problems.axes import check_columns_free
from mesoscopic.problems.problem import AtTimes, Columns
from mesoscopic.problems.questions import EVERY_EVENT, PATHS


class Paths(AtTimes[Iterator[Columns]]):
    """The answer comes a bounded number of rows at a time, and is worked out as it is read."""

    question = PATHS


@dataclass(frozen=True, eq=False)
class EveryEvent(Paths):
    """With a row for each event too, which names its `reaction`."""

    question = EVERY_EVENT

    def __post_init__(self) -> None:
        check_columns_free(self.system, ["reaction"])
