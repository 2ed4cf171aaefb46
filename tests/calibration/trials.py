"""What one answer to one question is held against, and how the verdicts add up."""

import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import mesoscopic as ms
import numpy as np
import pandas as pd
from mesoscopic.methods.table import METHODS
from mesoscopic.problems.options import Options
from mesoscopic.scans.stages.stage import solve_point

_ROUNDING = 1e-7
_PRECISE = 0.1  # of its scale: a number with a larger error bar is no sound result
# As the manual states them. They are not the product's own, so a change there cannot loosen these.
_STATED_BIAS = {"sde": 0.03, "fokker_planck": 0.03, "tau_leap": 0.03, "linear_noise": 0.05}


class Number(NamedTuple):
    quantity: str
    value: float
    stderr: float
    truth: float
    scale: float
    """What a stated bias is a share of: a standard deviation, a variance or a time."""
    approximation: float = 0.0
    """The share of the scale that the result states as its approximation error."""
    has_interval: bool = True
    """False where too few runs count for a normal interval to mean anything."""


def approximation_of(attrs):
    return attrs.get("approximation_error", 0.0)


@contextmanager
def heard():
    """The product's warnings about results."""
    said = []
    with warnings.catch_warnings(record=True, action="always") as caught:
        yield said
    said += [str(w.message) for w in caught if issubclass(w.category, ms.ResultWarning)]


def as_a_scan_asks(problem, method, options, policy):
    """Since a scan gives the error bars of a stationary distribution's moments."""
    result = solve_point(problem, method, Options(**options), policy)
    for found in result.diagnostics:
        if found.status not in ("quasi_stationary", "ok"):
            warnings.warn(found.message, ms.ResultWarning, stacklevel=1)
    return result


def rows_of(trial, model, truth, method, *more, seed, kind, label=""):
    """A row for each number of one trial, with any warning. A refusal is raised."""
    options = {"seed": seed, "threads": 1} if METHODS[method].is_random else {}
    with heard() as said:
        numbers = list(trial(model, truth, method, options, *more))
    about = {"seed": seed, "kind": kind, "question": trial.__name__}
    about |= {"method": method + label, "bias": stated_bias(method)}
    return [about | number._asdict() | {"warning": " ".join(said)} for number in numbers]


def loaded(name, text):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{name}.yaml"
        path.write_text(text)
        return ms.load_model(path)


def stated_bias(method):
    return _STATED_BIAS.get(method, _ROUNDING)


def judged(numbers: pd.DataFrame) -> pd.DataFrame:
    """With each number's verdicts, and its whole result's."""
    miss = (numbers["value"] - numbers["truth"]).abs()
    bias, stderr = numbers["bias"] * numbers["scale"] + 1e-12, numbers["stderr"]
    is_right = (miss <= 2 * stderr + bias) & (stderr <= _PRECISE * numbers["scale"])
    result = [numbers[key] for key in ("seed", "question", "method")]
    is_warned = numbers["warning"] != ""
    is_counted = ~is_warned & (stderr > 0) & numbers["has_interval"]
    stated = np.hypot(stderr, numbers["approximation"] * numbers["scale"])
    return numbers.assign(
        warned=is_warned,
        silent_miss=~is_warned & ~(miss <= 5 * stderr + bias),
        covered=np.where(is_counted, miss <= 1.96 * stated, np.nan),
        covered_by_stderr=np.where(is_counted, miss <= 1.96 * stderr, np.nan),
        sound=is_right.groupby(result).transform("all"),
    )


def tally(numbers: pd.DataFrame, by=("question", "method")) -> pd.DataFrame:
    def add_up(part):
        results = part.drop_duplicates(["seed", "question", "method"])
        return {
            "results": len(results),
            "numbers": len(part),
            "silent misses": part["silent_miss"].sum(),
            "coverage, %": round(100 * part["covered"].mean(), 1),
            "by stderr alone, %": round(100 * part["covered_by_stderr"].mean(), 1),
            "sound": results["sound"].sum(),
            "sound and warned, %": round(100 * results["warned"][results["sound"]].mean(), 1),
        }

    rows = {key: add_up(part) for key, part in numbers.groupby(list(by))}
    rows["all", *[""] * (len(by) - 1)] = add_up(numbers)
    return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=by))
