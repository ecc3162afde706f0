//! What XMML files say, also where they are not valid against the schema.

use flambeau_analyser::{Analysis, Filter, Graph, InlineCode, Mode, Variable};

use crate::{
    agent, assert_contains, compare, function, input, message, nested, output, read, read_files,
    variables, xmodel,
};

fn listed(variables: &[Variable]) -> String {
    variables
        .iter()
        .map(|variable| format!("{}: {}", variable.name, variable.ty))
        .collect::<Vec<_>>()
        .join(", ")
}

fn order(analysis: &Analysis) -> Vec<String> {
    analysis.order().iter().map(|&id| analysis.description().function_name(id)).collect()
}

fn warnings(analysis: &Analysis) -> String {
    analysis.warnings().iter().map(|warning| format!("{warning}\n")).collect()
}

/// What the function that is declared first reads, and with `!` what it writes.
fn accesses(analysis: &Analysis) -> Vec<String> {
    let graph = Graph::of_functions(analysis);
    let task = graph.tasks().iter().find(|task| task.kind.function() == Some(0)).unwrap();
    let columns = task
        .accesses
        .iter()
        .filter(|(resource, _)| analysis.resource_name(**resource).starts_with("A."));
    columns
        .map(|(&resource, &mode)| {
            analysis.bare_name(resource).to_owned() + if mode == Mode::Write { "!" } else { "" }
        })
        .collect()
}

#[test]
fn the_environment_and_every_kind_of_type_are_read() {
    let unit = |name, unit, period| {
        format!(
            "<timeUnit><name>{name}</name><unit>{unit}</unit><period>{period}</period></timeUnit>"
        )
    };
    let environment = format!(
        "<environment><constants>{}</constants><functionFiles><file>src/a.c</file></functionFiles><timeUnits>{}{}{}</timeUnits>\
         <dataTypes><dataType><name>pair</name><variables>{}</variables></dataType></dataTypes></environment>",
        variables("double rate, int GSL_RNG_SEED"),
        unit("week", "iteration", 5),
        unit("month", "week", 4),
        unit("week", "iteration", 5),
        variables("float v[2], char_array label"),
    );
    let memory = "short int a, long int b, unsigned int c, unsigned  short int d, unsigned long int e, unsigned char f, pair g, pair h[3], pair_array i";
    let analysis =
        read(&(environment + &agent("A", memory, &function("f", "start", "end", "")))).unwrap();
    let model = analysis.description();
    assert_eq!(
        listed(&model.agents[0].variables),
        "a: i16, b: i64, c: u32, d: u16, e: u64, f: u8, g: pair, h: [pair; 3], i: Vec<pair>"
    );
    assert_eq!(listed(&model.data_types[0].variables), "v: [f32; 2], label: Vec<i8>");
    assert_eq!(
        model.parameters.iter().map(|p| format!("{} {}", p.ty, p.name)).collect::<Vec<_>>(),
        ["f64 rate", "i32 GSL_RNG_SEED"]
    );
    assert_eq!((model.time_unit("week"), model.time_unit("month")), (Some(5), Some(20)));
    assert!(model.function_files[0].ends_with("src/a.c") && analysis.warnings().is_empty());
}

#[test]
fn nested_files_are_read_as_a_queue_and_their_agents_merge() {
    let part = |name: &str, from, to, rest: &str| {
        xmodel(&format!(
            "{rest}{}",
            agent("A", &format!("int {name}"), &function(name, from, to, ""))
        ))
    };
    let files = [
        (
            "top.xml",
            part(
                "top",
                "3",
                "4",
                &(nested("sub/one.xml", "true")
                    + &nested("gone.xml", "false")
                    + &nested("two.xml", "")),
            ),
        ),
        (
            "sub/one.xml",
            part(
                "one",
                "2",
                "3",
                &(nested("sub\\deep.xml", "true")
                    + "<environment><functionFiles><file>one.c</file></functionFiles></environment>"),
            ),
        ),
        ("two.xml", part("two", "1", "2", "")),
        ("sub/deep.xml", part("deep", "0", "1", "")),
    ];
    let analysis = read_files(&files).unwrap();
    let model = analysis.description();
    assert_eq!(listed(&model.agents[0].variables), "top: i32, one: i32, two: i32, deep: i32");
    assert_eq!(order(&analysis), ["A.deep", "A.two", "A.one", "A.top"]);
    assert!(model.function_files[0].ends_with("sub/one.c"));
}

#[test]
fn a_layer_runs_its_writers_first_its_readers_last_and_the_rest_in_reverse() {
    let one = |name, rest: &str| agent(name, "int v", &function("f", "start", "end", rest));
    let late = agent(
        "Late",
        "int v",
        &(function("wait", "start", "mid", "") + &function("f", "mid", "end", "")),
    );
    let body = [
        one("Writer", &output("m")),
        one("P", ""),
        one("Q", ""),
        late,
        one("Reader", &input("m", "")),
        message("m", "int v"),
    ];
    assert_eq!(
        order(&read(&body.concat()).unwrap()),
        ["Writer.f", "Late.wait", "Q.f", "P.f", "Late.f", "Reader.f"]
    );
}

#[test]
fn conditions_keep_their_structure() {
    let time = "<time><period>iteration</period><phase>a.day</phase></time>";
    let both = |left: &str, operator, right: &str| {
        format!("<lhs>{left}</lhs><op>{operator}</op><rhs>{right}</rhs>")
    };
    for (written, expected, reads) in [
        (compare("a.n", "GEQ", " -1.5 "), "a.n >= -1.5", &["n"][..]),
        (compare("a.n", "IN", "a.list"), "a.n in a.list", &["n", "list"]),
        (
            compare("2 * a->day &lt; 9", "NEQ", "iteration_loop"),
            "2 * a->day < 9 != iteration_loop",
            &["day"],
        ),
        (
            format!(
                "<not>{}</not>",
                both(time, "OR", &format!("<not>{}</not>", compare("a.n", "LT", "1")))
            ),
            "not (every(iteration, a.day) or not (a.n < 1))",
            &["day", "n"],
        ),
        (
            both(&format!("<condition>{time}</condition>"), "AND", "<value>a.n</value>"),
            "every(iteration, a.day) and a.n != 0",
            &["day", "n"],
        ),
        (both(&compare("a.n", "GT", "1"), "EQ", "<value>0</value>"), "(a.n > 1) == 0", &["n"]),
    ] {
        let analysis = read(&agent(
            "A",
            "int n, int day, int_array list",
            &function("f", "0", "1", &format!("<condition>{written}</condition>")),
        ))
        .unwrap();
        let condition = analysis.description().functions[0].condition.as_ref().unwrap();
        assert_eq!(
            (condition.to_string().as_str(), condition.reads().as_slice()),
            (expected, reads)
        );
    }
}

#[test]
fn a_function_touches_what_it_lists_and_tests_or_else_everything() {
    let touched = |name, rest: &str| {
        let memory = variables("int x, int y, int h, int n")
            + "<variable><type>int</type><name>id</name><constant>true</constant></variable>";
        let reader = agent("A", "", &function(name, "0", "1", rest))
            .replace("<memory>", &format!("<memory>{memory}"));
        read(
            &[
                reader,
                agent("B", "int v", &function("g", "0", "1", &output("m"))),
                message("m", "int x, int y"),
            ]
            .concat(),
        )
        .unwrap()
    };
    let access = "<memoryAccess><readOnly><variableName>id</variableName></readOnly><readWrite><variableName>n</variableName></readWrite></memoryAccess>";
    assert_eq!(accesses(&touched("f", "")), ["x!", "y!", "h!", "n!", "id"]);
    assert_eq!(accesses(&touched("idle", "")), [""; 0]);
    assert_eq!(accesses(&touched("f", "<memoryAccess/>")), [""; 0]);
    assert_eq!(
        accesses(&touched(
            "f",
            &format!("{access}<condition>{}</condition>", compare("a.h", "EQ", "1"))
        )),
        ["h", "n!", "id"]
    );

    let sort = "<sort><key>y</key><order>descend</order></sort><random>true</random>";
    let boxed =
        touched("f", &(input("m", &format!("<filter><box2d>a.h</box2d></filter>{sort}")) + access));
    assert_eq!(accesses(&boxed), ["x", "y", "h", "n!", "id"]);
    let first_input = |analysis: &Analysis| analysis.description().functions[0].inputs[0].clone();
    assert!(
        matches!(first_input(&boxed).filter, Some(Filter::Box { dimensions: 2, .. }))
            && first_input(&boxed).sort.is_none()
    );
    let filtered = touched(
        "f",
        &(input("m", &format!("<filter>{}</filter>{sort}", compare("m.x", "LT", "a.y"))) + access),
    );
    assert_eq!(accesses(&filtered), ["y", "n!", "id"]);
    assert!(
        first_input(&filtered).random
            && first_input(&filtered).sort.is_some_and(|sort| sort.key == "y" && sort.descending)
    );
}

#[test]
fn what_flame_lets_pass_is_read_with_a_warning() {
    let body = [
        "<agents><xagent><name>Empty</name></xagent><xagent><name>A</name><description>R&D &nbsp;</description>",
        &format!("<memory>{}</memory>", variables("int v")),
        &function(
            "first",
            "0",
            "1",
            &format!("<condition> </condition><ouputs/>{}", output("nowhere")),
        ),
        "</xagent>",
        &function("second", "1", "2", &input("silent", "<filter/><random>yes</random>")),
        &message("silent", "int v"),
        &message("unused", "int v"),
    ];
    let analysis = read(&body.concat()).unwrap();
    assert_eq!(order(&analysis), ["A.first", "A.second"]);
    assert!(analysis.description().functions[0].condition.is_none());
    assert_contains(
        &warnings(&analysis),
        &[
            "this `<agents>` is never closed",
            "`<ouputs>` is not part of XMML; the tag is ignored, but what it encloses is read; did you mean `outputs`?",
            "this function is outside `<functions>`",
            "outside any `<xagent>`, and joins `A`",
            "`Empty` has no memory",
            "`yes` is neither `true` nor `false`",
            "`A.first` posts `nowhere`, which is not a message type",
            "`A.second` reads `silent`, which no function posts",
            "`unused` is never used",
        ],
    );
}

#[test]
fn version_one_gets_its_states_from_its_dependencies() {
    let text = "<xmachine_agent_model><name>old</name>\
        <environment><define><name>N</name><value>3</value></define><functions><function><code>int two() { return 2; }</code></function></functions></environment>\
        <xmachine><name>A</name><memory><var><type>int</type><name>v</name></var></memory><functions>\
        <function><name>move</name><depends><name>look</name><type>internal</type></depends><code><![CDATA[return V < 0;]]></code></function>\
        <function><name>look</name><depends><name>show</name><type>place</type></depends></function>\
        <function><name>show</name></function></functions></xmachine>\
        <messages><message><name>place</name><var><type>int</type><name>v</name></var></message></messages>\
        <iteration_end_code><code>tick();</code></iteration_end_code></xmachine_agent_model>";
    let analysis = read_files(&[("old.xml", text)]).unwrap();
    let model = analysis.description();
    assert_eq!(order(&analysis), ["A.show", "A.look", "A.move"]);
    assert_eq!(
        model.functions.iter().map(|f| format!("{}>{}", f.from, f.to)).collect::<Vec<_>>(),
        ["2>end", "1>2", "start>1"]
    );
    assert_eq!(
        (model.functions[1].inputs[0].message.as_str(), &model.functions[2].outputs[..]),
        ("place", &["place".to_owned()][..])
    );
    assert_eq!(model.functions[0].inline_code.as_deref(), Some("return V < 0;"));
    let (defines, helpers) =
        (vec![("N".into(), "3".into())], vec!["int two() { return 2; }".into()]);
    assert_eq!(
        model.inline_code,
        InlineCode { defines, helpers, after_step: vec!["tick();".into()] }
    );
    assert_eq!(warnings(&analysis), "");
}

#[test]
fn any_encoding_and_line_end_gives_the_same_text_and_places() {
    let text = format!(
        "<?xml version=\"1.0\"?>\n<!-- <function> -->\n{}",
        xmodel(&format!("\n {}", agent("A", "int v", &function("f", "début", "end", ""))))
    );
    let utf16 = format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin = text.chars().map(|letter| letter as u8).collect();
    for bytes in [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', "\r").into(),
        utf16,
        latin,
    ] {
        let analysis = read_files(&[("model.xml", bytes)]).unwrap();
        let (model, origin) =
            (analysis.description(), analysis.description().agents[0].origin.clone().unwrap());
        assert_eq!(
            (model.functions[0].from.as_str(), origin.line, origin.column),
            ("début", 4, 10)
        );
    }
}

#[test]
fn what_would_not_compile_in_flame_gets_a_warning() {
    let test = format!("<condition>{}</condition>", compare("2*a.x", "GT", "limit"));
    let body = agent("A", "int x", &function("f", "0", "1", &test))
        + &agent("B", "double x", &function("g", "0", "1", ""));
    assert_contains(
        &warnings(&read(&body).unwrap()),
        &["write `a->name`", "`limit`, which the model does not declare", "`x` is a `f64` here"],
    );
}
