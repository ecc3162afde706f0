"""What the compiled Python peers share: their arguments, the start, and the timing.

Usage: PEER AGENTS STEPS THREADS. Prints milliseconds per step, and the neighbours of a bird.
"""

import math
import sys
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

AGENTS, STEPS, THREADS = (int(word) for word in sys.argv[1:])
RADIUS, NOISE = 10.0, 0.05
SIDE = math.sqrt(112.5 * AGENTS)
CELLS = int(SIDE // RADIUS)


def start() -> NDArray[np.float64]:
    """One row of x, y, vx, vy for each bird."""
    birds = np.zeros((AGENTS, 4))
    birds[:, :2] = np.random.default_rng(1).uniform(0, SIDE, (AGENTS, 2))
    return birds


def measure(step: Callable[[], None], neighbours: Callable[[], float]) -> None:
    """The first step compiles, and is not timed. `step` must return only when it is done."""
    step()
    began = time.perf_counter()
    for _ in range(STEPS):
        step()
    print([1000 * (time.perf_counter() - began) / STEPS, float(neighbours())])
