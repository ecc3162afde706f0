//! Whether Parquet costs as much for each column of a wide table as of a narrow one.

use std::fs;

use crate::common::{in_turns, report, scratch, seconds};

const VARIABLES_PER_STRUCT: usize = 50;
const SNAPSHOTS: u32 = 10;

/// Writes a FLAME model whose one agent has this many numbers, and gives its folder.
fn model(columns: usize) -> String {
    let variables = |ty: &str, count| -> String {
        (0..count)
            .map(|at| format!("<variable><type>{ty}</type><name>v{at}</name></variable>"))
            .collect()
    };
    let (inner, outer) = (
        variables("double", VARIABLES_PER_STRUCT),
        variables("row", columns / VARIABLES_PER_STRUCT),
    );
    let xmml = format!(
        "<xmodel version=\"2\"><name>wide</name><environment>\
         <functionFiles><file>functions.c</file></functionFiles>\
         <dataTypes><dataType><name>row</name><variables>{inner}</variables></dataType></dataTypes>\
         </environment><agents><xagent><name>Sheet</name><memory>{outer}</memory><functions><function>\
         <name>rest</name><currentState>start</currentState><nextState>end</nextState>\
         </function></functions></xagent></agents></xmodel>"
    );
    let folder = format!("columns-{columns}");
    fs::create_dir_all(scratch(&folder)).unwrap();
    for (name, content) in [
        ("model.xml", xmml.as_str()),
        ("functions.c", "#include \"header.h\"\nint rest(void) { return 0; }\n"),
        ("0.xml", "<states><itno>0</itno><xagent><name>Sheet</name></xagent></states>"),
    ] {
        fs::write(scratch(&folder).join(name), content).unwrap();
    }
    folder
}

pub fn measure() {
    const FEW: usize = 2000;
    let [narrow, wide] = [FEW, 10 * FEW].map(model);
    let run = |folder: &str, flags: &str| {
        1e3 * seconds(|| _ = report(&format!("run {folder}/model.xml --threads 2 {flags}")))
    };
    let writing = |folder: &str| {
        let flags = format!("--input {folder}/0.xml --steps {SNAPSHOTS}");
        let with = run(folder, &format!("{flags} --every 1 --out {folder}/out --force"));
        (with - run(folder, &flags)) / f64::from(SNAPSHOTS)
    };
    let reading =
        |folder: &str| run(folder, &format!("--input {folder}/out/agents/Sheet/step=1 --steps 0"));
    // The first run of each compiles it.
    [&narrow, &wide].into_iter().for_each(|folder| _ = writing(folder));
    let [many, few] = in_turns(5, [&|| writing(&wide), &|| writing(&narrow)]);
    println!(
        "One agent of {} and of {FEW} columns, ms for a snapshot: {}",
        10 * FEW,
        many.against(&few)
    );
    let [many, few] = in_turns(5, [&|| reading(&wide), &|| reading(&narrow)]);
    println!("The same, ms for a process that starts from it: {}", many.against(&few));
}
