//! Start states and snapshots.

use crate::{Desk, RUN, assert_contains};

fn still() -> Desk {
    Desk::with_code(&["rest"], "int rest(void) { return 0; }")
}

#[test]
fn a_faulty_start_state_is_refused_with_its_line() {
    let desk = still();
    let agent = |content: &str| format!("<xagent><name>A</name>\n{content}</xagent>");
    let cases = [
        ("<xagent><name>B</name></xagent>".into(), "line 2: `Probe` has no agent type `B`"),
        ("<xagent><id>1</id></xagent>".into(), "line 2: this agent has no `<name>`"),
        (
            "<xagent><name>A</name>\n<xagent></xagent>".into(),
            "line 2: this `<xagent>` is not closed",
        ),
        (agent("<id>3000000000</id>"), "line 3: `A.id`: `3000000000` is beyond the range"),
        (agent("<list>1, 2</list>"), "line 3: `A.list`: there must be a `{`"),
        (agent("<list>{1, 2</list>"), "line 3: `A.list`: a `}` is missing"),
        (agent("<pair>{{1}, 2}</pair>"), "line 3: `A.pair`: `{1` stands where one number must"),
        ("<itno>-1</itno>".into(), "line 2: `<itno>` must be a whole number"),
        (
            "<import><type>agent</type><location>gone.xml</location></import>".into(),
            "gone.xml: cannot read",
        ),
        (
            "<output><type>snapshot</type><period>2</period><phase>2</phase></output>".into(),
            "`<phase>` below that",
        ),
    ];
    for (content, cause) in cases {
        desk.start_with(&content);
        desk.assert_refused(RUN, &["model/0.xml", cause]);
    }
    desk.write("model/0.xml", "<states><itno>0</itno>");
    desk.assert_refused(RUN, &["no `</states>`"]);
    desk.assert_refused("run model/model.xml", &["0.xml"]);
    desk.start_with("");
    desk.assert_refused(&format!("{RUN} --set rat=1"), &["rate"]);
}

#[test]
fn what_flame_passes_over_gets_a_warning() {
    let desk = still();
    for (content, warning) in [
        ("<XAgent></XAgent>", "`<XAgent>` is not read here"),
        ("<xagent><name>A</name><id> </id></xagent>", "`A.id`: it is empty"),
        ("<xagent><name>A</name><id>1</id><id>2</id></xagent>", "`A.id` is given twice"),
    ] {
        desk.start_with(content);
        assert_contains(&desk.errors(&format!("{RUN} --steps 0"), 0), &["line 2", warning]);
    }
}

#[test]
fn what_flame_misreads_is_read_as_it_is_meant() {
    let desk = Desk::with_case("values");
    let model = desk.read("model/model.xml").replace(
        "<type>point</type><name>origin</name>",
        "<type>point_array</type><name>origin</name>",
    );
    desk.write("model/model.xml", model);
    desk.write("model/functions.c", "int change(void) { return 0; } int weekly(void) { return 0; } int copy_self(void) { return 0; }");
    desk.write("model/deep/er/more.c", "");
    let values = [
        "<parcel>{k, {{1, 2.000000}, {3, 4.000000}}, {5, 6}, {7}, 8.000000}</parcel>",
        "<large>5000000000</large>",
        "<label>ab</label>",
        "<weight>-nan</weight>",
        "<count>-2</count>",
    ];
    let text = format!(
        "<?xml version='1.0'?>\r\n<states>\r\n<!-- <xagent><name>Box</name></xagent> -->\r\n<itno></itno><xagent><id/><name> <!-- a --> Box </name>{}</xagent></states>",
        values.concat()
    );
    let wide: Vec<u8> =
        [0xfeff].into_iter().chain(text.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for (name, content) in [("plain", text.into_bytes()), ("wide", wide)] {
        desk.write("model/0.xml", content);
        let warnings = desk.errors(&format!("{RUN} --steps 0 --format xml --out {name}"), 0);
        assert_contains(&warnings, &["line 3: the agents in this comment are not read"]);
        let written = desk.read(&format!("{name}/0.xml"));
        assert_contains(&written, &values);
        assert_eq!(written.matches("<xagent>").count(), 1);
    }
}

#[test]
fn the_outputs_of_a_start_state_are_written_within_the_folder() {
    let desk = Desk::with_case("orders");
    let output = |ty: &str, location: &str, period, phase| {
        format!(
            "<output>{ty}<format>xml</format><location>{location}</location><time><period>{period}</period><phase>{phase}</phase></time></output>"
        )
    };
    let [queens, eggs] =
        ["Queen", "Egg"].map(|name| format!("<type>agent</type><name>{name}</name>"));
    let outputs = output("<type>snapshot</type>", "", 3, 1)
        + &output(&queens, "../few/of_", 2, 0)
        + &output(&eggs, "../few/of_", 4, 0);
    desk.write(
        "model/0.xml",
        desk.read("model/0.xml")
            .replace("</itno>", &format!("</itno><outputs>{outputs}</outputs>")),
    );
    let xml =
        || desk.files("out").into_iter().filter(|file| file.ends_with(".xml")).collect::<Vec<_>>();
    desk.print(&format!("{RUN} --steps 5 --format xml --out out"));
    assert_eq!(xml(), ["1.xml", "4.xml", "5.xml", "few/of_2.xml", "few/of_4.xml"]);
    let holds =
        |file: &str| ["<itno>", "Ant", "Queen", "Egg"].map(|part| desk.read(file).contains(part));
    assert_eq!(
        [holds("out/few/of_2.xml"), holds("out/few/of_4.xml")],
        [[false, false, true, false], [false, false, true, true]]
    );
    desk.print(&format!("{RUN} --steps 5 --format xml --out out --force --every 3"));
    assert_eq!(xml(), ["3.xml", "5.xml"]);
}

#[test]
fn snapshots_beside_the_start_state_replace_none_of_the_users_files() {
    let (desk, run) = (still(), format!("{RUN} --format xml --out model --force"));
    desk.write("model/7.xml", "mine");
    let start = desk.read("model/0.xml");
    for (steps, file) in [(0, "0.xml"), (9, "7.xml")] {
        desk.assert_refused(&format!("{run} --steps {steps}"), &[file, "no run has written"]);
    }
    [2, 3].into_iter().for_each(|steps| _ = desk.print(&format!("{run} --steps {steps}")));
    assert_eq!((desk.read("model/0.xml"), desk.read("model/7.xml")), (start, "mine".into()));
    assert!(desk.path("model/3.xml").exists() && !desk.path("model/2.xml").exists());
}

#[test]
fn tables_hold_every_bit_and_the_order_so_a_run_goes_on_from_them() {
    let desk = Desk::with_case("discs");
    desk.print(&format!("{RUN} --steps 0 --format csv --out csv"));
    assert_contains(
        &desk.read("csv/agents/Disc/step=0/part-0.csv"),
        &["flambeau_id,id,x,y,fx,fy,radius,reach,flambeau_state,flambeau_place\n"],
    );
    desk.print(&format!("{RUN} --steps 7 --out first"));
    let stiffness = &desk.json(&format!("{RUN} --steps 0 --json"))["params"]["stiffness"];
    desk.print(&format!("run model/model.xml --input first/agents/Disc/step=7 --set stiffness={stiffness} --steps 13 --format xml --out rest"));
    assert_eq!(
        desk.read("rest/13.xml").replace("<itno>13", "<itno>20"),
        desk.read("model/expected-20.xml")
    );
}

#[test]
fn a_rust_model_reads_and_writes_flames_files() {
    let desk = Desk::new();
    let bird = |id, x| {
        format!(
            "<xagent>\n<name>bird</name>\n<id>{id}</id>\n<x>{x}</x>\n<y>1.000000</y>\n<vx>0.000000</vx>\n<vy>0.000000</vy>\n</xagent>\n"
        )
    };
    let birds = [bird(3, "0.500000"), bird(8, "2.250000")];
    desk.start_with(&format!(
        "<environment><side>9</side><radius>2</radius></environment>{}{}",
        birds[1], birds[0]
    ));
    desk.print("run flockers --input model/0.xml --set radius=3 --steps 0 --format xml --out out");
    assert_contains(
        &desk.read("out/0.xml"),
        &["<side>9.0</side>\n<radius>3.0</radius>", &birds.concat()],
    );
}
