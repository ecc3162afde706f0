//! `flambeau ensemble`.

use std::collections::BTreeSet;
use std::process::Command;

use flambeau::models;
use serde_json::{Value, json};

use crate::{Desk, assert_contains, program};

fn members(report: &Value) -> &[Value] {
    report["members"].as_array().unwrap()
}

fn values(report: &Value, parameter: &str) -> Vec<f64> {
    members(report).iter().map(|member| member["params"][parameter].as_f64().unwrap()).collect()
}

#[test]
fn each_member_of_a_mixed_campaign_has_the_digest_of_its_own_run_in_any_waves() {
    let desk = Desk::new();
    desk.write("all.toml", crate::desk::campaign_of(&models::all()));
    let report = desk.json("ensemble all.toml --json --threads 3");
    assert_eq!((members(&report).len(), &report["waves"]), (4 * models::all().len(), &json!(1)));
    for member in members(&report) {
        let settings: String = member["params"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(name, value)| format!(" --set {name}={value}"))
            .collect();
        let alone = desk.json(&format!(
            "run {} --seed {} --steps 40{settings} --json",
            member["model"].as_str().unwrap(),
            member["seed"]
        ));
        assert_eq!(
            (&member["digest"], &member["steps"], &member["status"]),
            (&alone["digest"], &alone["steps"], &json!("done")),
            "{member}"
        );
    }
    let in_waves = desk.json("ensemble all.toml --json --memory 200kB");
    assert!(in_waves["waves"].as_u64().unwrap() > 8);
    assert_eq!(members(&in_waves), members(&report));
}

#[test]
fn the_number_of_tasks_does_not_grow_with_the_members() {
    let tasks = |replicates: u64| {
        let desk = Desk::new();
        desk.write(
            "c.toml",
            format!("steps = 3\n[[runs]]\nmodel = 'flockers'\nreplicates = {replicates}"),
        );
        desk.json("ensemble c.toml --threads 2 --json")["queues"]["cpu"]["tasks"].as_u64().unwrap()
    };
    assert!(tasks(300) == tasks(600) && tasks(300) <= tasks(1));
}

#[test]
fn sweeps_ranges_inputs_and_flags_give_the_members_that_they_say() {
    let desk = Desk::new();
    desk.write("in/few.csv", "x\n1\n2\n");
    desk.write("in/more.csv", "x\n1\n2\n3\n");
    desk.write("in/c.toml", "seed = 7\n[[runs]]\nmodel = 'flockers'\nreplicates = 2\ninputs = ['few.csv', 'more.csv']\n\
        sweep = { radius = { from = 4, to = 2, count = 2 }, noise = { from = -0.3, to = 0.3, step = 0.1 } }");
    let listed = desk.json("ensemble in/c.toml --dry-run --json --set side=9 --out out");
    let noises = [-0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3].map(|noise| [noise; 2]).concat();
    assert_eq!(values(&listed, "noise"), noises.repeat(4));
    assert_eq!(values(&listed, "radius"), [[4.0; 14], [2.0; 14]].concat().repeat(2));
    assert_eq!(
        (values(&listed, "agents"), values(&listed, "side")),
        ([[2.0; 28], [3.0; 28]].concat(), vec![9.0; 56])
    );
    assert!(
        members(&listed)
            .iter()
            .map(|member| member["seed"].as_u64().unwrap())
            .eq([7, 8].repeat(28))
            && !desk.path("out").exists()
    );

    let last = desk
        .print("ensemble in/c.toml --dry-run --seed 3 --steps 5")
        .lines()
        .nth(55)
        .unwrap()
        .to_owned();
    assert_eq!(
        desk.json("ensemble in/c.toml --json --seed 3 --steps 5")["members"][55]["digest"],
        desk.digest(last.trim().strip_prefix("55").unwrap())
    );
}

#[test]
fn a_latin_hypercube_has_one_point_in_each_stratum_and_a_random_sample_does_not() {
    let desk = Desk::new();
    let strata = |method: &str, seed: u64| {
        desk.write("c.toml", format!("[[runs]]\nmodel = 'flockers'\nsample = {{ method = '{method}', count = 40, ranges = {{ radius = [2, 6], agents = [11, 50] }} }}"));
        let listed = desk.json(&format!("ensemble c.toml --dry-run --json --seed {seed}"));
        let radii = values(&listed, "radius")
            .into_iter()
            .map(|radius| ((radius - 2.0) * 10.0).floor() as i64);
        [
            radii.collect::<Vec<_>>(),
            values(&listed, "agents").into_iter().map(|agents| agents as i64 - 11).collect(),
        ]
    };
    let (latin, distinct) = (strata("latin-hypercube", 1), |strata: &Vec<i64>| {
        strata.iter().copied().collect::<BTreeSet<_>>()
    });
    assert!(
        latin.iter().all(|strata| distinct(strata) == (0..40).collect()) && latin[0] != latin[1]
    );
    assert!(latin == strata("latin-hypercube", 1) && latin != strata("latin-hypercube", 2));
    assert!(
        strata("random", 1).iter().all(|strata| distinct(strata).is_subset(&(0..40).collect())
            && (15..35).contains(&distinct(strata).len()))
    );
}

#[test]
fn the_tables_hold_each_member_s_own_log_and_snapshots() {
    let desk = Desk::new();
    desk.write("c.toml", "steps = 6\n[[runs]]\nmodel = 'heatbugs'\nreplicates = 2\nset = { agents = 3 }\n[[runs]]\nmodel = 'stupidmodel'\nset = { agents = 1, mortality = 1 }");
    desk.print("ensemble c.toml --out all --format csv --every 4");
    desk.print("run heatbugs --set agents=3 --seed 2 --steps 6 --out one --format csv");
    let log = desk.read("all/log.csv");
    assert!(
        log.starts_with("member,step,bug,unhappiness_count,")
            && log.lines().last().unwrap().starts_with("2,1,0,,,,,,,2,"),
        "{log}"
    );
    for (row, own) in log.lines().skip(7).zip(desk.read("one/log.csv").lines().skip(1)) {
        assert_eq!(row.trim_end_matches(','), format!("1,{own}"));
    }
    for (all, one) in [("agents/heatbugs.bug", "agents/bug"), ("fields/heat", "fields/heat")] {
        let own = desk.read(&format!("one/{one}/step=6/part-0.csv"));
        let expected: String = own
            .lines()
            .enumerate()
            .map(|(row, line)| format!("{},{line}\n", if row == 0 { "member" } else { "1" }))
            .collect();
        assert_eq!(desk.read(&format!("all/{all}/step=6/part-1.csv")), expected);
    }
    assert_eq!(desk.files("all/agents/stupidmodel.bug"), ["step=1/part-2.csv"]);
    assert!(desk.read("all/members.csv").starts_with(
        "member,point,replicate,model,seed,input,status,steps,digest,error,agents,side,"
    ));
    desk.assert_refused("ensemble c.toml --out all", &["holds another run"]);
    desk.print("run flockers --steps 1 --out all --force");
    assert_eq!(desk.files("all"), ["agents/bird/step=1/part-0.parquet", "log.csv", "report.json"]);
}

#[test]
fn a_member_that_panics_is_named_and_the_others_finish() {
    for memory in ["1GB", "1kB"] {
        let desk = Desk::new();
        desk.write("c.toml", "steps = 5\n[[runs]]\nmodel = 'faults'\nsweep = { panics = [9, 2, 8], stillborn = [false, true] }");
        let output = Command::new(program())
            .args(["ensemble", "c.toml", "--json", "--out", "out", "--memory", memory])
            .current_dir(desk.path(""))
            .output()
            .unwrap();
        let report: Value = serde_json::from_slice(&output.stdout).unwrap();
        let alone: Value = serde_json::from_slice(
            &Command::new(program())
                .args(["run", "--steps", "5", "--json"])
                .output()
                .unwrap()
                .stdout,
        )
        .unwrap();
        let (done, failed) =
            ((json!("done"), alone["digest"].clone()), (json!("failed"), Value::Null));
        let found: Vec<_> = members(&report)
            .iter()
            .map(|member| (member["status"].clone(), member["digest"].clone()))
            .collect();
        assert_eq!(found, [&done, &failed, &failed, &failed, &done, &failed].map(Clone::clone));
        assert_eq!(output.status.code(), Some(1));
        assert_contains(
            &String::from_utf8_lossy(&output.stderr),
            &[
                "4 of 6 members failed",
                "member 2 (faults --seed 1",
                "`left.write` failed in step 3",
                "member 1 (",
                "`create left` failed",
            ],
        );
        assert_eq!(
            (
                desk.read("out/members.csv").matches(",failed,").count(),
                desk.read("out/log.csv").lines().count()
            ),
            (4, 1 + 5 + 2 + 5)
        );
    }
}

#[test]
fn a_mistake_in_a_campaign_is_refused_with_its_line_before_anything_runs() {
    let desk = Desk::new();
    for (runs, parts) in [
        ("model = 'flocker'", &["line 4", "no model `flocker`", "`flockers`"][..]),
        ("model = 'flockers'\nreplicate = 2", &["line 5", "unknown field `replicate`"]),
        ("model = 'flockers'\nreplicates = 0", &["line 5", "from 1 to"]),
        ("model = 'flockers'\nset = { radious = 1 }", &["line 5", "no parameter `radious`"]),
        ("model = 'flockers'\nset = { radius = [1, 2] }", &["line 5", "belong in `sweep`"]),
        (
            "model = 'flockers'\nsweep = { radius = [1, -1] }",
            &["line 5", "`radius` cannot be `-1`"],
        ),
        ("model = 'flockers'\nsweep = { radius = [] }", &["line 5", "needs a list"]),
        (
            "model = 'flockers'\nsweep = { radius = { from = 1, to = 2, step = 0 } }",
            &["line 5", "does not give 1 to"],
        ),
        (
            "model = 'flockers'\nset = { noise = 1 }\nsweep = { noise = [1] }",
            &["line 6", "more than one of"],
        ),
        (
            "model = 'flockers'\nsample = { count = 2, ranges = { noise = [2, 1] } }",
            &["line 5", "lower end first"],
        ),
        (
            "model = 'flockers'\nreplicates = 900000\nsweep = { noise = [1, 2] }",
            &["more than 1000000 members"],
        ),
        ("model = 'flockers'\ninput = 'none.csv'", &["line 5", "none.csv: cannot read"]),
    ] {
        desk.write("c.toml", format!("[[runs]]\nmodel = 'circles'\n[[runs]]\n{runs}"));
        desk.assert_refused("ensemble c.toml --out out", parts);
    }
    desk.write("c.toml", "steps = 1");
    desk.assert_refused("ensemble c.toml", &["it has no runs"]);
    desk.write("c.toml", "[[runs]]\nmodel = 'circles'\nsweep = { radius = [1] }");
    desk.assert_refused(
        "ensemble c.toml --set noise=1",
        &["no model of the campaign has a parameter `noise`"],
    );
    desk.assert_refused("ensemble c.toml --set radius=1", &["varies here"]);
    assert!(!desk.path("out").exists());
    desk.write("out/members.csv", "mine");
    desk.assert_refused(
        "ensemble c.toml --out out --force",
        &["members.csv: no campaign wrote this file"],
    );
}

#[test]
fn the_bundled_campaigns_run() {
    for (name, count) in [("sweep", 91), ("sample", 60)] {
        let report = Desk::new().json(&format!(
            "ensemble {}/configs/campaign-{name}.toml --steps 2 --json",
            env!("CARGO_MANIFEST_DIR")
        ));
        assert_eq!(members(&report).len(), count);
    }
}

#[test]
fn no_part_of_a_cell_is_a_formula_and_a_bad_value_is_placed_on_its_line() {
    let desk = Desk::new();
    desk.write(" =a;=1+1.csv", "x\n1\n");
    let campaign = "steps = 1\n[[runs]]\nmodel = 'flockers'\ninput = ' =a;=1+1.csv'\n";
    desk.write("c.toml", campaign);
    desk.print("ensemble c.toml --out out");
    assert_contains(&desk.read("out/members.csv"), &[",' =a;'=1+1.csv,"]);
    desk.write("c.toml", format!("{campaign}[runs.set]\nnoise = '0,5'"));
    desk.assert_refused("ensemble c.toml", &["line 6", "`noise`"]);
}
