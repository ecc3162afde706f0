"""Files to and from the tools that modellers use."""

import bz2
import gzip
import io
import lzma
import os
import re
import subprocess
import tarfile
import zipfile
from decimal import Decimal
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest


def by_the_manual(folder, monkeypatch):
    """What each recipe of the manual makes of `results` in this folder, as a frame of pandas."""
    manual = (Path(__file__).parents[2] / "docs/files.md").read_text()
    recipes = re.search(r"## Snapshots.*?```python\n(.*?)```", manual, re.DOTALL)[1].splitlines()
    monkeypatch.chdir(folder)
    first, second, third = [
        eval(recipe, {"pandas": pd, "polars": pl, "duckdb": duckdb}) for recipe in recipes
    ]
    return [first, second.to_pandas(), third.df()]


def write_flame_model(folder, variables):
    """A model.xml whose agent `bird` has these variables, each with its type, and does nothing."""
    memory = "".join(
        f"<variable><type>{kind}</type><name>{name}</name></variable>"
        for name, kind in variables.items()
    )
    (folder / "functions.c").write_text('#include "header.h"\nint rest(void) { return 0; }\n')
    (folder / "model.xml").write_text(
        '<xmodel version="2"><name>still</name><environment><functionFiles><file>functions.c</file>'
        f"</functionFiles></environment><agents><xagent><name>bird</name><memory>{memory}</memory>"
        "<functions><function><name>rest</name><currentState>start</currentState>"
        "<nextState>end</nextState></function></functions></xagent></agents></xmodel>"
    )


def test_a_users_csv_runs_and_every_tool_opens_the_result_in_one_call(
    flambeau, tmp_path, monkeypatch
):
    places = np.random.default_rng(1).uniform(0, 150, (200, 2))
    pd.DataFrame(places, columns=["x", "y"]).to_csv(tmp_path / "birds.csv")
    flambeau.run("flockers --input birds.csv --steps 100 --every 5 --out results")
    for table in by_the_manual(tmp_path, monkeypatch):
        assert list(table.columns) == ["id", "x", "y", "vx", "vy", "step"]
        assert table.step.max() == 100
        assert list(table.groupby("step").size().index) == list(range(5, 101, 5))
        assert list(table[table.step == 100].id) == list(range(200))
        np.testing.assert_allclose(np.hypot(table.vx, table.vy), 0.7)


@pytest.mark.parametrize("name", ["step", "Step", "__filename"])
def test_a_variable_that_is_named_like_a_readers_own_column_keeps_its_values(
    flambeau, tmp_path, monkeypatch, name
):
    write_flame_model(tmp_path, {name: "int"})
    (tmp_path / "birds.csv").write_text(f"{name}\n70\n80\n")
    run = "model.xml --steps 2 --every 1 --input"
    expected = flambeau.start(f"{run} birds.csv --out results").report()["digest"]
    for table in by_the_manual(tmp_path, monkeypatch):
        found = sorted(zip(table.step, table[f"var_{name}"], strict=True))
        assert found == [(1, 70), (1, 80), (2, 70), (2, 80)]
    flambeau.start(f"{run} birds.csv --out text --format csv").report()
    text = duckdb.read_csv("text/agents/bird/*/*.csv").df()
    assert sorted(text[f"var_{name}"]) == [70, 70, 80, 80]
    for folder in ["results", "text"]:
        again = flambeau.start(f"model.xml --steps 0 --input {folder}/agents/bird/step=2")
        assert again.report()["digest"] == expected
        assert "name one step" in flambeau.start(f"{run} {folder}/agents/bird").failure(2)


def test_each_type_keeps_its_width_its_sign_and_its_extremes(flambeau, tmp_path):
    kinds = {
        "int8": "char",
        "uint8": "unsigned char",
        "int16": "short int",
        "uint16": "unsigned short int",
        "int32": "int",
        "uint32": "unsigned int",
        "int64": "long int",
        "uint64": "unsigned long int",
        "float32": "float",
        "float64": "double",
    }
    variables, columns = {}, {}
    for kind, in_c in kinds.items():
        limits = (np.finfo if "float" in kind else np.iinfo)(kind)
        extremes = pa.array(np.array([limits.min, limits.max], kind))
        variables |= {f"one_{kind}": in_c, f"two_{kind}[2]": in_c}
        lists = pa.ListArray.from_arrays([0, 2, 4], extremes.take([0, 1, 1, 0]))
        columns |= {f"one_{kind}": extremes, f"two_{kind}": lists}
    write_flame_model(tmp_path, variables)
    pq.write_table(pa.table(columns), tmp_path / "given.parquet")
    flambeau.start("model.xml --input given.parquet --steps 0 --out results").report()
    files = [tmp_path / "given.parquet", tmp_path / "results/agents/bird/step=0/part-0.parquet"]
    given, written = [pl.read_parquet(file, columns=list(columns)) for file in files]
    assert (written.schema, written.rows()) == (given.schema, given.rows())
    given, written = [duckdb.read_parquet(str(file)).select(*columns) for file in files]
    assert (written.types, written.fetchall()) == (given.types, given.fetchall())
    # Readers skip row groups by these.
    largest = duckdb.read_parquet(str(files[1])).filter(f"one_uint64 > {2**63} and one_uint32 > 5")
    assert largest.select("one_uint8").fetchall() == [(255,)]


def test_a_table_of_many_columns_goes_out_and_back(flambeau, tmp_path):
    names = [f"v{number}" for number in range(300)]
    write_flame_model(tmp_path, dict.fromkeys(names, "double"))
    wide = pd.DataFrame(np.arange(600.0).reshape(2, 300), columns=names)
    wide[names[::-1]].to_parquet(tmp_path / "wide.parquet")
    flambeau.start("model.xml --input wide.parquet --steps 0 --out results").report()
    assert pd.read_parquet(tmp_path / "results/agents/bird")[names].equals(wide)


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
    birds.to_parquet(tmp_path / "brotli.pq", compression="brotli")
    birds.to_parquet(tmp_path / "parquet.gzip", compression="gzip", data_page_version="2.0")
    birds.to_parquet(tmp_path / "misnamed.csv", row_group_size=2, use_dictionary=False)
    (tmp_path / "packed.parquet.gz").write_bytes(gzip.compress(birds.to_parquet()))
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
        ({"x": [[1.0]]}, "the column `x` holds List"),
        ({"x": [{"a": 1.0}]}, "the column `x` holds Struct"),
        ({"x": [None]}, "row 1: `x` is null"),
        ({"x": pa.array([1], pa.date32())}, "the column `x` holds Date32"),
        ({"x": pa.array([1], pa.timestamp("ns"))}, "the column `x` holds Timestamp"),
        ({"x": pa.array([1], pa.time64("ns"))}, "the column `x` holds Time"),
        ({"x": np.array([1], "float16")}, "the column `x` holds Float16"),
        ({"id": [Decimal("1.00"), Decimal("-0.05")]}, "row 2: `id` has the value -0.05,"),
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


@pytest.mark.parametrize(
    ("lists", "expected"),
    [
        ([[1], [], None], "row 3: `connections` is null"),
        ([[], [1, 2], [3, None]], "row 3: `connections` is null"),
        ([[1, 2], [3, -4]], "row 2: `connections` has the value -4"),
        ([[], ["1"]], "the column `connections` holds Utf8"),
        ([[[1]]], "the column `connections` holds List"),
        ([1], "the column `connections` holds Int64, but must hold lists"),
    ],
)
def test_a_bad_list_is_refused_with_its_row(flambeau, tmp_path, lists, expected):
    pq.write_table(pa.table({"connections": lists}), tmp_path / "people.parquet")
    assert expected in flambeau.refusal("infection --input people.parquet")


def test_lists_that_are_all_empty_need_no_type(flambeau, tmp_path):
    pq.write_table(pa.table({"connections": [[], []]}), tmp_path / "people.parquet")
    assert flambeau.run("infection --input people.parquet --steps 0")["agents"] == {"person": 2}


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_each_rank_finds_its_rows_among_groups_and_pages(flambeau, tmp_path, version):
    rows = range(25_000)
    lists = [list(range(row % 5)) for row in rows]
    people = pa.table({"x": [row / 1000 for row in rows], "connections": lists})
    pages = {"data_page_size": 500, "write_batch_size": 70, "data_page_version": version}
    pq.write_table(people, tmp_path / "in.parquet", row_group_size=11_000, **pages)
    for ranks in [1, 3]:
        run = f"infection --input in.parquet --steps 0 --out on-{ranks}"
        flambeau.start(run, flambeau.ranks(ranks)).report()
        found = pq.read_table(tmp_path / f"on-{ranks}/agents/person").sort_by("id")
        assert found.select(people.column_names).to_pydict() == people.to_pydict()


def test_decimals_of_any_width_are_rounded_as_their_text_is(flambeau, tmp_path):
    texts = ["-0.001", "0.100", "-123456.789", "0.000"]
    for kind in [pa.decimal128(9, 3), pa.decimal128(18, 3), pa.decimal256(60, 20)]:
        for as_integer in [False, True]:
            table = pa.table({"fx": pa.array(map(Decimal, texts), kind)})
            pq.write_table(table, tmp_path / "in.parquet", store_decimal_as_integer=as_integer)
            flambeau.run("circles --input in.parquet --steps 0 --out results --force")
            found = pq.read_table(tmp_path / "results/agents/circle")["fx"]
            assert found.to_pylist() == [float(text) for text in texts]


def test_a_partitioned_folder_of_any_tool_gives_the_same_agents(flambeau, tmp_path):
    rows = np.arange(24)
    homes = pd.DataFrame({"id": rows, "x": rows % 12, "y": rows // 12, "happy": rows % 5 == 0})
    homes.to_csv(tmp_path / "homes.csv")
    run, keys = "schelling --set side=12 --steps 0 --input", ["x", "happy"]
    expected = flambeau.run(f"{run} homes.csv")["digest"]
    tools = {
        "pandas": lambda to: homes.to_parquet(to, partition_cols=keys),
        "polars": lambda to: pl.from_pandas(homes).write_parquet(to, partition_by=keys),
        "duckdb": lambda to: duckdb.from_df(homes).write_parquet(to, partition_by=keys),
        "text": lambda to: duckdb.from_df(homes).write_csv(
            to, partition_by=keys, compression="gzip"
        ),
        "pyarrow": lambda to: ds.write_dataset(
            pa.table(homes), to, format="parquet", partitioning=keys, partitioning_flavor="hive"
        ),
    }
    for tool, write in tools.items():
        (tmp_path / tool).mkdir()
        write(str(tmp_path / tool / "household.parquet"))
        for folder in [tool, f"{tool}/household.parquet"]:
            ran = flambeau.call(f"run {run} {folder} --json")
            assert (ran.stderr, expected in ran.stdout) == ("", True), folder

    indexed = homes.drop(columns="id").rename_axis("id")
    indexed.to_parquet(tmp_path / "indexed", partition_cols=keys)
    assert "`id` is a pandas index" in flambeau.refusal(f"{run} indexed")


def test_a_snapshot_that_pyarrow_has_joined_is_whole(flambeau, tmp_path):
    expected = flambeau.start("flockers --steps 0 --out results", flambeau.ranks(2)).report()
    joined = pq.read_table(tmp_path / "results/agents/bird/step=0", partitioning=None)
    ds.write_dataset(joined, tmp_path / "joined", format="parquet")
    assert flambeau.run("flockers --steps 0 --input joined")["digest"] == expected["digest"]


WOLVES = b"x,y\n1,1\n0,1\n1,0\n"


def with_wolves(folder, name, content):
    (folder / "start").mkdir(exist_ok=True)
    (folder / "start/sheep.csv").write_text("x,y\n1,1\n")
    (folder / "start" / name).write_bytes(content)
    return "wolf-sheep --input start --steps 0"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("wolf.tsv", WOLVES.replace(b",", b"\t")),
        ("wolf.csv.gz", gzip.compress(WOLVES)),
        ("Wolf.TSV.GZ", gzip.compress(WOLVES.decode().replace(",", "\t").encode("utf-16"))),
        ("wolf.csv", gzip.compress(WOLVES[:9]) + gzip.compress(WOLVES[9:])),
        ("wolf.gz", gzip.compress(gzip.compress(WOLVES))),
        ("wolf.csv.gz", WOLVES),
        ("wolf.csv.zst", pa.compress(WOLVES, "zstd", asbytes=True)),
        ("wolf.pq", pd.read_csv(io.BytesIO(WOLVES)).to_parquet()),
        ("wolf.snappy.parquet", pd.read_csv(io.BytesIO(WOLVES)).to_parquet()),
        ("wolf.dat", pd.read_csv(io.BytesIO(WOLVES)).to_parquet()),
        ("wolf", pd.read_csv(io.BytesIO(WOLVES)).to_parquet()),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_table_is_read_by_what_it_holds(flambeau, tmp_path, name, content):
    found = flambeau.run(with_wolves(tmp_path, name, content))
    (tmp_path / "start" / name).unlink()
    plain = flambeau.run(with_wolves(tmp_path, "wolf.csv", WOLVES))
    assert (found["agents"]["wolf"], found["digest"]) == (3, plain["digest"])


def test_flames_xml_may_be_packed(flambeau, tmp_path):
    states = b"<states><xagent><name>bird</name><x>1</x><y>2</y></xagent></states>"
    (tmp_path / "0.xml.gz").write_bytes(gzip.compress(states))
    (tmp_path / "0.csv").write_text("x,y\n1,2\n")
    packed, plain = [flambeau.run(f"flockers --input {file}") for file in ["0.xml.gz", "0.csv"]]
    assert packed["digest"] == plain["digest"]


def test_a_pipe_is_read_in_any_format():
    table = pd.read_csv(io.BytesIO(WOLVES))
    for content in [WOLVES, gzip.compress(WOLVES), table.to_parquet()]:
        command = [os.environ["FLAMBEAU"], "run", "circles", "--input", "/dev/stdin", "--json"]
        ran = subprocess.run(command, input=content, capture_output=True, check=True)
        assert b'"circle": 3' in ran.stdout


def zipped(inner):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr(inner, WOLVES)
    return packed.getvalue()


def tarred():
    with tarfile.open(fileobj=(packed := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("wolf.csv"))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("wolf.zip", zipped("wolf.csv"), "a zip archive"),
        ("wolf.xlsx", zipped("[Content_Types].xml"), "an Excel workbook"),
        ("wolf.csv.xz", lzma.compress(WOLVES), "packed with xz"),
        ("wolf.csv", bz2.compress(WOLVES), "packed with bzip2"),
        ("wolf.tar.gz", tarred(), "a tar archive"),
        ("wolf.arrow", pl.read_csv(WOLVES).write_ipc(None).getvalue(), "an Arrow IPC"),
        ("wolf.arrows", pl.read_csv(WOLVES).write_ipc_stream(None).getvalue(), "an Arrow IPC"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_another_container_is_named(flambeau, tmp_path, name, content, expected):
    run = with_wolves(tmp_path, name, content)
    assert f"{name}: it is {expected}" in flambeau.refusal(run)
    assert flambeau.run(with_wolves(tmp_path, "wolf.csv", WOLVES))["agents"]["wolf"] == 3


def test_damaged_packing_is_an_error_and_never_other_agents(flambeau, tmp_path):
    text = b"x\n" + b"".join(b"%d\n" % row for row in range(20_000))
    stored, small = gzip.compress(text, compresslevel=0), gzip.compress(text)
    zstd = pa.compress(text, "zstd", asbytes=True)
    cut = [whole[:end] for whole in [small, zstd] for end in [5, len(whole) // 2, -4, -1]]
    altered = [stored.replace(b"\n777\n", other) for other in [b"\n778\n", b"\n7x7\n"]]
    for content in [*cut, *altered, small + b"more"]:
        (tmp_path / "in.csv.gz").write_bytes(content)
        assert "in.csv.gz: cannot unpack it" in flambeau.refusal("circles --input in.csv.gz")


def test_a_feed_may_be_packed_or_parquet(flambeau, tmp_path):
    water = pd.DataFrame({"step": [0, 1], "x": [1, 2], "y": [1, 2], "depth": [0.5, 2.0]})
    for name in ["water.csv", "water.csv.gz"]:
        water.to_csv(tmp_path / name, index=False)
    water.to_parquet(tmp_path / "water.parquet")
    digests = set()
    for name in ["water.csv", "water.csv.gz", "water.parquet"]:
        (tmp_path / "fed.toml").write_text(f"[coupling]\nfeed.water = {{ file = '{name}' }}")
        digests.add(flambeau.run("evacuation --steps 4 --config fed.toml")["digest"])
    assert len(digests) == 1
    assert flambeau.run("evacuation --steps 4")["digest"] not in digests
