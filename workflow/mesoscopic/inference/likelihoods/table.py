"""The likelihoods that `fit` can use.

A method is a `Likelihood` in this folder, a function that builds it, and an entry below.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from mesoscopic.errors import check_choice

if TYPE_CHECKING:
    from mesoscopic.inference.likelihoods.base import Likelihood
    from mesoscopic.inference.recording import Recording, Values

    Builder = Callable[[Recording, Values], list[Likelihood]]


class Method(NamedTuple):
    name: str
    load: Callable[[], Builder]
    """Imports its module, only when it is used."""
    is_discrete: bool
    """Whether it gives exact values a probability, as opposed to a density."""
    cheaper: str
    """What to try if it would take hours."""


def _master() -> Builder:
    from mesoscopic.inference.likelihoods.master import likelihoods

    return likelihoods


def _diffusion() -> Builder:
    from mesoscopic.inference.likelihoods.gaussian import Diffusion

    return Diffusion.likelihoods


def _linear_noise() -> Builder:
    from mesoscopic.inference.likelihoods.gaussian import LinearNoise

    return LinearNoise.likelihoods


_FEWER = "Fewer samples or fewer free parameters cost less."
_MASTER = Method("master", _master, True, "The method 'diffusion' costs the same at any size.")
_DIFFUSION = Method("diffusion", _diffusion, False, _FEWER)
METHODS = {
    "master": _MASTER,
    "diffusion": _DIFFUSION,
    "sde": _DIFFUSION,  # the name by which the questions know the same approximation
    "linear_noise": Method("linear_noise", _linear_noise, False, _FEWER),
}
DEFAULT = _MASTER.name


def method_named(name: str) -> Method:
    check_choice("method", name, METHODS)
    return METHODS[name]
