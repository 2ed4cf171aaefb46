import io

import mesoscopic as ms
import pandas as pd
import pytest
from mesoscopic.cli.app import app
from support import command
from typer.testing import CliRunner


def run_here(*arguments):
    """In this process, which has already imported what the command needs."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def printed(*arguments):
    return pd.read_csv(io.StringIO(run_here(*arguments)))


def test_simulate_mirrors_python_in_csv_and_parquet(tmp_path):
    arguments = (
        "simulate",
        "ternary",
        "-N",
        "4e1",
        "--times",
        "0:10:3",
        "--set",
        "h=3/10",
        "--initial",
        "X1=30,X2=10",
        "--replicates",
        2,
        "--seed",
        1,
    )
    expected = ms.simulate(
        ms.load_model("ternary").with_parameters({"h": 0.3}),
        40,
        [0, 5, 10],
        replicates=2,
        seed=1,
        initial={"X1": 30},
    )
    assert printed(*arguments).equals(expected)
    command(*arguments, "-o", tmp_path / "paths.parquet", "--plot", tmp_path / "paths.png")
    stored = ms.read_table(tmp_path / "paths.parquet")
    assert stored.equals(expected) and stored.attrs["parameters"]["h"] == 0.3
    assert (tmp_path / "paths.png").read_bytes().startswith(b"\x89PNG")


def test_the_other_commands_mirror_python(tmp_path):
    plot = "--plot", tmp_path / "plot.pdf"
    assert printed("stationary", "sis", "-N", 9, "--quasi", *plot).equals(
        ms.stationary("sis", 9, quasi=True)
    )
    assert (
        printed("first-passage", "sis", "-N", 9, "--until", "I <= 0", *plot)["mean"].item()
        == ms.first_passage("sis", 9, until="I <= 0").mean
    )
    assert (
        printed("vicsek", "-N", 9, "--box", 2, "--noise", 1, "--steps", 5, "--seed", 1, *plot)[
            "order"
        ]
        == ms.vicsek(9, 2, 1, steps=5, seed=1).order
    ).all()
    assert (
        run_here("derive", "pairwise", "--method", "system_size")
        == ms.derive("pairwise").to_markdown()
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("stationary ternery -N 5", "Did you mean 'ternary'"),
        ("stationary ternary", "system size N"),
        ("simulate ternary -N 5 --times 0:1", "START:END:COUNT"),
        ("stationary ternary -N 5 -o law.xls", ".csv, .parquet"),
        ("stationary ternary -N 5 --set h", "NAME=VALUE"),
    ],
)
def test_errors_are_one_plain_message(arguments, message, tmp_path):
    result = command(*arguments.split(), cwd=tmp_path, check=False)
    said = [line for line in result.stderr.splitlines() if "still working" not in line]
    assert result.returncode == 1 and said[0].startswith("error: ") and message in result.stderr
    assert "Traceback" not in result.stderr and not list(tmp_path.iterdir())


def test_help_and_a_missing_argument_come_before_the_model_is_read():
    assert "Usage: " in run_here("stationary", "ternery", "--help")
    result = CliRunner().invoke(app, ["fit", "series.csv"], catch_exceptions=False)
    assert result.exit_code == 2 and "Missing" in result.output


def test_each_command_reads_its_model_afresh(write):
    for rate in 1, 3:
        path = write("model.yaml", f"species: [A, B]\nreactions:\n  - A <-> B @ {rate}, 1")
        law = printed("stationary", path, "-N", 1)
        assert law["probability"] @ law["B"] == pytest.approx(rate / (1 + rate))


def test_init_overwrites_nothing(write, tmp_path):
    mine = write("study/model.yaml", "mine")
    assert "would be overwritten" in command("init", tmp_path / "study", check=False).stderr
    assert mine.read_text() == "mine" and not (tmp_path / "study/config.yaml").exists()


def test_a_suffix_may_be_in_capitals(tmp_path):
    run_here("derive", "pairwise", "-o", tmp_path / "steps.MD")
    assert (tmp_path / "steps.MD").read_text("utf-8") == run_here("derive", "pairwise")
