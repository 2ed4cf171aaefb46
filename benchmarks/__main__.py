import os
import sys
from importlib import import_module
from importlib.metadata import version

import llvmlite.binding

PARTS = ("peers", "scaling", "startup", "scan", "leaping", "questions", "networks", "workflow")
PACKAGES = ("numba", "rebop", "libroadrunner", "gillespy2", "diffrax", "jax", "scipy", "sponet")

if unknown := set(sys.argv[1:]) - set(PARTS):
    sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(PARTS)}")
print(
    llvmlite.binding.get_host_cpu_name(),
    f"{os.cpu_count()} cores",
    f"Python {sys.version.split()[0]}",
    sep=", ",
)
print(", ".join(f"{name} {version(name)}" for name in PACKAGES))
results = [import_module(f"benchmarks.{part}").main() for part in sys.argv[1:] or PARTS]
sys.exit("the two sides' statistics differ" if False in results else 0)
