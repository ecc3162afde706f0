"""The large cases of JuliaDynamics/ABMFrameworksComparison, from their declarations, for Mesa.

Usage: mesa_models.py MODEL SEED. Prints the milliseconds of set-up and steps, and a measure of the
work done. Agents act one after another, in random order.
"""

import sys
import time

import numpy
from mesa import Model
from mesa.discrete_space import Cell, CellAgent, OrthogonalMooreGrid
from mesa.experimental.continuous_space import ContinuousSpace, ContinuousSpaceAgent


class Animal(CellAgent):
    gain: float
    breeding: float
    starves_below: float

    def __init__(self, model: "Meadow", cell: Cell, energy: float) -> None:
        super().__init__(model)
        self.cell, self.energy = cell, energy

    def finds_food(self) -> bool:
        raise NotImplementedError

    def step(self) -> None:
        self.cell = self.cell.neighborhood.select_random_cell()
        self.energy += self.gain * self.finds_food() - 1
        if self.energy < self.starves_below:
            self.remove()
        elif self.random.random() < self.breeding:
            self.energy /= 2
            type(self)(self.model, self.cell, self.energy)


class Sheep(Animal):
    gain, breeding, starves_below = 5, 0.4, 1

    def finds_food(self) -> bool:
        countdown, place = self.model.countdown, self.cell.coordinate
        if countdown[place]:
            return False
        countdown[place] = Meadow.regrowth
        return True


class Wolf(Animal):
    gain, breeding, starves_below = 13, 0.2, 0

    def finds_food(self) -> bool:
        prey = [other for other in self.cell.agents if isinstance(other, Sheep)]
        if prey:
            self.random.choice(prey).remove()
        return bool(prey)


class Meadow(Model):
    length, regrowth = 100, 10

    def __init__(self, seed: int) -> None:
        super().__init__(seed=seed)
        grid = OrthogonalMooreGrid((100, 100), torus=False, random=self.random)
        growing = self.rng.integers(1, self.regrowth + 1, (100, 100))
        self.countdown = growing * (self.rng.random((100, 100)) < 0.5)
        for kind, count in ((Sheep, 1000), (Wolf, 500)):
            for cell in self.random.choices(grid.all_cells.cells, k=count):
                kind(self, cell, self.random.uniform(1, 2 * kind.gain))

    def step(self) -> None:
        for kind in (Sheep, Wolf):
            self.agents_by_type[kind].shuffle_do("step")
        self.countdown -= self.countdown > 0

    def work(self) -> float:
        return len(self.agents)


class Household(CellAgent):
    def __init__(self, model: "Town", cell: Cell, group: int) -> None:
        super().__init__(model)
        self.cell, self.group, self.happy = cell, group, False

    def step(self) -> None:
        around = self.cell.get_neighborhood(radius=2).agents
        self.happy = sum(other.group == self.group for other in around) >= 8
        if not self.happy:
            self.cell = self.model.grid.select_random_empty_cell()


class Town(Model):
    length = 20

    def __init__(self, seed: int) -> None:
        super().__init__(seed=seed)
        self.grid = OrthogonalMooreGrid((100, 100), torus=False, capacity=1, random=self.random)
        for number, cell in enumerate(self.random.sample(self.grid.all_cells.cells, 8000)):
            Household(self, cell, number % 2)

    def step(self) -> None:
        self.agents.shuffle_do("step")

    def work(self) -> float:
        return float(numpy.mean(self.agents.get("happy")))


class Boid(ContinuousSpaceAgent):
    def __init__(self, model: "Sky") -> None:
        super().__init__(model.space, model)
        self.position = model.rng.uniform(0, 150, 2)
        heading = model.rng.uniform(-1, 1, 2)
        self.heading, self.seen = heading / numpy.linalg.norm(heading), 0

    def step(self) -> None:
        others, distances = self.get_neighbors_in_radius(radius=15)
        self.seen = len(others)
        if others:
            ways = self.space.calculate_difference_vector(self.position, agents=others)
            headings = numpy.array([other.heading for other in others])
            pull = 0.03 * ways.sum(0) - 0.015 * ways[distances < 1].sum(0) + 0.05 * headings.sum(0)
            heading = self.heading + pull / self.seen
            self.heading = heading / numpy.linalg.norm(heading)
        self.position += self.heading


class Sky(Model):
    length = 100

    def __init__(self, seed: int) -> None:
        super().__init__(seed=seed)
        self.space = ContinuousSpace([[0, 150]] * 2, torus=True, random=self.random, n_agents=400)
        Boid.create_agents(self, 400)

    def step(self) -> None:
        self.agents.shuffle_do("step")

    def work(self) -> float:
        return float(numpy.mean(self.agents.get("seen")))


began = time.perf_counter()
models: dict[str, type[Model]] = {"wolf-sheep": Meadow, "schelling": Town, "boids": Sky}
model = models[sys.argv[1]](int(sys.argv[2]))
for _ in range(model.length):
    model.step()
print([1e3 * (time.perf_counter() - began), model.work()])
