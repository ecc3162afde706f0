//! Threads, ensembles and checkpoints change no bit.

use flambeau::files::read_start;
use flambeau::flame::{self, Options, Rng};
use flambeau::{Setup, run_serially};

use crate::{Desk, RUN, assert_contains, printed};

const MODEL: &str = "model/model.xml --input model/0.xml";

fn large_colony() -> Desk {
    let desk = Desk::with_case("colony");
    let cell = |id| {
        format!(
            "<xagent><name>Cell</name><id>{id}</id><x>{}</x><y>{}</y><food>{}</food></xagent>\n",
            id % 80,
            id / 80,
            1 + id % 2
        )
    };
    let keepers = (0..3).map(|id| format!("<xagent><name>Keeper</name><id>{id}</id></xagent>"));
    let agents: String = (0..6400).map(cell).chain(keepers).collect();
    desk.start_with(&format!("<environment><plenty>2</plenty></environment>{agents}"));
    desk
}

#[test]
fn streams_of_each_agent_give_the_same_bits_and_text_on_any_threads() {
    let desk = large_colony();
    desk.write("eager.toml", "[scheduler]\nfast_path = false");
    let run = format!("{RUN} --steps 12 --rng per-agent --config eager.toml --format xml");
    let texts = [1, 2, 5]
        .map(|threads| printed(&desk.print(&format!("{run} --threads {threads} --out {threads}"))));
    assert!(texts[0].lines().count() > 100 && texts.iter().all(|text| *text == texts[0]));
    assert!(desk.results("1") == desk.results("2") && desk.results("1") == desk.results("5"));

    let trace = desk.json(&format!("{run} --threads 2 --json --profile"));
    let tasks = trace["profile"]["tasks"].as_array().unwrap();
    assert!(tasks.iter().any(|task| task["name"] == "Cell.compete"), "{tasks:?}");
    let digest = |flags| desk.digest(&format!("{MODEL} --steps 2 {flags}"));
    assert_ne!(digest("--rng per-agent"), digest(""));
    assert_ne!(digest("--rng per-agent"), digest("--rng per-agent --seed 2"));
    assert_ne!(digest(""), digest("--seed 2"));
}

#[test]
fn the_library_loads_a_model_and_its_serial_executor_agrees() {
    let desk = Desk::with_case("market");
    let mut options = Options::default();
    options.rng = Rng::PerAgent;
    options.cache = Some(desk.path("cache"));
    let model = flame::load(&desk.path("model/model.xml"), &options).unwrap();
    let setup = read_start(Setup::new().seed(4), &desk.path("model/0.xml"), &model).unwrap();
    let world = run_serially(&model, setup, 9).unwrap();
    assert_eq!(
        world.digest(),
        desk.digest(&format!("{MODEL} --steps 9 --seed 4 --rng per-agent --threads 3"))
    );
    assert_eq!(
        world.column::<f64>("Shop", "price").unwrap().len(),
        world.counts().find(|it| it.0 == "Shop").unwrap().1
    );
}

#[test]
fn each_member_of_a_campaign_has_globals_and_streams_of_its_own() {
    for (case, constant, values) in
        [("orders", "limit", ["1", "4"]), ("colony", "plenty", ["1.9", "2.5"])]
    {
        let desk = Desk::with_case(case);
        let runs = format!(
            "model = 'model/model.xml'\ninput = 'model/0.xml'\nreplicates = 2\nsweep = {{ {constant} = [{}] }}",
            values.join(", ")
        );
        desk.write("all.toml", format!("steps = 7\n[[runs]]\n{runs}"));
        for rng in ["shared", "per-agent"] {
            let report =
                desk.json(&format!("ensemble all.toml --rng {rng} --threads 2 --json --out {rng}"));
            for (member, (value, seed)) in
                values.iter().flat_map(|value| [(value, 1), (value, 2)]).enumerate()
            {
                let alone = desk.digest(&format!(
                    "{MODEL} --steps 7 --rng {rng} --seed {seed} --set {constant}={value}"
                ));
                assert_eq!(
                    report["members"][member]["digest"], alone,
                    "{case}, {rng}, member {member}"
                );
            }
        }
        desk.assert_refused("ensemble all.toml --format xml", &["parquet or csv"]);
    }
}

#[test]
fn a_dry_run_lists_commands_that_give_the_members() {
    let desk = Desk::with_case("values");
    desk.write("all.toml", "steps = 2\n[[runs]]\nmodel = 'model/model.xml'\ninput = 'model/0.xml'");
    let listing = desk.print("ensemble all.toml --rng per-agent --dry-run");
    let (_, command) = listing.lines().next().unwrap().trim().split_once(' ').unwrap();
    let member = &desk.json("ensemble all.toml --rng per-agent --json")["members"][0];
    assert_eq!((&member["digest"], &member["steps"]), (&desk.digest(command).into(), &5.into()));
}

#[test]
fn a_campaigns_tables_count_on_from_the_itno_and_its_folders_have_plain_names() {
    let desk = Desk::with_case("discs");
    desk.write("model/0.xml", desk.read("model/0.xml").replace("<itno>0", "<itno>100"));
    let wider = "<memory><variable><type>int</type><name>more</name></variable>";
    let other = desk.read("model/model.xml").replacen("<memory>", wider, 1);
    let runs = |model| format!("[[runs]]\nmodel = 'model/{model}.xml'\ninput = 'model/0.xml'\n");
    desk.write("all.toml", format!("steps = 2\n{}{}", runs("model"), runs("other")));
    desk.write("model/other.xml", &other);
    assert_contains(
        &desk.errors("ensemble all.toml --out out", 2),
        &["two models are called `Discs`"],
    );
    desk.write("model/other.xml", other.replacen("<name>Discs", "<name>../up", 1));
    desk.print("ensemble all.toml --out out");
    assert!(desk.path("out/agents/___up.Disc/step=102/part-1.parquet").exists());
    for table in ["out/log.csv", "out/summary.csv"] {
        assert_contains(&desk.read(table), &["\n0,101,", "\n1,102,"]);
    }
}

#[test]
fn a_models_own_generators_follow_its_seed() {
    let code = r#"#include <gsl/gsl_rng.h>
        int draw(void) {
            gsl_rng *own = gsl_rng_alloc(gsl_rng_env_setup());
            if (ID == 3) srand48(7);
            uint32_t first = gsl_rng_get(own);
            printf("> %u %ld\n", first, lrand48());
            return 0;
        }"#;
    let desk = Desk::with_code(&["draw"], code);
    // The first numbers of MT19937 with seeds 1 and 2, and those that glibc gives.
    let expected = |first| {
        [572_184_555, 1_464_659_504, 570_136_708]
            .map(|next: u32| format!("> {first} {next}\n"))
            .concat()
    };
    assert_eq!(printed(&desk.print(&format!("{RUN} --steps 1"))), expected(1_791_095_845));
    assert_eq!(printed(&desk.print(&format!("{RUN} --steps 1 --seed 2"))), expected(1_872_583_848));
}

#[test]
fn a_resumed_run_keeps_its_streams_orders_and_assigned_constants() {
    for (case, steps, last) in [("colony", 12, 12), ("values", 8, 11)] {
        let (desk, run) = (Desk::with_case(case), format!("{RUN} --format xml --out out --resume"));
        desk.print(&format!("{run} --steps 5 --checkpoint-every 2"));
        assert_contains(
            &desk.errors(&format!("{run} --steps {steps} --rng per-agent"), 2),
            &["flambeau_rng=per-agent"],
        );
        assert_eq!(
            desk.json(&format!("{run} --steps {steps} --json"))["resumed_from"],
            last - steps + 5
        );
        assert_eq!(
            desk.read(&format!("out/{last}.xml")),
            desk.read(&format!("model/expected-{last}.xml"))
        );
    }
}
