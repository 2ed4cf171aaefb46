"""A model on a network, with a starting state."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from mesoscopic.errors import ModelError, quoted
from mesoscopic.model import expression as ex
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.model import Model
from mesoscopic.model.network.graph import Network
from mesoscopic.model.network.rules import Draw, Meeting, Rule, as_meeting
from mesoscopic.model.system import RATE_ROUNDING, System

DISAGREEMENT = "disagreement"
FREE = -1
"""In a placement, a node that gets its species at random."""


class WithDisagreement(Model):
    """The share of disagreeing edges is a variable beside the counts, and an observable."""

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return (*self.species, DISAGREEMENT)

    @property
    def measured(self) -> Mapping[str, ex.Expr]:
        return self.observables if len(self.observables) > 1 else {v: v for v in self.variables}


@dataclass(frozen=True, eq=False, kw_only=True)
class NetworkSystem(System):
    """What it inherits describes the well-mixed group, which serves for first guesses only."""

    population = "network"

    network: Network
    rules: list[Rule]
    placement: Ints
    """Each node's species at the start, or FREE."""
    records_nodes: bool = False

    @property
    def free_variables(self) -> int:
        return len(self.network) * (len(self.initial) - 1)

    def starting_at(self, state: Ints) -> "NetworkSystem":
        """With these counts placed at random."""
        return replace(self, initial=state, placement=np.full(len(self.network), FREE))

    @property
    def records_disagreement(self) -> bool:
        return isinstance(self.model, WithDisagreement)

    @cached_property
    def meetings(self) -> list[Meeting] | None:
        """One for each rule, if all have that form."""
        found = [meeting for rule in self.rules if (meeting := as_meeting(self, rule))]
        return found if len(found) == len(self.rules) else None

    @cached_property
    def draws(self) -> list[Draw]:
        return list(dict.fromkeys(draw for rule in self.rules for draw in rule.draws))

    @cached_property
    def names_seen(self) -> list[str]:
        """What a node's rates depend on."""
        return [*self.model.species, *(draw.name for draw in self.draws)]

    def rule_rates(self, seen: Floats, chances: Any) -> Floats:
        """[rule, ...], from the counts seen[..., species] and chances[draw, ...] or one for all."""
        chances = np.broadcast_to(chances, (len(self.draws), *seen.shape[:-1]))
        values = dict(zip(self.names_seen, [*np.moveaxis(seen, -1, 0), *chances], strict=True))
        rates = np.empty((len(self.rules), *seen.shape[:-1]))
        for row, rule in enumerate(self.rules):
            rates[row] = ex.evaluate(rule.rate, self.constants | values)
        return rates

    @cached_property
    def forgets_placement(self) -> bool:
        """Whether no node is out of reach of what happens at the others, or else of chance."""
        from scipy.sparse import csgraph

        switches = np.zeros((len(self.initial),) * 2)
        corners = np.eye(len(self.initial) + 1, len(self.initial)) * len(self.network)
        for rule, rates in zip(self.rules, self.rule_rates(corners, 0.0), strict=True):
            switches[rule.source, rule.target] += (rates > 0).all()
        is_mixed = csgraph.connected_components(switches, connection="strong")[0] == 1
        return is_mixed or self.network.is_connected

    @cached_property
    def starts_in_largest_part(self) -> bool:
        """False if all the nodes that `initial` names are cut off from it."""
        from scipy.sparse import csgraph

        parts = csgraph.connected_components(self.network.weights, connection="weak")[1]
        named = parts[self.placement != FREE]
        return not len(named) or np.bincount(parts).argmax() in named

    @cached_property
    def least_rate(self) -> float:
        """A rate between this and zero is rounding, as in 1 - X / K at X = K."""
        species = len(self.initial)
        seen = np.vstack([np.eye(species), np.full(species, 1 / species)]) * len(self.network)
        rates = np.abs(self.rule_rates(seen, 1.0))
        return -RATE_ROUNDING * float(rates[np.isfinite(rates)].max(initial=0))

    def node_error(self, node: int, species: int, seen: Floats) -> ModelError:
        """The error for a node that sees these counts, and has a rate that is at fault."""
        is_its_own = [rule.source == species for rule in self.rules]
        rules, rates = (
            list(compress(self.rules, is_its_own)),
            self.rule_rates(seen, 1.0)[is_its_own],
        )
        worst = int(np.where(np.isfinite(rates), rates, -np.inf).argmin())
        return ModelError(
            f"reaction {rules[worst].reaction} has rate {rates[worst]:g} at the node "
            f"{quoted(self.network.labels[node])}, whose neighbours' shares are "
            f"{self.describe((seen / len(self.network)).round(6))}. Its rate for one individual, "
            f"from {ex.to_text(rules[worst].reaction.rate)}, must be finite and not negative for "
            "any shares: correct the formula or its parameters."
        )

    def setting(self) -> dict[str, Any]:
        """The network, and any nodes that `initial` named."""
        labels = self.network.labels
        placed: dict[str, list[str]] = {}
        for node in np.flatnonzero(self.placement != FREE).tolist():
            placed.setdefault(self.model.species[self.placement[node]], []).append(
                str(labels[node])
            )
        return {"network": self.network.describe() | ({"placed": placed} if placed else {})}
