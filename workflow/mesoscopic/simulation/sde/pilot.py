"""The record of a pilot run, which sets the SDE's step and gives its error indicators."""

from typing import NamedTuple

from mesoscopic.model.lattice import Floats


class Pilot(NamedTuple):
    times: Floats
    states: Floats
    """[replicate, time, species]"""
