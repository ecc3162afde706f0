"""Flockers in Taichi on the CPU: f64, a cell list by counting sort, birds kept in cell order."""

import os
from typing import Any

os.environ["TI_SKIP_VERSION_CHECK"] = "ON"  # Or ti.init reports to Taichi's server.

import taichi as ti
from flock import AGENTS, CELLS, NOISE, RADIUS, SIDE, THREADS, measure, start

ti.init(ti.cpu, default_fp=ti.f64, cpu_max_num_threads=THREADS, offline_cache=False)
Vector: Any = ti.types.vector(2, ti.f64)
birds, old = ti.Vector.field(4, float, AGENTS), ti.Vector.field(4, float, AGENTS)
cell, order = ti.field(int, AGENTS), ti.field(int, AGENTS)
first, saw = ti.field(int, CELLS**2 + 2), ti.field(int, AGENTS)


@ti.func
def with_length(length: float, v: Vector) -> Vector:
    norm = v.norm()
    return v * (length / norm if norm > 0 else 0.0)


@ti.func
def wrap(p: Vector) -> Vector:
    return ti.select(p < 0, p + SIDE, ti.select(p >= SIDE, p - SIDE, p))


@ti.func
def wrap_cell(c: ti.i32) -> ti.i32:
    return ti.select(c < 0, c + CELLS, ti.select(c >= CELLS, c - CELLS, c))


@ti.func
def cell_of(p: Vector) -> ti.math.ivec2:
    return ti.min(int(p * (CELLS / SIDE)), CELLS - 1)


@ti.kernel
def sort():  # type: ignore[no-untyped-def]  # Taichi refuses `-> None`.
    for i in birds:
        c = cell_of(birds[i].xy)
        cell[i] = c.y * CELLS + c.x
    for c in first:
        first[c] = 0
    # Serial, and without `+=`, which is atomic on a field.
    ti.loop_config(serialize=True)
    for i in range(AGENTS):
        first[cell[i] + 2] = first[cell[i] + 2] + 1
    ti.loop_config(serialize=True)
    for c in range(2, CELLS**2 + 2):
        first[c] = first[c] + first[c - 1]
    ti.loop_config(serialize=True)
    for i in range(AGENTS):
        place = first[cell[i] + 1]
        order[place] = i
        first[cell[i] + 1] = place + 1
    for i in old:
        old[i] = birds[order[i]]


@ti.kernel
def fly():  # type: ignore[no-untyped-def]
    for i in old:
        p = old[i].xy
        home = cell_of(p)
        pull, crowd, seen = ti.Vector([0.0, 0.0]), ti.Vector([0.0, 0.0]), 0
        # Away from the edges, three cells of a row are one run of birds.
        inner = 0 < home.x < CELLS - 1
        for row in range(home.y - 1, home.y + 2):
            for part in range(1 if inner else 3):
                c = wrap_cell(row) * CELLS + wrap_cell(home.x - 1 + part)
                for j in range(first[c], first[c + (3 if inner else 1)]):
                    d = p - old[j].xy
                    d = ti.select(d > SIDE / 2, d - SIDE, ti.select(d < -SIDE / 2, d + SIDE, d))
                    squared = d.norm_sqr()
                    if squared <= RADIUS * RADIUS:
                        pull += old[j].zw - 0.1 * d
                        crowd += d / (squared * squared + 1)
                        seen += 1
        turn = with_length(NOISE, ti.Vector([ti.random(), ti.random()]) * 2 - 1)
        v = with_length(0.7, old[i].zw + pull / seen + crowd * (400 / ti.max(seen - 1, 1)) + turn)
        p = wrap(p + v)
        birds[i] = ti.Vector([p.x, p.y, v.x, v.y])
        saw[i] = seen - 1


def step() -> None:
    sort()
    fly()
    ti.sync()


birds.from_numpy(start())
measure(step, lambda: saw.to_numpy().mean())
