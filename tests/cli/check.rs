//! `flambeau check`.

use serde_json::json;

use crate::{Desk, assert_contains};

#[test]
fn a_valid_model_gets_its_outline_its_critical_path_and_what_blocks_it() {
    let text = Desk::new().print("check infection");
    assert_contains(
        &text,
        &[
            "infection is valid",
            "10 transitions",
            "by states       8      2",
            "by data         4      3",
            "person.infected: 3 links",
        ],
    );
    assert!(!text.contains("memoryAccess"));
    let path = &Desk::new().json("check circles --json")["critical_path"];
    assert_eq!(*path, json!(["circle.post", "circle.push", "circle.move"]));
}

#[test]
fn the_cost_of_missing_memory_access_is_stated() {
    let desk = Desk::with_market();
    let report = desk.json("check market/model.xml --json");
    let [now, best] = ["by_data", "at_best"].map(|key| report[key]["depth"].as_u64().unwrap());
    assert!(best < now);
    assert_contains(
        &desk.print("check market/model.xml"),
        &["Without memoryAccess", &format!("from {now} to {best} at best")],
    );
}

#[test]
fn why_prints_the_chain_between_two_functions_in_either_order() {
    let desk = Desk::new();
    let expected = "circle.move waits for circle.push:\n  circle.push\n    writes fx, fy, which the next reads, and reads x, y, which the next overwrites\n  circle.move\n";
    assert_eq!(
        [
            desk.print("check circles --why push move"),
            desk.print("check circles --why circle.move push@after_post")
        ],
        [expected; 2]
    );
    let chain = &desk.json("check infection --why update_resistance move --json")["chain"];
    assert_eq!(
        chain[0]["causes"],
        json!([{ "through": "person.infected", "hazard": "write-after-read" }])
    );
    assert_eq!(
        (&chain[1]["earlier"], &chain[1]["later"]),
        (&json!("person.update_infection_status"), &json!("person.move"))
    );
    assert_contains(&desk.print("check infection --why diagnosis move"), &["independent"]);
    desk.assert_refused("check circles --why push mvoe", &["did you mean `move`?"]);
    desk.assert_refused("check circles --why push circle.push", &["the same function"]);
}

#[test]
fn a_fault_is_shown_with_its_file_line_and_excerpt() {
    let desk = Desk::new();
    desk.write("m.xml", "<xmodel><agents><xagent><name>A</name>\n<memory>\n\t<variable><name>é</name><type>itn</type></variable>\n</memory>\n\
        <functions><function><name>f</name><currentState>0</currentState><nextState>1</nextState></function></functions></xagent></agents></xmodel>");
    for command in ["check m.xml", "graph m.xml"] {
        let output = desk.output(command);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0));
        let parts = [
            "warning: `é` is not a name",
            "error: `itn` is neither",
            "m.xml:3:26",
            "<type>itn</type>",
            "^^^^^^\n",
            "help: ",
        ];
        assert_contains(&String::from_utf8_lossy(&output.stderr), &parts);
    }
    let report: serde_json::Value =
        serde_json::from_slice(&desk.output("check m.xml --json").stdout).unwrap();
    assert_eq!(
        (&report["valid"], &report["diagnostics"][1]["origin"]["line"]),
        (&json!(false), &json!(3))
    );
}

#[test]
fn a_file_is_told_from_a_misspelt_name() {
    let desk = Desk::with_market();
    assert_contains(
        &String::from_utf8_lossy(&desk.output("check gone.xml").stderr),
        &["cannot read the model gone.xml"],
    );
    desk.assert_refused("run market/model.xml", &["market/shop.c", "not there"]);
}
