"""Flockers in Numba: f64, a cell list by counting sort, birds kept in cell order."""

from typing import Any

import numba
import numpy as np
from flock import AGENTS, CELLS, NOISE, RADIUS, SIDE, THREADS, measure, start
from numba import njit, prange
from numpy.typing import NDArray

Birds = NDArray[np.float64]
Indices = NDArray[np.uint32]
FAST: dict[str, Any] = {"fastmath": True, "error_model": "numpy"}


@njit(parallel=True, **FAST)
def sort(
    birds: Birds,
    ordered: Birds,
    cell: Indices,
    order: Indices,
    first: Indices,
    cells: int,
    side: float,
) -> None:
    scale = cells / side
    for i in prange(len(birds)):
        cx = min(int(birds[i, 0] * scale), cells - 1)
        cy = min(int(birds[i, 1] * scale), cells - 1)
        cell[i] = cy * cells + cx
    first[:] = 0
    for i in range(len(birds)):
        first[cell[i] + 2] += 1
    for c in range(2, len(first)):
        first[c] += first[c - 1]
    for i in range(len(birds)):
        order[first[cell[i] + 1]] = i
        first[cell[i] + 1] += 1
    for i in prange(len(birds)):
        for k in range(4):
            ordered[i, k] = birds[order[i], k]


@njit(inline="always", **FAST)
def with_length(length: float, x: float, y: float) -> tuple[float, float]:
    norm = np.sqrt(x * x + y * y)
    scale = length / norm if norm > 0 else 0.0
    return x * scale, y * scale


@njit(inline="always", **FAST)
def wrap(x: float, side: float) -> float:
    return x + side if x < 0 else x - side if x >= side else x


@njit(parallel=True, **FAST)
def fly(old: Birds, new: Birds, first: Indices, cells: int, side: float, noise: float) -> int:
    scale, half, others = cells / side, side / 2, 0
    for i in prange(len(old)):
        x, y = old[i, 0], old[i, 1]
        cx, cy = min(int(x * scale), cells - 1), min(int(y * scale), cells - 1)
        pull_x = pull_y = crowd_x = crowd_y = 0.0
        seen = 0
        # Away from the edges, three cells of a row are one run of birds.
        inner = 0 < cx < cells - 1
        for row in range(cy - 1, cy + 2):
            base = wrap(row, cells) * cells
            for part in range(1 if inner else 3):
                c = base + wrap(cx - 1 + part, cells)
                for j in range(first[c], first[c + (3 if inner else 1)]):
                    dx, dy = x - old[j, 0], y - old[j, 1]
                    dx = dx - side if dx > half else dx + side if dx < -half else dx
                    dy = dy - side if dy > half else dy + side if dy < -half else dy
                    squared = dx * dx + dy * dy
                    if squared <= RADIUS * RADIUS:
                        closeness = 1 / (squared * squared + 1)
                        pull_x += old[j, 2] - 0.1 * dx
                        pull_y += old[j, 3] - 0.1 * dy
                        crowd_x += dx * closeness
                        crowd_y += dy * closeness
                        seen += 1
        avoid = 400 / max(seen - 1, 1)
        tx, ty = with_length(noise, np.random.uniform(-1, 1), np.random.uniform(-1, 1))
        vx, vy = with_length(
            0.7,
            old[i, 2] + pull_x / seen + crowd_x * avoid + tx,
            old[i, 3] + pull_y / seen + crowd_y * avoid + ty,
        )
        new[i, 0], new[i, 1] = wrap(x + vx, side), wrap(y + vy, side)
        new[i, 2], new[i, 3] = vx, vy
        others += seen - 1
    return others


numba.set_num_threads(THREADS)
birds = start()
ordered = np.empty_like(birds)
cell, order = np.empty(AGENTS, np.uint32), np.empty(AGENTS, np.uint32)
first = np.empty(CELLS**2 + 2, np.uint32)
others = 0


def step() -> None:
    global others
    sort(birds, ordered, cell, order, first, CELLS, SIDE)
    others = fly(ordered, birds, first, CELLS, SIDE, NOISE)


measure(step, lambda: others / AGENTS)
