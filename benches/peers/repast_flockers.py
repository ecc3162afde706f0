"""Flambeau's Flockers for Repast4Py, whose search sees nothing across the edges of the torus.

Usage: mpirun -np N python -m mpi4py repast_flockers.py AGENTS STEPS. Prints the milliseconds per
step, and how many others a bird has seen in the last. The first step is not timed.
"""

import math
import random
import sys
import time

from mpi4py import MPI
from repast4py import context, core, space

RADIUS = 10
Pair = tuple[float, float]
Saved = tuple[tuple[int, int, int], Pair]


class Bird(core.Agent):
    def __init__(self, number: int, rank: int, speed: Pair) -> None:
        super().__init__(id=number, type=0, rank=rank)
        self.speed = speed

    def save(self) -> Saved:
        return self.uid, self.speed


def restore(saved: Saved) -> Bird:
    (number, _, rank), speed = saved
    return Bird(number, rank, speed)


def with_length(length: float, x: float, y: float) -> Pair:
    scale = length / (math.hypot(x, y) or 1)
    return x * scale, y * scale


def steer(bird: Bird) -> tuple[Pair, Pair, int]:
    """Its next place and speed, and how many others it sees."""
    here = sky.get_location(bird)
    x, y, reach = here.x, here.y, 2 * RADIUS + 1
    box = space.BoundingBox(int(x) - RADIUS, reach, int(y) - RADIUS, reach, 0, 0)
    pull_x = pull_y = crowd_x = crowd_y = 0.0
    seen = 0
    for other in sky.get_agents_within(box):
        if (there := sky.get_location(other)) is None:
            continue  # The search can still list another rank's bird that has left the border.
        dx, dy = there.x - x, there.y - y
        if (squared := dx * dx + dy * dy) <= RADIUS * RADIUS:
            seen, closeness = seen + 1, 1 / (squared * squared + 1)
            pull_x, pull_y = pull_x + other.speed[0] + 0.1 * dx, pull_y + other.speed[1] + 0.1 * dy
            crowd_x, crowd_y = crowd_x + dx * closeness, crowd_y + dy * closeness
    turn = with_length(0.05, random.uniform(-1, 1), random.uniform(-1, 1))
    mean, avoid = 1 / max(seen, 1), 400 / max(seen - 1, 1)
    vx, vy = with_length(
        0.7,
        bird.speed[0] + pull_x * mean - crowd_x * avoid + turn[0],
        bird.speed[1] + pull_y * mean - crowd_y * avoid + turn[1],
    )
    return (x + vx, y + vy), (vx, vy), seen - 1


def step() -> int:
    flock.synchronize(restore)
    moves = [(bird, steer(bird)) for bird in flock.agents()]
    for bird, (place, speed, _) in moves:
        bird.speed = speed
        sky.move(bird, space.ContinuousPoint(*place))
    return sum(seen for _, (_, _, seen) in moves)


agents, steps = (int(word) for word in sys.argv[1:])
world, side = MPI.COMM_WORLD, round(math.sqrt(112.5 * agents))
random.seed(world.rank)
flock = context.SharedContext(world)
bounds, kinds = (
    space.BoundingBox(0, side, 0, side, 0, 0),
    (space.BorderType.Periodic, space.OccupancyType.Multiple),
)
sky = space.SharedCSpace("sky", bounds, *kinds, buffer_size=RADIUS, comm=world, tree_threshold=16)
flock.add_projection(sky)
own = sky.get_local_bounds()
for number in range(agents // world.size):
    flock.add(bird := Bird(number, world.rank, (0, 0)))
    place = own.xmin + random.random() * own.xextent, own.ymin + random.random() * own.yextent
    sky.move(bird, space.ContinuousPoint(*place))

step()
began = time.perf_counter()
sightings = world.allreduce([step() for _ in range(steps)][-1])
if world.rank == 0:
    print([1e3 * (time.perf_counter() - began) / steps, sightings / agents])
