"""Every option of a question, declared once.

The functions' signatures, the commands' flags and the scans' keys are all made from `Options`.
"""

from dataclasses import dataclass, field, fields
from typing import Any, Literal, NamedTuple

from mesoscopic import limits
from mesoscopic.errors import check_choice
from mesoscopic.progress import Progress, ignore


class Option(NamedTuple):
    kind: Literal["count", "number", "seed", "choice", "switch"]
    help: str
    default: Any = None
    most: int = limits.COUNT
    may_be_zero: bool = False
    choices: tuple[str, ...] = ()

    @property
    def type(self) -> type:
        return {"number": float, "choice": str, "switch": bool}.get(self.kind, int)

    def checked(self, name: str, value: Any) -> Any:
        """The value as its type. Text such as "1e3" or "1/250" is read as in a model file."""
        from mesoscopic.model import parser  # --help need not wait for it

        if self.kind == "choice":
            check_choice(name, value, self.choices)
            return value
        if value is None:
            return None
        if self.kind == "number":
            return parser.positive(name, value, or_zero=self.may_be_zero)
        if self.kind == "seed":
            return parser.seed(value)
        return parser.whole(name, value, most=self.most)


def _declared(option: Option) -> Any:
    return field(default=option.default, metadata={"option": option})


@dataclass(frozen=True, kw_only=True)
class Options:
    """None stands for the default, which most often comes from the model's time scales."""

    replicates: int | None = _declared(
        Option("count", "The number of independent runs.", most=limits.REPLICATES)
    )
    seed: int | None = _declared(
        Option("seed", "Fixes the random numbers. If none is given, one is drawn and recorded.")
    )
    threads: int | None = _declared(
        Option("count", "How many cores to use. Results do not depend on it.", most=limits.THREADS)
    )
    duration: float | None = _declared(
        Option("number", "The length of each run of a stationary distribution, after its burn-in.")
    )
    burn_in: float | None = _declared(
        Option("number", "The time discarded from the start of each such run.", may_be_zero=True)
    )
    max_time: float | None = _declared(
        Option("number", "When a run that has not arrived is given up.")
    )
    dt: float | None = _declared(Option("number", "The step of the SDE."))
    boundary: str = _declared(
        Option(
            "choice",
            "Whether a diffusion is free to overhang a count of zero, or reflecting there.",
            default="free",
            choices=("free", "reflecting"),
        )
    )
    max_count: float | None = _declared(
        Option("number", "The count at which growth is taken to be explosive.")
    )
    progress: Progress = ignore
    most_states: int = limits.STATES
    """For the master equation. A reference solution is allowed fewer."""

    def __post_init__(self) -> None:
        for name, option in OPTIONS.items():
            object.__setattr__(self, name, option.checked(name, getattr(self, name)))


OPTIONS: dict[str, Option] = {f.name: f.metadata["option"] for f in fields(Options) if f.metadata}
SWITCHES = {
    "progress": Option(
        "switch", "Long work shows its progress, unless False is given here.", False
    ),
    "validation": Option(
        "switch", "Whether to check the result, by a reference solution if need be.", True
    ),
}
"""Every method has these. They are no fields of `Options`, since they change no answer's form."""
