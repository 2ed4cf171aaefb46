"""A passage's survival curve as a table."""

import pandas as pd

from mesoscopic.model.lattice import Floats
from mesoscopic.questions.results import FirstPassage, share_stderr


def survival_table(passage: FirstPassage, times: Floats) -> pd.DataFrame:
    chances = passage.survival(times)
    stderr = share_stderr(chances, len(passage.times) or None)
    table = pd.DataFrame({"time": times, "probability": chances, "stderr": stderr})
    table.attrs = passage.attrs
    return table
