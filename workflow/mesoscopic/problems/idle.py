"""Sizes and parameters that were set, and that nothing reads."""

from collections.abc import Iterable, Iterator

from mesoscopic.model import expression as ex
from mesoscopic.model.parser import parse
from mesoscopic.model.reactions import SIZE
from mesoscopic.model.system import System


def idle_settings(system: System, formulas: Iterable[object] = ()) -> Iterator[str]:
    """A warning for each. `formulas` are the request's own, such as a passage's condition."""
    model = system.model
    read = {*model.names_read, *system.names_read, *ex.names(*map(parse, formulas))}
    sets_counts = not model.initial or system.size == system.initial.sum()
    if system.size is not None and SIZE not in read and not sets_counts:
        yield (
            f"the size N = {system.size} has no effect: {model.name} fixes its own starting "
            "counts, and none of its rates depends on N. Leave the size out, or set the counts "
            "with `initial`."
        )
    for name in model.overridden:
        if name not in read:
            yield (
                f"the parameter {name} has no effect: no rate, observable or starting count of "
                f"{model.name} uses it. Use it in the model, or do not set it."
            )
