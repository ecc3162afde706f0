"""Files to and from the tools that modellers use."""

import os
import subprocess

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest


def test_a_users_csv_runs_and_every_tool_opens_the_result_in_one_call(flambeau, tmp_path):
    places = np.random.default_rng(1).uniform(0, 150, (200, 2))
    pd.DataFrame(places, columns=["x", "y"]).to_csv(tmp_path / "birds.csv")
    flambeau.run("flockers --input birds.csv --steps 100 --every 50 --out results")
    folder = tmp_path / "results/agents/bird"
    for table in [
        pq.read_table(folder).to_pandas(),
        pd.read_parquet(folder),
        pl.read_parquet(folder).to_pandas(),
        duckdb.read_parquet(str(folder), hive_partitioning=True).df(),
    ]:
        assert list(table.columns) == ["id", "x", "y", "vx", "vy", "step"]
        assert sorted(set(table.step)) == [50, 100]
        assert list(table[table.step == 100].id) == list(range(200))
        np.testing.assert_allclose(np.hypot(table.vx, table.vy), 0.7)


def test_csv_and_parquet_hold_the_same_bits(flambeau, tmp_path):
    flambeau.run("circles --steps 3 --out a")
    flambeau.run("circles --steps 3 --out b --format csv")
    parquet = pd.read_parquet(tmp_path / "a/agents/circle/step=3/part-0.parquet")
    csv = pd.read_csv(tmp_path / "b/agents/circle/step=3/part-0.csv")
    assert parquet.to_numpy().tobytes() == csv.to_numpy().tobytes()


@pytest.mark.parametrize("agents", [0, 1_100_000])
def test_parquet_holds_no_row_group_or_several(flambeau, tmp_path, agents):
    flambeau.run(f"circles --set agents={agents} --steps 0 --out results")
    table = pq.read_table(tmp_path / "results/agents/circle")
    assert np.array_equal(table["id"], np.arange(agents))


def test_special_floats_survive_parquet(flambeau, tmp_path):
    forces = np.array([np.nan, np.inf, -np.inf, -0.0, 5e-324])
    pq.write_table(pa.table({"fx": forces}), tmp_path / "in.parquet")
    flambeau.run("circles --input in.parquet --steps 0 --out results")
    found = pq.read_table(tmp_path / "results/agents/circle")["fx"].to_numpy()
    assert found.tobytes() == forces.tobytes()


def test_parquet_from_any_tool_gives_the_same_agents(flambeau, tmp_path):
    birds = pd.DataFrame({"id": [4, 2, 9], "x": [1.5, 2.25, 3.0], "y": [7, 8, 9]})
    birds.to_csv(tmp_path / "birds.csv", index=False)
    birds.iloc[[2, 0, 1]].to_parquet(tmp_path / "shuffled.parquet")
    narrow = birds.astype({"id": "float64", "x": "float32", "y": "int8"})
    narrow.to_parquet(tmp_path / "narrow.parquet", compression="gzip")
    birds.to_parquet(tmp_path / "lz4.parquet", compression="lz4")
    pl.from_pandas(birds).write_parquet(tmp_path / "polars.parquet")
    decimals = "from (values (4, 1.5, 7.0), (2, 2.25, 8.0), (9, 3.0, 9.0)) birds(id, x, y)"
    duckdb.sql(decimals).write_parquet(str(tmp_path / "duckdb.parquet"))
    digests = {flambeau.run(f"flockers --input {file}")["digest"] for file in tmp_path.iterdir()}
    assert len(digests) == 1


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"x": [1.0, None]}, "row 2: `x` is null"),
        ({"x": np.array([1.0, np.nan])}, "row 2: `x` is NaN"),
        ({"id": [1, -1]}, "row 2: `id` has the value -1"),
        ({"id": [0.5]}, "row 1: `id` has the value 0.5"),
        ({"x": ["1"]}, "the column `x` holds Utf8"),
        ({}, "there is no column"),
        ({"speed": [1]}, "`speed` is not a variable of `bird`"),
    ],
)
def test_bad_parquet_is_refused_with_its_row(flambeau, tmp_path, columns, expected):
    pq.write_table(pa.table(columns), tmp_path / "birds.parquet")
    assert expected in flambeau.refusal("flockers --input birds.parquet")


def test_no_flipped_bit_in_checked_parquet_is_a_panic_or_other_agents(flambeau, tmp_path):
    file, run = tmp_path / "birds.parquet", "flockers --input birds.parquet --steps 0"
    birds = pa.table({"id": [15, 35]})
    pq.write_table(birds, file, compression=None, write_page_checksum=True, store_schema=False)
    whole, expected = file.read_bytes(), flambeau.run(run)["digest"]
    for place in range(len(whole)):
        for bit in [1, 4]:
            file.write_bytes(whole[:place] + bytes([whole[place] ^ bit]) + whole[place + 1 :])
            command = [os.environ["FLAMBEAU"], "run", *run.split(), "--json"]
            ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
            if ran.returncode == 0:
                assert expected in ran.stdout, (place, bit)
            else:
                assert (ran.returncode, "birds.parquet" in ran.stderr) == (2, True), ran.stderr


def test_lists_and_truth_values_go_through_pandas_and_back(flambeau, tmp_path):
    expected = flambeau.run("infection --steps 10 --out results")["digest"]
    people = pd.read_parquet(tmp_path / "results/agents/person/step=10/part-0.parquet")
    people.to_parquet(tmp_path / "pandas.parquet")
    people.to_csv(tmp_path / "pandas.csv")
    pl.from_pandas(people).write_parquet(tmp_path / "polars.parquet")
    for file in ["pandas.parquet", "pandas.csv", "polars.parquet"]:
        assert flambeau.run(f"infection --steps 0 --input {file}")["digest"] == expected


def test_ids_in_a_pandas_index_are_kept(flambeau, tmp_path):
    index = pd.RangeIndex(100, 7600, 3, name="id")
    pd.DataFrame({"x": np.arange(2500.0)}, index=index).to_parquet(tmp_path / "in.parquet")
    flambeau.run("circles --input in.parquet --steps 0 --out results")
    circles = pd.read_parquet(tmp_path / "results/agents/circle")
    assert (list(circles.id), list(circles.x)) == (list(index), list(range(2500)))
