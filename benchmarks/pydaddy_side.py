"""PyDaddy's estimates of the ternary model's rates, for a series on each line of the input.

It runs in an environment of its own. PyDaddy is given the right terms, with no threshold:

    drift = −2s m + (h/2) m (1 − m²),   diffusion = (4s + (2c + h)(1 − m²)) / N.
"""

import json
import sys
import time
from contextlib import redirect_stdout

import numpy as np
import pydaddy


def rates(m: list[float], interval: float, size: int) -> dict[str, float]:
    series = pydaddy.Characterize([np.array(m)], t=interval, show_summary=False)
    drift = series.fit("F", threshold=0, library=[lambda m: m, lambda m: m * (1 - m**2)])
    noise = series.fit("G", threshold=0, library=[np.ones_like, lambda m: 1 - m**2])
    (linear, cubic), (_, crowded) = np.asarray(drift[0]), np.asarray(noise[0])
    return {"s": -linear / 2, "c": (size * crowded - 2 * cubic) / 2, "h": 2 * cubic}


if __name__ == "__main__":
    for line in sys.stdin:
        request, start = json.loads(line), time.process_time()
        with redirect_stdout(sys.stderr):
            found = rates(**request)
        print(json.dumps(found | {"seconds": time.process_time() - start}), flush=True)
