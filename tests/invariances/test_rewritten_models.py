"""Every answer, and every warning, is the same however the model and its start are written."""

import itertools

import answers
import numpy as np
import pytest
from answers import answer, assert_all_same, assert_within_errors, sampled, solved
from cases import (
    in_other_units,
    random_case,
    renamed,
    reordered,
    rescaled,
    seeds,
    start_of,
    with_a_rhythm,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PACES = (1e-9, 1e6, 1e-6, 1e9)
