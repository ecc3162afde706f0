//! Start states as users save them.

use crate::{Desk, assert_contains};

fn start_state(content: impl AsRef<[u8]>) -> String {
    let desk = Desk::new();
    desk.write("in.csv", content);
    desk.print("run circles --input in.csv --steps 0 --out out --format csv");
    desk.read("out/agents/circle/step=0/part-0.csv")
}

#[test]
fn every_way_to_save_a_table_gives_the_same_agents() {
    let expected = "id,x,y,fx,fy,radius\n0,1.5,-2.0,0.0,0.0,2.0\n1,300.0,4.25,0.0,0.0,2.0\n";
    let plain = "x,y\n1.5,-2\n300,4.25\n";
    for text in [
        plain,
        "\u{feff}x,y\r\n1.5,-2\r\n300,4.25",
        "x,y\r1.5,-2\r300,4.25\r",
        "# survey\n\n Y , X \n-2 , 1.5\n\n4.25,3e2\n,\n",
        "\"x\",\"y\",\n\"1.5\",\"-2\",\n\"300\",\"4.25\",\n",
        "sep=;\nx;y\n1,5;-2\n300;4,25\n",
        "x\ty\n1.5\t-2\n300\t4.25\n",
        ",x,y\n7,1.5,-2\n3,300,4.25\n",
        "x\ty\n1,500\t-2\n300\t4,25\n",
        "x;y\n1,500;-2,000\n300,000;4,250\n",
        "# x,y\n1.5,-2\n300,4.25\n",
        "Unnamed: 0.1,Unnamed: 0,x,y\n0,0,1.5,-2\n1,1,300,4.25\n",
        "Circles, as of 2 May;\n\"Source: a survey\nx;y\n1,5;-2\n300;4,25\n",
        "2026 survey,\n,\n\u{a0}x,y\u{a0}\n1.5,-2\n300,4.25\n",
        "x,id,y\n300,1.0,4.25\n1.5,0.0,-2\n",
    ] {
        assert_eq!(start_state(text), expected, "{text:?}");
    }
    let utf16: Vec<u8> =
        format!("\u{feff}{plain}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(start_state(utf16), expected);
    assert_eq!(start_state([b"Kreise in K\xf6ln\n", plain.as_bytes()].concat()), expected);
}

#[test]
fn every_float_and_id_survives_the_round_trip() {
    let table = "id,x,y,fx,fy,radius\n\
        7,-0.0,5e-324,NaN,inf,0.1\n\
        18446744073709551615,0.30000000000000004,1.7976931348623157e308,-inf,1e-7,2.0\n";
    assert_eq!(start_state(table), table);
}

#[test]
fn a_table_without_rows_is_a_run_without_agents() {
    assert_eq!(start_state("x,y\n"), "id,x,y,fx,fy,radius\n");
}

#[test]
fn a_bad_table_is_refused_with_its_line() {
    let desk = Desk::new();
    for (text, expected) in [
        ("x,y\n1,2\n\n3,NaN\n", "line 4: `y` is NaN, but a position must be finite"),
        ("x,y\r\n1,2\r\n3,four", "line 3: `y` is `four`, which is not a number"),
        ("x,y\n1,2\n3,\"4\n5,6\n", "line 3: a quote is not closed"),
        ("x,y\n1,\n", "line 2: `y` is empty"),
        ("x,y\n1,2,3\n", "line 2 has 3 cells, but the header has 2"),
        ("x,y\n1\n", "line 2 has 1 cells"),
        (
            "\nx,y,vxx\n1,2,3\n",
            "line 2: the column `vxx` is not a variable of `bird`; did you mean `vx`?",
        ),
        ("x,X\n1,2\n", "two columns for `x`"),
        ("1.5,2\n3,4\n", "the header must name variables"),
        ("1,2\nx,y\n3,4\n", "line 1: the header must name variables"),
        ("Birds\n1,2\nx,y\n3,4\n", "line 1: the column `Birds`"),
        ("Birds\n\nx,yy\n3,4\n", "line 3: the column `yy`"),
        ("Birds\nx,y\n3,four\n", "line 3: `y` is `four`"),
        (&"x".repeat(1 << 21), "line 1: the header must end within the first 1 MB"),
        ("id,x\n4,1\n5,1\n4,2\n", "line 2 and line 4 both have `id` 4"),
        ("id,x\n-1,1\n", "line 2: `id` is `-1`"),
        (
            "x;y\n1,5;1.000\n",
            "line 2: `y` is `1.000`, but the file has numbers with points and with commas",
        ),
        (
            "id;x\n950;1\n1.000;2\n",
            "line 3: the mark in `1.000` may be for decimals or for thousands",
        ),
        ("id;x\n950;1\n1,000;2\n", "line 3: the mark in `1,000`"),
        ("x\ty\n1\t12,500\n", "line 2: the mark in `12,500`"),
        ("x,y\n\"1,5\",2\n", "a decimal comma needs semicolons or tabs"),
        (",y\n1.5,2\n", "line 2: the first column has no name"),
        ("Birds 2020\nxpos,ypos\n1,2\n", "line 2: the column `xpos`"),
        ("", "the file is empty"),
        ("x\0,\0y\0\n\0", "not text in UTF-8"),
    ] {
        desk.write("birds.csv", text);
        desk.assert_refused("run flockers --input birds.csv", &["birds.csv: ", expected]);
    }
}

#[test]
fn a_start_state_that_is_not_there_is_refused() {
    let desk = Desk::new();
    desk.assert_refused("run flockers --input nowhere.csv", &["nowhere.csv", "No such file"]);
    desk.write("notes/readme.txt", "");
    desk.assert_refused("run flockers --input notes", &["notes", "`bird.csv`"]);
    desk.write("both/bird.csv", "x\n1\n");
    desk.write("both/bird.parquet", "x\n1\n");
    desk.assert_refused("run flockers --input both", &["bird.csv", "bird.parquet", "remove one"]);
    desk.assert_refused("run flockers --input both/bird.parquet", &["cannot read it as Parquet"]);
}

#[test]
fn the_space_follows_the_number_of_rows_and_a_position_beyond_it_is_pointed_out() {
    let desk = Desk::new();
    desk.write("birds.csv", "x,y\n1,1\n90,1\n");
    let run = "run flockers --input birds.csv --json";
    assert_eq!(desk.json(run)["params"]["side"], 15.0);
    assert_contains(
        &String::from_utf8_lossy(&desk.output(run).stderr),
        &["warning: birds.csv: line 3: `x` is 90"],
    );
    assert!(desk.output(&format!("{run} --set side=100")).stderr.is_empty());
}

#[test]
fn a_table_is_found_under_its_type_in_any_case() {
    let desk = Desk::new();
    desk.write("start/sheep.csv", "x,y\n1,1\n");
    desk.write("start/Wolf.CSV", "x,y\n1,1\n0,1\n");
    assert_eq!(desk.json("run wolf-sheep --input start --steps 0 --json")["agents"]["wolf"], 2);
}

#[test]
fn a_rust_model_refuses_in_xml_what_flame_would_guess() {
    let desk = Desk::new();
    let bird = |tags: &str| format!("<xagent><name>bird</name>{tags}</xagent>");
    for (content, expected) in [
        (bird("<x>1,5</x>"), "`bird.x`: `1,5` is no number of its type"),
        (bird("<x></x>"), "`bird.x`: it is empty"),
        (bird("<x><![CDATA[1.5]]></x>"), "`bird.x`: it is empty"),
        (bird("<x>1</x><x>3</x>"), "`bird.x` is given twice"),
        (bird("<x>1</x>") + &bird(""), "this agent has no `x`, though others have"),
        (bird("").replace("xagent", "XAgent"), "`<XAgent>` is not read here"),
        ("<environment><radius> </radius></environment>".into(), "`radius`: it is empty"),
        ("</states><states>".into(), "a second `<states>`"),
    ] {
        desk.write("0.xml", format!("<states>\r{content}</states>"));
        desk.assert_refused("run flockers --input 0.xml", &["0.xml: line 2: ", expected]);
    }
}
