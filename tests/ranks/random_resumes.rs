//! Runs that are drawn at random, stopped and resumed: as they were, and with one thing altered.

use std::fs;

use flambeau::{Model, Random, models};
use serde_json::Value;

use crate::{Desk, sized};

const STEPS: u64 = 14;
/// What a report says of the job, and not of the run.
const OF_THE_JOB: [&str; 7] = [
    "resumed_from",
    "ranks",
    "ms_per_step",
    "setup_seconds",
    "queues",
    "peak_memory_bytes",
    "per_rank",
];

#[derive(Clone, Debug)]
struct Case {
    model: String,
    seed: u64,
    /// Each parameter that is set, with its value and perhaps the step after which it gets that.
    settings: Vec<(String, f64, Option<u64>)>,
    input: Option<&'static str>,
    format: &'static str,
}

impl Case {
    fn arguments(&self) -> String {
        let Self { model, seed, format, .. } = self;
        let settings = self.settings.iter().map(|(name, value, step)| {
            format!(" --set {name}={value}{}", step.map(|at| format!("@{at}")).unwrap_or_default())
        });
        let input = self.input.map(|folder| format!(" --input {folder}"));
        format!(
            "{model} --seed {seed} --format {format} -q{}",
            settings.chain(input).collect::<String>()
        )
    }
}

/// Writes the agents that the model creates with `seed` as a start state. Returns whether it has any.
fn write_input(desk: &Desk, model: &str, seed: u64, folder: &str) -> bool {
    desk.print(&format!("run {model} --seed {seed} --steps 0 --format csv --out made --force -q"));
    let tables = desk.contents("made/agents");
    let tables = tables
        .iter()
        .filter_map(|(path, rows)| Some((path.strip_suffix("/step=0/part-0.csv")?, rows)));
    tables.map(|(agent, rows)| desk.write(&format!("{folder}/{agent}.csv"), rows)).count() > 0
}

fn draw(desk: &Desk, model: &Model, random: &mut Random) -> Case {
    let sized = sized(model, 40 + random.below(100));
    let has_agents = write_input(desk, &sized, 7, "in") && write_input(desk, &sized, 8, "other");
    let mut case = Case {
        model: sized.clone(),
        seed: random.below(1000),
        settings: Vec::new(),
        input: (has_agents && random.chance(0.7)).then_some("in"),
        format: ["csv", "parquet"][random.below(2) as usize],
    };
    let parameters = desk.json(&format!("run {sized} --steps 0 --json -q"))["params"].clone();
    let numbers = parameters.as_object().unwrap().iter().filter(|(_, value)| value.is_number());
    let numbers: Vec<_> = numbers.collect();
    for step in [0, 3, 6, 9].map(|first| first + random.below(3)) {
        let (name, value) = *random.pick(&numbers).unwrap();
        let value = value.as_f64().unwrap();
        let value =
            if value.fract() == 0.0 { value + 1.0 } else { value * random.uniform(0.5..1.0) };
        case.settings.push((name.clone(), value, Some(step)));
        // Some parameters cannot change, such as those that shape the lattice.
        if !desk.output(&format!("run {} --steps 0", case.arguments())).status.success() {
            case.settings.pop();
        }
    }
    case
}

/// Each way to alter one ingredient of what has run up to `stop`.
fn alterations(desk: &Desk, case: &Case, stop: u64) -> Vec<Case> {
    let with = |change: &dyn Fn(&mut Case)| {
        let mut other = case.clone();
        change(&mut other);
        other
    };
    let other_model = if case.model.starts_with("life") { "fire" } else { "life" };
    let mut all = vec![
        with(&|it| (it.model, it.settings, it.input) = (other_model.into(), Vec::new(), None)),
        with(&|it| it.seed += 1),
        with(&|it| it.format = if it.format == "csv" { "parquet" } else { "csv" }),
        with(&|it| it.model += " --set agents=141"),
    ];
    if desk.contents("in") != desk.contents("other") {
        all.push(with(&|it| it.input = Some("other")));
    }
    all.extend(case.input.map(|_| with(&|it| it.input = None)));
    for (place, _) in case.settings.iter().enumerate().filter(|(_, it)| it.2 < Some(stop)) {
        all.push(with(&|it| _ = it.settings.remove(place)));
        all.push(with(&|it| it.settings[place].1 *= 2.0));
        all.push(with(&|it| it.settings[place].2 = it.settings[place].2.map(|step| step + 1)));
    }
    all
}

fn launch(desk: &Desk, random: &mut Random, arguments: &str) -> Value {
    let arguments = format!("{arguments} --threads {}", 1 + random.below(3));
    match 1 + random.below(3) as usize {
        1 => desk.json(&format!("run {arguments} --json")),
        ranks => desk.on_ranks(ranks, &arguments),
    }
}

fn of_the_run(mut report: Value) -> Value {
    report.as_object_mut().unwrap().retain(|key, _| !OF_THE_JOB.contains(&key.as_str()));
    report
}

#[test]
fn a_resumed_run_is_the_straight_one_and_any_other_is_refused() {
    let models = models::all();
    for seed in 0..30 {
        let (desk, mut random) = (Desk::new(), Random::new(seed, "resumes"));
        let case = draw(&desk, random.pick(&models).unwrap(), &mut random);
        let (run, stop) = (case.arguments(), 2 + random.below(STEPS - 3));
        let straight = desk.json(&format!("run {run} --steps {STEPS} --out whole --json"));
        let every = 1 + random.below(5);
        let first = format!("{run} --steps {stop} --out out --checkpoint-every {every}");
        let stop = launch(&desk, &mut random, &first)["steps"].as_u64().unwrap();
        if random.chance(0.5) {
            // As if it had been killed after its last checkpoint.
            fs::remove_file(desk.path("out/report.json")).unwrap();
        }

        let before = desk.contents("out");
        for other in alterations(&desk, &case, stop) {
            let resume = format!("run {} --steps {STEPS} --out out --resume", other.arguments());
            assert_eq!(desk.output(&resume).status.code(), Some(2), "{run}, and then {resume}");
            assert!(desk.contents("out") == before, "{run}, and then {resume}");
        }
        let resumed =
            launch(&desk, &mut random, &format!("{run} --steps {STEPS} --out out --resume"));
        assert_eq!(resumed["resumed_from"], stop, "{run}");
        assert_eq!(of_the_run(resumed), of_the_run(straight), "{run}");
        assert_eq!(desk.read("out/log.csv"), desk.read("whole/log.csv"), "{run}");
    }
}
