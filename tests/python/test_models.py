"""The bundled models against brute-force implementations of their rules.

Flocks are chaotic, so each step is checked from the program's own state before it.
"""

from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest


def snapshot(folder, agent, step):
    return pq.read_table(folder / f"results/agents/{agent}/step={step}/part-0.parquet").to_pandas()


def pairs(table, first, second):
    return table[[first, second]].to_numpy()


def flock_heading(birds, side, radius):
    """The vector s of each bird, without its noise."""
    p, v = pairs(birds, "x", "y"), pairs(birds, "vx", "vy")
    headings = []
    for i in range(len(birds)):
        d = p[i] - p
        d -= side * np.round(d / side)
        distance = np.linalg.norm(d, axis=1)
        near = distance <= radius
        others = near & (np.arange(len(birds)) != i)
        pushes = d[others] / (distance[others, None] ** 4 + 1)
        avoid = pushes.mean(axis=0) if others.any() else 0
        headings.append(400 * avoid - d[near].mean(axis=0) / 10 + v[near].mean(axis=0) + v[i])
    return np.array(headings)


def user_birds(folder, count, side):
    random = np.random.default_rng(1)
    birds = pd.DataFrame(random.uniform(0, side, (count, 2)), columns=["x", "y"])
    birds[["vx", "vy"]] = random.uniform(-0.5, 0.5, (count, 2))
    birds.to_csv(folder / "birds.csv", index=False)
    return birds


@pytest.mark.parametrize(("count", "side", "radius"), [(200, 150, 10), (60, 25, 14), (90, 47.3, 7)])
def test_flockers_follows_its_rules(flambeau, tmp_path, count, side, radius):
    before = user_birds(tmp_path, count, side)
    settings = f"--set side={side} --set radius={radius} --set noise=0"
    flambeau.run(f"flockers --input birds.csv {settings} --steps 40 --every 1 --out results")
    for step in range(1, 41):
        s = flock_heading(before, side, radius)
        v = 0.7 * s / np.linalg.norm(s, axis=1, keepdims=True)
        after = snapshot(tmp_path, "bird", step)
        np.testing.assert_allclose(pairs(after, "vx", "vy"), v, atol=1e-10)
        np.testing.assert_allclose(pairs(after, "x", "y"), (pairs(before, "x", "y") + v) % side)
        before = after


def test_noise_adds_a_vector_of_its_length(flambeau, tmp_path):
    s = flock_heading(user_birds(tmp_path, 2000, 475), 475, 10)
    flambeau.run("flockers --input birds.csv --set side=475 --steps 1 --out results")
    v = pairs(snapshot(tmp_path, "bird", 1), "vx", "vy") / 0.7
    # The part of s that lies across the new direction is that of the noise.
    across = s[:, 0] * v[:, 1] - s[:, 1] * v[:, 0]
    assert 0.0499 < np.abs(across).max() <= 0.05 + 1e-12
    assert abs(across.mean()) < 0.003
    assert across.std() == pytest.approx(0.05 / np.sqrt(2), rel=0.05)


def test_a_bird_at_rest_and_alone_stays_without_noise(flambeau, tmp_path):
    (tmp_path / "birds.csv").write_text("x,y\n3,4\n")
    flambeau.run("flockers --input birds.csv --set noise=0 --steps 2 --out results")
    assert snapshot(tmp_path, "bird", 2).to_numpy().tolist() == [[0, 3, 4, 0, 0]]


@pytest.mark.parametrize("radii", [(2, 2), (0.1, 9)])
def test_circles_follows_its_rules(flambeau, tmp_path, radii):
    random = np.random.default_rng(2)
    p, radius = random.uniform(-30, 30, (300, 2)), random.uniform(*radii, 300)
    p[1] = p[0]
    pd.DataFrame({"x": p[:, 0], "y": p[:, 1], "radius": radius}).to_parquet(tmp_path / "in.parquet")
    flambeau.run("circles --input in.parquet --steps 20 --every 1 --out results")
    for step in range(1, 21):
        towards = p[None, :] - p[:, None]
        c = np.linalg.norm(towards, axis=2)
        g = c - 2 * radius[:, None]
        weight = np.divide(0.1 * g, c, out=np.zeros_like(c), where=(c > 0) & (g < 0))
        f = (weight[:, :, None] * towards).sum(axis=1)
        after = snapshot(tmp_path, "circle", step)
        np.testing.assert_allclose(pairs(after, "fx", "fy"), f, atol=1e-10)
        np.testing.assert_allclose(pairs(after, "x", "y"), p + f, atol=1e-10)
        p = pairs(after, "x", "y")


@pytest.mark.parametrize(
    ("model", "agent", "side"), [("flockers", "bird", np.sqrt(112.5e4)), ("circles", "circle", 404)]
)
def test_agents_start_uniform_in_a_square_that_keeps_the_density(
    flambeau, tmp_path, model, agent, side
):
    flambeau.run(f"{model} --set agents=10000 --steps 0 --out results")
    start = snapshot(tmp_path, agent, 0)
    counts, _, _ = np.histogram2d(start.x, start.y, bins=5, range=[[0, side]] * 2)
    assert counts.sum() == 10000
    assert np.abs(counts - 400).max() < 80


def people_by_step(flambeau, folder, settings, steps):
    flambeau.run(f"infection --set agents=400 {settings} --steps {steps} --every 1 --out results")
    return [snapshot(folder, "person", step) for step in range(1, steps + 1)]


def distance(people, first, second, side=100):
    d = pairs(people, "x", "y")[second] - pairs(people, "x", "y")[first]
    return np.linalg.norm(d - side * np.round(d / side))


def test_a_certain_infection_reaches_exactly_the_connections_in_sight(flambeau, tmp_path):
    states = people_by_step(flambeau, tmp_path, "--set transmission=1 --set detection=0.3", 25)
    for before, after in pairwise(states):
        spreaders = before[before.infected & ~before.diagnosed]
        reached = {
            int(target)
            for person in spreaders.itertuples()
            for target in person.connections
            if distance(before, person.id, target) <= 10
        }
        susceptible = set(before.id[~before.infected & ~before.resistant])
        assert set(after.id[after.infected & ~before.infected]) == reached & susceptible
    assert (states[-1].infected | states[-1].resistant).sum() > 200


def test_people_keep_to_the_rules_of_their_states_and_connections(flambeau, tmp_path):
    states = people_by_step(flambeau, tmp_path, "--set infected=0.5", 40)
    recovered = at_risk = 0
    for before, after in pairwise(states):
        assert not (after.infected & after.resistant).any()
        assert not (after.diagnosed & ~after.infected).any()
        assert after.resistant[before.infected & ~after.infected].all()
        at_risk += before.infected.sum()
        recovered += (before.infected & ~after.infected).sum()
        for person in after.head(40).itertuples():
            assert len(set(person.connections) - {person.id}) == len(person.connections) <= 5
            assert all(distance(before, person.id, other) <= 10 for other in person.connections)
    assert recovered / at_risk == pytest.approx(0.04, rel=0.2)
