"""Which method answers which question.

The functions, the commands, the scans' keys and rules, the figures' colours and the manual's table
all follow from here. A method is a module in this folder, with a function named for each question
that it answers, and an entry below.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar, cast

from mesoscopic.errors import MethodError, check_choice, either
from mesoscopic.starting import no_garbage_collection

if TYPE_CHECKING:
    from mesoscopic.model.expression import Expr
    from mesoscopic.model.lattice import Floats
    from mesoscopic.model.system import System
    from mesoscopic.questions.diagrams import Diagram, PhasePortrait
    from mesoscopic.questions.options import Options
    from mesoscopic.questions.results import (
        Curve,
        FirstPassage,
        Outcomes,
        Paths,
        SteadyState,
        Transient,
        Views,
    )
    from mesoscopic.theory.numeric.mean_field.continuation import Range

Answerer = TypeVar("Answerer", bound=Callable[..., Any])


@dataclass(frozen=True)
class Question(Generic[Answerer]):
    """The type argument is the signature of a method's function for this question."""

    name: str
    subject: str
    """What is asked for, as in "the method gives no paths"."""
    options: tuple[str, ...]
    default: str = "master"
    needs_constant_rates: bool = False

    @property
    def methods(self) -> list[str]:
        return [name for name, method in METHODS.items() if self in method.answers]

    def options_read_by(self, method: Method) -> Iterator[str]:
        return (name for name in self.options if name in method.options)

    def answered_by(self, method: str) -> Answerer:
        check_choice("method", method, METHODS)
        if method not in self.methods:
            raise MethodError(
                f"the method '{method}' gives no {self.subject}. Use {either(self.methods)}."
            )

        def answer(system: System, *request: Any) -> Any:
            with no_garbage_collection():
                module = self.method_for(method, system).load()
            return getattr(module, self.name)(system, *request)

        return cast(Answerer, answer)

    def method_for(self, method: str, system: System) -> Method:
        """The method's entry, or that of its form for networks if the system has one."""
        if not system.is_on_network:
            return METHODS[method]
        able = [name for name, entry in ON_NETWORKS.items() if self in entry.answers]
        if not able:
            raise MethodError(f"no method gives the {self.subject} on a network. Leave one out.")
        if method not in able:
            raise MethodError(
                f"the method '{method}' gives no {self.subject} on a network. Use {either(able)}."
            )
        return ON_NETWORKS[method]


RUNS = ("replicates", "seed", "threads", "dt", "boundary", "max_count")
LENGTHS = ("duration", "burn_in")

SIMULATE: Question[Callable[[System, Options, Floats], Paths]] = Question(
    "simulate", "paths", RUNS, default="ssa"
)
STATIONARY: Question[Callable[[System, Options, Views, bool], SteadyState]] = Question(
    "stationary", "steady state", (*RUNS, *LENGTHS), needs_constant_rates=True
)
FIRST_PASSAGE: Question[Callable[[System, Options, Expr], FirstPassage]] = Question(
    "first_passage", "passage time", (*RUNS, "max_time")
)
RESIDENCE: Question[Callable[[System, Options, Expr, Expr], FirstPassage]] = Question(
    "residence", "residence time", (*RUNS, "max_time"), needs_constant_rates=True
)
EVERY_EVENT: Question[Callable[[System, Options, Floats], Paths]] = Question(
    "every_event", "record of events", RUNS, default="ssa"
)
TRANSIENT: Question[Callable[[System, Options, Floats], Transient]] = Question(
    "transient", "law in time", RUNS
)
OUTCOMES: Question[Callable[[System, Options, list[Expr]], Outcomes]] = Question(
    "outcomes", "chance of each end", (*RUNS, "max_time")
)
SURVIVAL: Question[Callable[[System, Options, Expr, Floats], Curve]] = Question(
    "survival", "survival curve", RUNS
)
AUTOCORRELATION: Question[Callable[[System, Options, Expr, Floats], Curve]] = Question(
    "autocorrelation", "autocorrelation", (*RUNS, *LENGTHS), needs_constant_rates=True
)
SPECTRUM: Question[Callable[[System, Options, Expr, Floats], Curve]] = Question(
    "spectrum", "spectrum", (*RUNS, *LENGTHS), needs_constant_rates=True
)
BIFURCATION: Question[Callable[[System, Options, str, Range, bool], Diagram]] = Question(
    "bifurcation", "bifurcation diagram", (), default="mean_field", needs_constant_rates=True
)
PHASE_PORTRAIT: Question[Callable[[System, Options], PhasePortrait]] = Question(
    "phase_portrait", "phase portrait", (), default="mean_field", needs_constant_rates=True
)
_OF_THE_PROCESS: tuple[Question[Any], ...] = (
    *(STATIONARY, TRANSIENT, FIRST_PASSAGE, RESIDENCE, SURVIVAL, OUTCOMES),
    *(AUTOCORRELATION, SPECTRUM),
)
QUESTIONS: tuple[Question[Any], ...] = (
    *(SIMULATE, EVERY_EVENT, *_OF_THE_PROCESS, BIFURCATION, PHASE_PORTRAIT),
)


class Look(NamedTuple):
    """A method in figures. Solvers are lines, and simulations are points with error bars."""

    label: str
    colour: str
    marker: str
    marker_size: float
    line_width: float = 0.0
    is_hollow: bool = False


@dataclass(frozen=True, kw_only=True)
class Method:
    name: str
    load: Callable[[], ModuleType]
    """Imports its module, only when it is used: a solver never waits for numba."""
    applies_to: str
    answers: Mapping[Question[Any], str]
    """How it answers each question, in a word for the manual."""
    options: tuple[str, ...]
    """Those that it reads. Any other has no effect on it."""
    cheaper: str
    """What to try if it would take hours."""
    look: Look
    follows_events: bool = False
    follows_time: tuple[Question[Any], ...] = ()
    """The questions that it answers for rates that depend on time."""
    has_noise: bool = True
    """Whether it needs whole counts, and a rate of its own for each direction of a reaction."""
    needs_one_variable: bool = False
    is_quick: bool = True
    """Whether its cost stays small as the group grows, so that a job should take many points."""
    folder: str = "methods"

    @property
    def module(self) -> str:
        return f"questions.{self.folder}.{self.name}"

    @property
    def is_random(self) -> bool:
        return "seed" in self.options

    def check(self, system: System, question: Question[Any]) -> list[str]:
        """Refuse a system that it does not apply to, without loading it. Returns any warnings."""
        this, asked = f"the method '{self.name}'", f"the {question.subject}"
        if question.needs_constant_rates:
            system.refuse_time(asked)
            system.refuse_timed_observables(asked)
        if question not in self.follows_time:
            system.refuse_time(f"{asked} by {this}")
        if not self.follows_events:
            system.refuse_events(this)
        elif not self.has_noise and question.needs_constant_rates:
            system.refuse_events(asked)
        if self.has_noise:
            system.require_jumps(this)
        if self.needs_one_variable:
            system.require_one_variable()
        return list(system.assumptions()) if self.has_noise else []


METHODS: dict[str, Method] = {}


def _entry(**facts: Any) -> Callable[[Callable[[], ModuleType]], None]:
    def add(load: Callable[[], ModuleType]) -> None:
        METHODS[load.__name__] = Method(name=load.__name__, load=load, **facts)

    return add


_SIMULATED = ("replicates", "seed", "threads", "duration", "burn_in", "max_time", "max_count")

_FROM_A_START: tuple[Question[Any], ...] = (SIMULATE, TRANSIENT, FIRST_PASSAGE, SURVIVAL, OUTCOMES)


@_entry(
    applies_to="Up to a few million states",
    answers=dict.fromkeys(_OF_THE_PROCESS, "exact"),
    options=(),
    cheaper="A smaller size costs less, and the method 'sde' costs the same at any size.",
    look=Look("Exact", "#9ACD68", "D", 5.5, line_width=2.6),
    follows_time=(TRANSIENT,),
)
def master() -> ModuleType:
    from mesoscopic.questions.methods import master

    return master


@_entry(
    applies_to="One free variable",
    answers={STATIONARY: "quadrature", FIRST_PASSAGE: "quadrature", RESIDENCE: "quadrature"},
    options=("boundary",),
    cheaper="A smaller size costs less.",
    look=Look("Fokker-Planck", "#000000", "D", 1.5, line_width=0.9),
    needs_one_variable=True,
)
def fokker_planck() -> ModuleType:
    from mesoscopic.questions.methods import fokker_planck

    return fokker_planck


@_entry(
    applies_to="Any model",
    answers={SIMULATE: "exact", EVERY_EVENT: "exact", **dict.fromkeys(_OF_THE_PROCESS, "sampled")},
    options=_SIMULATED,
    cheaper="The methods 'tau_leap' and 'sde' cost about the same for any number of individuals.",
    follows_time=(EVERY_EVENT, *_FROM_A_START),
    look=Look("SSA", "#D95319", "o", 2.6),
    follows_events=True,
    is_quick=False,
)
def ssa() -> ModuleType:
    from mesoscopic.questions.methods import ssa

    return ssa


@_entry(
    applies_to="Any model, with high and low counts side by side. The cost hardly grows with N",
    answers={SIMULATE: "approximate", **dict.fromkeys(_OF_THE_PROCESS, "sampled")},
    options=_SIMULATED,
    cheaper="The method 'mean_field' does not slow down for fast reactions, and nor does 'master'.",
    look=Look("Tau-leaping", "#B8860B", "^", 4.2, is_hollow=True),
    follows_events=True,
    follows_time=_FROM_A_START,
    is_quick=False,
)
def tau_leap() -> ModuleType:
    from mesoscopic.questions.methods import tau_leap

    return tau_leap


@_entry(
    applies_to="Any model whose counts are high. The cost does not grow with N",
    answers={SIMULATE: "approximate", **dict.fromkeys(_OF_THE_PROCESS, "sampled")},
    options=(*_SIMULATED, "dt", "boundary"),
    cheaper="The method 'master' does not slow down for fast reactions or long times.",
    look=Look("SDE", "#0072BD", "s", 4.2, is_hollow=True),
    follows_events=True,
    follows_time=_FROM_A_START,
)
def sde() -> ModuleType:
    from mesoscopic.questions.methods import sde

    return sde


@_entry(
    applies_to="Any model, as N grows without bound",
    answers=dict.fromkeys((SIMULATE, BIFURCATION, PHASE_PORTRAIT), "deterministic"),
    options=("max_count",),
    cheaper="An earlier last time costs less, and so does a smaller size for a law or its modes.",
    look=Look("Mean field", "#7E2F8E", "D", 1.5, line_width=1.4),
    follows_events=True,
    follows_time=(SIMULATE,),
    has_noise=False,
)
def mean_field() -> ModuleType:
    from mesoscopic.questions.methods import mean_field

    return mean_field


@_entry(
    applies_to="Small fluctuations about a stable fixed point",
    answers=dict.fromkeys((AUTOCORRELATION, SPECTRUM), "approximate"),
    options=(),
    cheaper="Fewer lags or frequencies cost less.",
    look=Look("Linear noise", "#A2142F", "D", 1.5, line_width=0.9),
)
def linear_noise() -> ModuleType:
    from mesoscopic.questions.methods import linear_noise

    return linear_noise


ON_NETWORKS: dict[str, Method] = {}
"""The methods that have a form for networks, each a module in questions/networks."""
_ON_NETWORKS: tuple[Question[Any], ...] = (
    *(STATIONARY, FIRST_PASSAGE, SURVIVAL, OUTCOMES, AUTOCORRELATION),
)


def _for_networks(name: str, **facts: Any) -> Callable[[Callable[[], ModuleType]], None]:
    def add(load: Callable[[], ModuleType]) -> None:
        ON_NETWORKS[name] = replace(
            METHODS[name], load=load, folder="networks", is_quick=False, **facts
        )

    return add


@_for_networks(
    "master",
    applies_to="Up to 21 nodes with two species",
    answers=dict.fromkeys(_ON_NETWORKS, "exact"),
    cheaper="Each node doubles the cost. The method 'ssa' takes any number.",
)
def _master_on_network() -> ModuleType:
    from mesoscopic.questions.networks import master

    return master


@_for_networks(
    "ssa",
    applies_to="Any network",
    answers={SIMULATE: "exact", EVERY_EVENT: "exact", **dict.fromkeys(_ON_NETWORKS, "sampled")},
    cheaper="Fewer nodes, fewer replicates or a shorter time cost less.",
)
def _ssa_on_network() -> ModuleType:
    from mesoscopic.questions.networks import ssa

    return ssa


WELL_MIXED = "well_mixed"
"""No method, but what plots draw beside a network's result."""
VICSEK = "vicsek"
"""A model and its method in one. It has no reactions, so only scans know it as a method."""
LOOKS = {name: method.look for name, method in METHODS.items()} | {
    VICSEK: Look("Vicsek", "#0072BD", "o", 2.6),
    WELL_MIXED: Look("Well mixed", "#808080", "D", 2.5, line_width=1.0),
}
