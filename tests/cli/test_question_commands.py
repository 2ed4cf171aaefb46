import io
import shlex

import mesoscopic as ms
import pandas as pd
import pytest
from mesoscopic.cli.app import app
from typer.testing import CliRunner

ENDS = {"fixed": "B <= 0", "lost": "A == 0"}


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("transient sis -N 9 --times 0:2:3", lambda: ms.transient("sis", 9, [0, 1, 2])),
        ("outcomes sir -N 9", lambda: ms.outcomes("sir", 9)),
        (
            "outcomes moran -N 9 --end 'fixed=B <= 0' --end 'lost = A == 0'",
            lambda: ms.outcomes("moran", 9, ENDS),
        ),
        (
            "autocorrelation ternary -N 9 --lags 0,5 --observable X1",
            lambda: ms.autocorrelation("ternary", 9, "X1", [0, 5]),
        ),
        (
            "spectrum sis -N 1e6 --frequencies 0,1 --method linear_noise",
            lambda: ms.spectrum("sis", 10**6, None, [0, 1], "linear_noise"),
        ),
        (
            "first-passage sis -N 9 --until 'I <= 0' --times 1,2",
            lambda: pd.DataFrame(
                {"probability": ms.first_passage("sis", 9, until="I <= 0").survival([1, 2])}
            ),
        ),
        (
            "bifurcation sis --parameter beta --between 0,2",
            lambda: ms.bifurcation("sis", "beta", (0, 2)).table(),
        ),
        (
            "phase-portrait honeybee -N 9 --axes A,U",
            lambda: ms.phase_portrait("honeybee", 9).table(),
        ),
        (
            "simulate sir -N 9 --times 0,9 --every-event --seed 1",
            lambda: ms.simulate("sir", 9, [0, 9], every_event=True, seed=1),
        ),
    ],
)
def test_a_command_mirrors_its_function_and_draws(line, expected, tmp_path):
    arguments = [*shlex.split(line), "--plot", str(tmp_path / "plot.svg")]
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    printed, frame = pd.read_csv(io.StringIO(result.stdout)), expected()
    pd.testing.assert_frame_equal(printed[list(frame)], frame, check_dtype=False)
    assert (tmp_path / "plot.svg").stat().st_size > 5000
