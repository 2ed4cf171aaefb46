"""The likelihoods that `fit` can use. --help reads this, so each is imported only when used."""

from typing import TYPE_CHECKING, NamedTuple

from mesoscopic.errors import check_choice

if TYPE_CHECKING:
    from mesoscopic.inference.likelihoods.base import Likelihood
    from mesoscopic.inference.recording import Recording, Values


class Method(NamedTuple):
    name: str
    is_discrete: bool = False
    """Whether it gives exact values a probability, as opposed to a density."""
    cheaper: str = "Fewer samples or fewer free parameters cost less."
    """What to try if it would take hours."""

    def likelihoods(self, recording: "Recording", values: "Values") -> "list[Likelihood]":
        from mesoscopic.inference.likelihoods import gaussian, master

        approximate = {"diffusion": gaussian.Diffusion, "linear_noise": gaussian.LinearNoise}
        build = master.likelihoods if self.is_discrete else approximate[self.name].likelihoods
        return build(recording, values)


METHODS = {
    "master": Method("master", True, "The method 'diffusion' costs the same at any size."),
    "diffusion": Method("diffusion"),
    "sde": Method("diffusion"),  # the name by which the questions know the same approximation
    "linear_noise": Method("linear_noise"),
}
DEFAULT = "master"


def method_named(name: str) -> Method:
    check_choice("method", name, METHODS)
    return METHODS[name]
