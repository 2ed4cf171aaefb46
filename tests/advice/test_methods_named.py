"""Over many problems and methods: one that a message names answers, and does not point back.

Showing that the question has no answer counts as one.
"""

from functools import cache

import mesoscopic as ms
import pytest
from following import hear, methods_named, model, sbml
from mesoscopic.methods.table import METHODS
from textbook import law, seeded

VOTER = model("A, B", "A + B -> 2 A @ 1", "A + B -> 2 B @ 1")
FED = {"A": 40}, [({}, {"A": 1}, "40"), ({"A": 1}, {}, "A")]


def fed(rate, *losses, start):
    return model("A", law("0 -> A", rate), *losses, initial={"A": start})


# The model and its size, a species, a condition that comes to hold, and any network.
SYSTEMS = {
    "two choices": ("majority_of_three", 40, "X1", "abs(X1 - 20) >= 8", None),
    "four choices": ("four_directions", 4, "X1", "X1 >= 3", None),
    "dies out soon": ("sis", 30, "I", "I <= 0", None),
    "dies out late": ("sis", 500, "I", "I <= 150", None),
    "fixation": ("moran", 40, "A", "A * B <= 0", None),
    "an outbreak": ("sir", 40, "I", "I <= 0", None),
    "few copies": (fed(0.2, "A -> 0 @ 1", start=0), None, "A", "A >= 2", None),
    "endless growth": (fed(5, start=1), None, "A", "A >= 30", None),
    "seasons": (fed("50*(1 + sin(time))", "A -> 0 @ 1", start=50), None, "A", "A >= 70", None),
    "an event": (sbml(*FED, events=[("A > 50", {"A": "30"})]), None, "A", "A <= 30", None),
    "a ring": ("majority_of_three", 6, "X1", "X1 >= 6", "ring"),
    "voters on a ring": (VOTER, 6, "A", "A * B <= 0", "ring"),
}
QUESTIONS = {
    "paths": lambda x, until: (ms.simulate, {"times": [0, 1]}),
    "stationary": lambda x, until: (ms.stationary, {}),
    "quasi": lambda x, until: (ms.stationary, {"quasi": True}),
    "transient": lambda x, until: (ms.transient, {"times": [1]}),
    "passage": lambda x, until: (ms.first_passage, {"until": until}),
    "outcomes": lambda x, until: (ms.outcomes, {"ends": {"end": until}}),
    "correlation": lambda x, until: (ms.autocorrelation, {"observable": x, "lags": [0.5]}),
    "spectrum": lambda x, until: (ms.spectrum, {"observable": x, "frequencies": [0.5]}),
}
GRID = [
    (system, question)
    for system, (*_, network) in SYSTEMS.items()
    for question in QUESTIONS
    if not (network and question in ("transient", "spectrum"))
]


@pytest.mark.slow
@pytest.mark.parametrize(("system", "question"), GRID)
def test_a_method_that_is_named_answers_and_does_not_point_back(system, question):
    source, size, species, until, network = SYSTEMS[system]
    ask, given = QUESTIONS[question](species, until)
    given |= {"model": source if isinstance(source, str) else source.written(), "size": size}
    given |= {"network": network} if network else {}

    @cache
    def by(method, quasi=False):
        more = {"quasi": True} if quasi else {}
        return hear(ask, method=method, **given | more, **seeded(method))

    faults = []
    for method in METHODS:
        _, said = by(method)
        for other in methods_named(said):
            answer, retort = by(other, "quasi=True" in said and "quasi" not in given)
            has_none = "so there is no steady state" in retort or "nothing fluctuates" in retort
            if (answer is None and not has_none) or method in methods_named(retort):
                faults.append(f"{method} -> {other}: {retort[:150]}")
    assert not faults, faults
