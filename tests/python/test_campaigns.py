"""A campaign's tables, read and summarised by pandas."""

import numpy as np
import pandas as pd


def test_the_summary_is_what_pandas_makes_of_the_log(flambeau, tmp_path):
    (tmp_path / "c.toml").write_text(
        'steps = 12\n[[runs]]\nmodel = "wolf-sheep"\nreplicates = 7\n'
        'sweep = { regrowth = [5, 20] }\n[[runs]]\nmodel = "sugarscape"\nreplicates = 2\n'
    )
    out = tmp_path / "out"
    assert flambeau.call("ensemble c.toml --out out --every 6 --memory 300kB").returncode == 0
    members, log = pd.read_csv(out / "members.csv"), pd.read_csv(out / "log.csv")
    assert members.regrowth.tolist()[:14] == [5] * 7 + [20] * 7

    numbers = log.drop(columns="ant_sugar_histogram").merge(members[["member", "point"]])
    tidy = numbers.melt(["member", "point", "step"], var_name="statistic").dropna()
    groups = tidy.groupby(["point", "step", "statistic"]).value
    summary = pd.read_csv(out / "summary.csv").set_index(["point", "step", "statistic"])
    summary = summary.sort_index()
    assert summary.replicates.equals(groups.count().rename("replicates"))
    np.testing.assert_allclose(summary["mean"], groups.mean())
    for name, share in [("min", 0), ("q05", 0.05), ("median", 0.5), ("q75", 0.75), ("max", 1)]:
        np.testing.assert_allclose(summary[name], groups.quantile(share))

    sheep = pd.read_parquet(out / "agents" / "sheep")
    counted = sheep[sheep.step.astype(int) == 6].groupby("member").size()
    assert counted.tolist() == log[log.step == 6].sheep.dropna().tolist()
