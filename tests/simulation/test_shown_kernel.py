import re
import textwrap

from mesoscopic.model.system import prepare
from mesoscopic.simulation.kernels.source import Source
from mesoscopic.simulation.kernels.streams import LANES
from mesoscopic.simulation.ssa.direct import ssa_source
from support import ROOT


def test_the_manual_shows_the_kernel_that_is_generated(make):
    (shown,) = re.findall(r"```text\n(.*?)```", (ROOT / "docs/architecture.md").read_text(), re.S)
    system = prepare(make("X", "0 -> X @ 2", "X -> 0 @ 1"), 10)
    generated = ssa_source(Source(system.model.variables, system.constants), system, LANES)
    assert textwrap.indent(shown, " " * 12) in generated
