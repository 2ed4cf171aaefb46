"""A formula given to a question or a scan is read as in a model file."""

import mesoscopic as ms
import pytest
from mesoscopic.errors import InputError
from support import run_scans

DECAY = """
    parameters: {k: 3, w1: 1, w2: 2, w3: 3}
    species: ["A[1..k]"]
    reactions: ["A[i] -> 0 @ 1"]
    observables: {m: "A[1] - A[2]"}
    initial: {"A[i]": 1}
"""


def harmonic(n):
    return sum(1 / i for i in range(1, n + 1))


@pytest.fixture
def decay(write):
    return ms.load_model(write("model.yaml", DECAY))


@pytest.mark.parametrize("k", [2, 4])
@pytest.mark.parametrize("until", ["sum(A[i]) <= 0", "max(A[j]) < 1"])
def test_until(until, k, decay):
    found = ms.first_passage(decay.with_parameters({"k": k}), until=until)
    assert found.mean == pytest.approx(harmonic(k))


def test_ends(decay):
    found = ms.outcomes(decay, ends={"last": "A[k] <= 0", "other": "sum(A[i]) - A[k] < 2"})
    assert found["probability"].tolist() == pytest.approx([1 / 3, 2 / 3])


@pytest.mark.parametrize(
    ("initial", "total"), [({"A[i]": 2}, 6), ({"A[i]": "w[i]"}, 6), ({"A[k]": "w[2]"}, 4)]
)
def test_initial(initial, total, decay):
    found = ms.first_passage(decay, until="sum(A[i]) <= 0", initial=initial)
    assert found.mean == pytest.approx(harmonic(total))


def test_observable(make):
    model = make('"A[1..2]"', '"0 -> A[i] @ 1"', '"A[i] -> 0 @ 1"')
    found = ms.autocorrelation(model, 1000, "sum(A[i])", [1], "linear_noise")
    assert found["value"].tolist() == pytest.approx([0.367879], rel=1e-4)


@pytest.mark.parametrize(
    ("until", "message"), [("A[i] <= 0", r"in sum\(\)"), ("A[4] <= 0", r"no A\[4\]")]
)
def test_a_bad_index_is_named(until, message, decay):
    with pytest.raises(InputError, match=f"until.*{message}"):
        ms.first_passage(decay, until=until)


def test_a_scan_over_the_number_of_species(decay, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = """
        chapter: false
        scans:
          one:
            model: model.yaml
            grid: {k: [2, 3]}
            initial: {"A[i]": "w[i]"}
            residence: {until: "sum(A[i]) <= 0"}
    """
    run_scans(write("config.yaml", config))
    summary = ms.read_table("results/scans/one/summary.parquet").sort_values("k")
    assert summary.query("quantity == 'residence_time'")["value"].tolist() == pytest.approx(
        [harmonic(3), harmonic(6)]
    )


def test_a_scans_threshold(write, tmp_path, monkeypatch):
    """One individual flips at rate 1, so it stays on each side for unit time."""
    monkeypatch.chdir(tmp_path)
    model = """
        parameters: {w1: 0.25, w2: 0.75}
        species: ["A[1..2]"]
        reactions: ["A[i] -> A[j] @ 1"]
        observables: {m: "A[1] - A[2]"}
        initial: {A1: 1}
    """
    write("model.yaml", model)
    scan = '{model: model.yaml, residence: {threshold: "w[1] + w[2]"}}'
    run_scans(write("config.yaml", f"chapter: false\nscans:\n  one: {scan}"))
    summary = ms.read_table("results/scans/one/summary.parquet")
    assert summary.query("quantity == 'residence_time'")["value"].tolist() == pytest.approx([1])
