//! `flambeau graph`.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{Desk, assert_contains};

/// A graph as scripts read it.
struct Graph(Value);

impl Graph {
    fn of(desk: &Desk, arguments: &str) -> Self {
        Self(desk.json(&format!("graph {arguments} --format json")))
    }

    fn list(&self, key: &str) -> impl Iterator<Item = &Value> {
        self.0[key].as_array().into_iter().flatten()
    }

    fn name(&self, id: &Value) -> String {
        let node = ["tasks", "states", "boards", "data"]
            .iter()
            .flat_map(|key| self.list(key))
            .find(|node| node["id"] == *id)
            .unwrap();
        let name = node["function"].as_str().or(node["name"].as_str()).unwrap();
        node["version"].as_u64().map_or(name.into(), |version| format!("{name}@{version}"))
    }

    fn edges(&self) -> BTreeSet<String> {
        self.list("edges")
            .map(|edge| format!("{} > {}", self.name(&edge[0]), self.name(&edge[1])))
            .collect()
    }

    fn functions(&self) -> BTreeSet<&str> {
        self.list("tasks").filter_map(|task| task["function"].as_str()).collect()
    }

    /// The functions in its longest chain, and the most on one level.
    fn outline(&self) -> (usize, usize) {
        let is_function = |id: usize| {
            self.list("tasks").any(|task| task["id"] == id && !task["function"].is_null())
        };
        let mut levels: Vec<usize> = (0..100).map(|id| is_function(id).into()).collect();
        for edge in self.list("edges").flat_map(|_| self.list("edges")) {
            let [from, to] = [0, 1].map(|end| edge[end].as_u64().unwrap() as usize);
            levels[to] = levels[to].max(levels[from] + usize::from(is_function(to)));
        }
        let size = |level| (0..100).filter(|&id| is_function(id) && levels[id] == level).count();
        (*levels.iter().max().unwrap(), (1..100).map(size).max().unwrap())
    }
}

fn set(edges: &str) -> BTreeSet<String> {
    edges.split(", ").map(String::from).collect()
}

#[test]
fn circles_is_a_chain_with_output_on_each_last_writer() {
    let graph = Graph::of(&Desk::new(), "circles");
    let chain = "sort circle > post, post > sync location, sync location > index location, index location > push, push > move";
    let output = "sort circle > write circle.id, sort circle > write circle.radius, push > write circle.fx, push > write circle.fy, move > write circle.x, move > write circle.y";
    assert_eq!(graph.edges(), set(&format!("{chain}, {output}")));
    for task in graph.list("tasks") {
        let queue = [("write ", "io"), ("sync ", "sync"), ("", "cpu")]
            .into_iter()
            .find(|(start, _)| graph.name(&task["id"]).starts_with(start))
            .unwrap()
            .1;
        assert_eq!((&task["queue"], &task["critical"]), (&json!(queue), &json!(queue != "io")));
    }
    assert_eq!(graph.functions(), ["move", "post", "push"].into());
}

#[test]
fn the_other_views_show_states_and_versions() {
    let states = "start > post, post > after_post, post > location, location > push, after_post > push, push > after_push, after_push > move, move > after_move";
    assert_eq!(Graph::of(&Desk::new(), "circles --view states").edges(), set(states));
    let data = Graph::of(&Desk::new(), "circles --view data").edges();
    assert!(data.is_superset(&set("x@0 > post, post > location@1, location@1 > push, radius@0 > push, push > fx@1, fx@1 > move, x@0 > move, move > x@1")));
}

#[test]
fn infection_is_shallower_and_wider_by_tasks_than_by_states() {
    let desk = Desk::new();
    assert_eq!(
        [
            Graph::of(&desk, "infection --view states").outline(),
            Graph::of(&desk, "infection").outline()
        ],
        [(8, 2), (4, 3)]
    );
    let report = desk.json("check infection --json");
    assert_eq!(
        [&report["by_states"], &report["by_data"]],
        [&json!({ "depth": 8, "width": 2 }), &json!({ "depth": 4, "width": 3 })]
    );
}

#[test]
fn a_cut_keeps_one_agent_type_or_the_surroundings_of_a_function() {
    let desk = Desk::with_market();
    for view in ["states", "data", "tasks"] {
        let (whole, cut) = (
            Graph::of(&desk, &format!("market/model.xml --view {view}")),
            Graph::of(&desk, &format!("market/model.xml --view {view} --agent Shop")),
        );
        let of_shops = whole
            .list("tasks")
            .filter(|task| task["agent"] == "Shop")
            .filter_map(|task| task["function"].as_str());
        assert_eq!(cut.functions(), of_shops.collect());
        assert!(cut.functions().len() < whole.functions().len() && !cut.edges().is_empty());
    }
    let around =
        Graph::of(&desk, "infection --view states --around person.update_connections --depth 1");
    assert_eq!(
        around.functions(),
        ["calculate_connection_forces", "move", "output_location", "update_connections"].into()
    );
    desk.assert_refused(
        "graph infection --around mov",
        &["no function `mov`", "did you mean `move`?"],
    );
    desk.assert_refused("graph market/model.xml --agent shops", &["did you mean `Shop`?"]);
}

const ECHO: &str = "<xmodel><agents>\
    <xagent><name>A</name><memory><variable><type>int</type><name>v</name></variable></memory><functions>\
    <function><name>ask</name><currentState>0</currentState><nextState>1</nextState><memoryAccess/><output><messageName>q</messageName></output></function>\
    <function><name>hear</name><currentState>1</currentState><nextState>2</nextState><input><messageName>r</messageName></input></function>\
    </functions></xagent>\
    <xagent><name>B</name><memory><variable><type>int</type><name>v</name></variable></memory><functions>\
    <function><name>echo</name><currentState>0</currentState><nextState>1</nextState><input><messageName>q</messageName></input><output><messageName>r</messageName></output></function>\
    </functions></xagent></agents><message><name>q</name></message><message><name>r</name></message></xmodel>";

#[test]
fn a_cut_keeps_the_order_that_passes_through_what_it_hides() {
    let desk = Desk::new();
    desk.write("echo.xml", ECHO);
    let expected = "ask > sync q, sync q > index q, index q > sync r, sync r > index r, index r > hear, hear > write A.v";
    assert_eq!(Graph::of(&desk, "echo.xml --agent A").edges(), set(expected));
}

#[test]
fn graphviz_draws_every_view() {
    let desk = Desk::with_market();
    for model in ["circles", "flockers", "infection", "market/model.xml"] {
        for view in ["states", "data", "tasks"] {
            let svg = desk.print(&format!("graph {model} --view {view} --format svg"));
            for function in Graph::of(&desk, model).functions() {
                assert_contains(&svg, &[&format!(">{function}</text>")]);
            }
        }
    }
}

#[test]
fn odd_names_stay_text() {
    let desk = Desk::new();
    let odd = r#"a"] n9 [label="x &lt;b&gt;y&lt;/b&gt; \N &amp;lt; {|} \"#;
    let named = ["A", "ask", "q", "1"].iter().fold(ECHO.to_owned(), |text, name| {
        text.replace(&format!(">{name}<"), &format!(">{name}{odd}<"))
    });
    let named = named.replace(">v<", ">v\"&gt;\\<");
    desk.write("plain.xml", ECHO);
    desk.write("odd.xml", named.replace("<xmodel>", &format!("<xmodel><name>{odd}</name>")));
    for view in ["states", "data", "tasks"] {
        let [plain, odd] = ["plain", "odd"]
            .map(|file| desk.print(&format!("graph {file}.xml --view {view} --format svg")));
        assert_eq!(odd.matches("class=\"node\"").count(), plain.matches("class=\"node\"").count());
        assert_contains(
            &odd,
            &[r">aska&quot;] n9 [label=&quot;x &lt;b&gt;y&lt;/b&gt; \N &amp;lt; {|} \</text>"],
        );
    }
}

#[test]
fn without_graphviz_svg_says_what_to_install() {
    let desk = Desk::new();
    let output =
        desk.command("graph circles --format svg").env("PATH", desk.path("")).output().unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(1), 0));
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["Graphviz", "apt install graphviz"],
    );
}

#[test]
fn the_picture_in_the_manual_is_of_this_version() {
    let texts = |svg: &str| {
        svg.lines()
            .filter_map(|line| Some(line.strip_suffix("</text>")?.rsplit_once('>')?.1.to_owned()))
            .collect::<BTreeSet<_>>()
    };
    assert_eq!(
        texts(include_str!("../../docs/infection-tasks.svg")),
        texts(&Desk::new().print("graph infection --format svg"))
    );
}
