import mesoscopic as ms
import pytest
from support import run_scans

pytestmark = pytest.mark.filterwarnings("error")
CHOICES = """
parameters: {k: 4, s: 0.004, c: 1}
species: ["X[1..k]"]
reactions:
  - X[i] -> X[j] @ s
  - X[i] + X[j] -> 2 X[i] @ c
observables:
  agreement: sum(X[i]^2) / N^2
"""


def agreement(k, size=8, s=0.004):
    """Of the Dirichlet-multinomial distribution, whose every weight is s N."""
    return 1 / size + (1 - 1 / size) * (s * size + 1) / (k * s * size + 1)


def test_four_choices_are_the_four_directions(write):
    distribution, expected = (
        ms.stationary(write("a.yaml", CHOICES), 8),
        ms.stationary("four_directions", 8),
    )
    shared = ["X1", "X2", "X3", "X4", "probability"]
    assert distribution[shared].to_numpy() == pytest.approx(expected[shared].to_numpy(), rel=1e-12)


@pytest.mark.parametrize("network", [None, "complete:self_loops=true"])
def test_the_number_of_choices_is_a_parameter(write, network):
    model = ms.load_model(write("a.yaml", CHOICES)).with_parameters({"s": 0.1})
    for k in (2, 3):
        distribution = ms.stationary(
            model.with_parameters({"k": 9}).with_parameters({"k": k}), 6, network=network
        )
        assert distribution["agreement"] @ distribution["probability"] == pytest.approx(
            agreement(k, 6, 0.1)
        )
    with pytest.raises(ms.InputError, match="index k must be a whole number"):
        model.with_parameters({"k": 2.5})


def test_it_can_be_scanned(write, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    write("a.yaml", CHOICES)
    for ks in ([2, 3], [2, 3, 5]):
        scan = f"{{model: a.yaml, grid: {{N: 8, k: {ks}}}, trajectories: {{samples: 2}}}}"
        run_scans(write("config.yaml", f"scans: {{a: {scan}}}"))
        means = ms.read_table("results/scans/a/summary.parquet").query(
            "quantity == 'mean_agreement'"
        )
        assert means["value"].tolist() == pytest.approx([agreement(k) for k in ks])
        counts = ms.read_table("results/scans/a/trajectories.parquet").filter(regex="^X")
        assert counts.count(axis=1)[::2].tolist() == ks and set(counts.sum(axis=1)) == {8}
    assert "warning" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("X[i] -> X[i+1] @ i", ["X1 -> X2 @ 1", "X2 -> X3 @ 2"]),
        ("X[i] -> X[i % k + 1] @ 1", ["X1 -> X2 @ 1", "X2 -> X3 @ 1", "X3 -> X1 @ 1"]),
        ("X[i] -> X[i-1] @ v[i]", ["X2 -> X1 @ v2", "X3 -> X2 @ v3"]),
        ("X[k] -> U @ 1e-3", ["X3 -> U @ 0.001"]),
        ("X[i] + X[j] -> 2 U @ 1", [f"X{i} + X{j} -> 2 U @ 1" for i, j in ("12", "13", "23")]),
        ("X[i] <-> X[j] @ 1, 1", [f"X{i} <-> X{j} @ 1, 1" for i, j in ("12", "13", "23")]),
        (
            "{reaction: 'X[i] -> U', rate: 'X[i] * sum(X[j])'}",
            [
                f"{{reaction: X{i} -> U, rate: X{i} * (X{j} + X{n})}}"
                for i, j, n in ("123", "213", "312")
            ],
        ),
    ],
)
def test_a_line_stands_for_its_cases(make, line, expected):
    known = {"parameters": "{k: 3, v2: 1, v3: 2}"}
    model = make("'X[1..k]', U", line, **known)
    assert model.reactions == make("X1, X2, X3, U", *expected, **known).reactions


def test_observables_and_initial_counts_take_indices(make):
    observables = "{'u[i]': 'X[i] / N', lead: 'max(u[i])', pairs: 'sum(X[i] * sum(X[j]))'}"
    model = make(
        "'X[0..2]', U", "X[i] -> U @ 1", observables=observables, initial="{'X[i]': i + 1}"
    )
    row = ms.simulate(model, 10, [0], "mean_field").iloc[0]
    assert row[["X0", "X2", "U", "u1", "lead", "pairs"]].tolist() == pytest.approx(
        [1, 3, 4, 0.2, 0.3, 22]
    )


@pytest.mark.parametrize(
    ("species", "line", "message"),
    [
        ("'X[1..n]'", "X1 -> X2 @ 1", "unknown name 'n'"),
        ("'X[3..1]'", "X1 -> X2 @ 1", "must rise"),
        ("'X[3]'", "X1 -> X2 @ 1", "Write a range"),
        ("'X[1..1e9]'", "X1 -> X2 @ 1", "past the limit"),
        ("'X[1..2000]'", "X[i] -> X[j] @ 1", "past the limit"),
        ("'X[1..3]', X2", "X1 -> X2 @ 1", "defined twice"),
        ("'X[1..3]'", "X[4] -> X[1] @ 1", r"no X\[4\]"),
        ("'X[1..3]'", "X[i] -> X[i+3] @ 1", "stands for nothing"),
        ("'X[1..3]'", "Y[i] -> X1 @ 1", "belongs to no indexed species"),
        ("'X[1..3]'", "X[i] -> X1 @ X[j]", "index j has no value"),
    ],
)
def test_faults_name_their_place(make, species, line, message):
    with pytest.raises(ms.InputError, match=f"yaml.*{message}"):
        make(species, line)
