"""The likelihoods that `fit` can use. --help reads this, so each is imported only when used."""

from typing import TYPE_CHECKING, NamedTuple

from mesoscopic.errors import Strength, check_choice

if TYPE_CHECKING:
    from mesoscopic.inference.likelihoods.base import Likelihood
    from mesoscopic.inference.recording import Recording, Values


class Method(NamedTuple):
    name: str
    strength: Strength
    """By which a message asks for it. `advice.py` names it only if it takes the data."""

    @property
    def is_discrete(self) -> bool:
        """Whether it gives exact values a probability, as opposed to a density."""
        return self.strength == "exact"

    def passes(self, free: int) -> int:
        """Over the samples, for a gradient: forwards and back, or twice more for each parameter."""
        return 3 if self.is_discrete else 1 + 2 * free

    def likelihoods(self, recording: "Recording", values: "Values") -> "list[Likelihood]":
        from mesoscopic.inference.likelihoods import gaussian, master, path

        if recording.samples.are_events:
            return [path.Path(recording)]
        approximate = {"diffusion": gaussian.Diffusion, "linear_noise": gaussian.LinearNoise}
        build = master.likelihoods if self.is_discrete else approximate[self.name].likelihoods
        return build(recording, values)


METHODS = {
    "master": Method("master", "exact"),
    "diffusion": Method("diffusion", "any_size"),
    "sde": Method("diffusion", "any_size"),  # the questions' name for the same approximation
    "linear_noise": Method("linear_noise", "any_size"),
}
DEFAULT = "master"


def method_named(name: str) -> Method:
    check_choice("method", name, METHODS)
    return METHODS[name]
