import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.system import prepare
from sbml_builder import reversible
from scipy import stats
from support import distance

STATES = np.array([[0, 0], [0, 4], [3, 0], [3, 4], [9, 1]])
A, B = STATES.T


def isomer(sbml, law, **options):
    reactions = [({"A": 1}, {"B": 1}, law)]
    return sbml({"A": 12, "B": 0}, reactions, {"k": 2, "off": 0}, edit=reversible, **options)


@pytest.mark.parametrize(
    ("law", "forward", "backward"),
    [
        ("cell * (k * A - B)", 2 * A, B),
        ("-B + A * k", 2 * A, B),
        ("-k * (B - A)", 2 * A, 2 * B),
        ("k * A - off * B", 2 * A, 0 * B),
        ("(A - B / k) / (1 + A + B)", A / (1 + A + B), B / 2 / (1 + A + B)),
        ("3 * A / 5 * (1 - B / (A * k)) / (1 + A)", 0.6 * A / (1 + A), 0.3 * B / (1 + A)),
        ("(A - B) * (1 - A / (A + k))", A * 2 / (A + 2), B * 2 / (A + 2)),
        ("piecewise(A - B, A > 5, 2 * A)", np.where(A > 5, A, 2 * A), B * (A > 5)),
    ],
)
def test_a_net_rate_is_split(law, forward, backward, sbml):
    rates = prepare(isomer(sbml, law), None).reaction_rates(STATES)
    np.testing.assert_allclose(rates, [forward, backward])


def test_the_split_gives_the_noise_of_both_directions(sbml):
    with pytest.warns(ms.ResultWarning, match=r"\(r0\) was split.*noise rests") as caught:
        law = ms.stationary(isomer(sbml, "k * A - B"))
    assert len(caught) == 1
    assert distance(law["probability"], stats.binom.pmf(law["A"], 12, 1 / 3)) < 1e-12


@pytest.mark.parametrize(
    "law", ["k * A", "A * (1 - B / (B + k))", "max(A - B, 0)", "(3 - k) * A", "A * (20 - A)"]
)
def test_a_rate_with_no_backward_flux_is_left_alone(law, sbml):
    system = prepare(isomer(sbml, law, level=(3, 2)), None)
    system.require_jumps("the test")
    assert len(system.model.reactions) == 1 and not list(system.assumptions())


def test_a_constant_that_is_subtracted_is_an_inflow_only_where_nothing_is_made(sbml):
    exchange = sbml({"A": 12}, [({"A": 1}, {}, "A - 3")], edit=reversible)
    np.testing.assert_allclose(prepare(exchange, None).reaction_rates([5]).ravel(), [5, 3])
    assert len(isomer(sbml, "A - 3").reactions) == 1


@pytest.mark.parametrize(("law", "count"), [("A - B", 2), ("12 - B", 1), ("A * (5 - B)", 1)])
def test_the_mark_irreversible_is_believed_unless_it_is_plainly_wrong(law, count, sbml):
    assert len(sbml({"A": 12, "B": 0}, [({"A": 1}, {"B": 1}, law)]).reactions) == count


@pytest.mark.parametrize("method", ["ssa", "sde", "master"])
@pytest.mark.parametrize("law", ["ln((A + 1) / (B + 1))", "(A - B)^3", "(A - B) * (A - 3)"])
def test_any_other_net_rate_is_refused_by_name(law, method, sbml):
    with pytest.raises(ms.InputError, match=r"reaction r0 \(A -> B\).*net rate.*'mean_field'"):
        ms.transient(isomer(sbml, law), times=[1], method=method)
