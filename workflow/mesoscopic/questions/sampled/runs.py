"""From a question's options to a simulator's settings."""

from typing import Any

from mesoscopic.questions.options import Options
from mesoscopic.simulation.engine import available_threads
from mesoscopic.simulation.kernels.streams import choose_seed


def run_settings(options: Options) -> dict[str, Any]:
    """Those that every `Engine` takes."""
    return {
        "seed": choose_seed(options.seed),
        "threads": options.threads or available_threads(),
        "max_count": options.max_count,
        "progress": options.progress,
    }
