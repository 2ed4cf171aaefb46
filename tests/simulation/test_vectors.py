import re

import numba
import pytest
from mesoscopic.model.system import prepare
from mesoscopic.simulation.kernels.primitives import OPTIONS
from mesoscopic.simulation.kernels.source import STAGE_SIGNATURE, Source
from mesoscopic.simulation.kernels.streams import LANES
from mesoscopic.simulation.sde.steps import NOISE, STEP, sde_source
from mesoscopic.simulation.ssa.direct import ssa_source
from numba.core.codegen import get_host_cpu_features


@pytest.mark.slow
@pytest.mark.skipif("+avx2" not in get_host_cpu_features(), reason="needs AVX2")
@pytest.mark.parametrize("method", ["ssa", "sde"])
def test_the_widest_written_out_kernel_still_runs_in_vectors(method, make):
    names = [f"S{i}" for i in range(64)]
    steps = (f"{a} -> {b} @ 1" for a, b in zip(names, [*names[1:], "S0"], strict=True))
    system = prepare(make(", ".join(names), *steps, initial="{S0: N}"), 10)
    source, module = Source(names, system.constants | {STEP: 0.1, NOISE: 1.0}), {}
    if method == "ssa":
        exec(ssa_source(source, system, LANES), module)
    else:
        exec(sde_source(source, system, LANES, "free"), module)
    code = numba.cfunc(STAGE_SIGNATURE, **OPTIONS)(module["kernel"]).inspect_llvm()
    # One for each species, at least.
    assert len(re.findall(r"store <[48] x double>", code)) >= len(names)
