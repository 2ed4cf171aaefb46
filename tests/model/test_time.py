import mesoscopic as ms
import numpy as np
import pytest
from mesoscopic.model.system import prepare

DAILY = ("0 -> X @ 1 + sin(time)", "X -> 0 @ 1")


@pytest.mark.parametrize("suffix", [".yaml", ".xml"])
def test_time_survives_an_export(suffix, make, tmp_path):
    model, path = make("X", *DAILY, observables="{ramp: X * time}"), tmp_path / f"copy{suffix}"
    size = 10 if suffix == ".xml" else None
    ms.save_model(model, path, size=size)
    system, times = prepare(ms.load_model(path), 10), np.array([0, 1, 2.5])
    assert system.model.depends_on_time
    np.testing.assert_allclose(
        system.reaction_rates([4], times), [10 + 10 * np.sin(times), [4] * 3]
    )
    ramp = system.evaluate([system.model.observables["ramp"]], [[1], [2]], times[:, None])
    np.testing.assert_allclose(ramp[0], np.outer(times, [1, 2]))


@pytest.mark.parametrize("name", ["time", "t"])
def test_a_parameter_keeps_its_name(name, make):
    model = make("X", f"X -> 0 @ {name}", parameters=f"{{{name}: 3}}")
    assert not model.depends_on_time
    assert prepare(model, 10).reaction_rates([2], time=7) == [6]


def test_time_is_refused_where_it_has_no_meaning(make):
    with pytest.raises(ms.InputError, match="only rates and observables"):
        make("X", *DAILY, initial="{X: time}")
    with pytest.raises(ms.InputError, match=r"0 -> X depends on time.*`transient`"):
        ms.derive(make("X", *DAILY))
    with pytest.raises(ms.InputError, match="observable ramp depends on time"):
        ms.first_passage(make("X", DAILY[1], observables="{ramp: X * time}"), 5, until="ramp > 3")
