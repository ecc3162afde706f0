//! XMML files that are wrong, or beyond the limits.

use flambeau_analyser::view::{Diagram, View};

use crate::{
    agent, assert_contains, compare, function, input, message, nested, output, read, read_files,
    variables, xmodel,
};

#[track_caller]
fn assert_refused(body: &str, expected: &str) {
    assert_contains(&read(body).expect_err(expected).to_string(), &["model.xml:1:", expected]);
}

fn with_function(rest: &str) -> String {
    let writer = agent("B", "int v", &function("g", "0", "1", &output("m")));
    [
        agent("A", "int n, double x, int_array list", &function("f", "0", "1", rest)),
        writer,
        message("m", "int key"),
    ]
    .concat()
}

#[test]
fn a_faulty_function_is_named_with_its_fault() {
    let condition = |test: &str| format!("<condition>{test}</condition>");
    let filter = |test: &str| input("m", &format!("<filter>{test}</filter>"));
    let time = "<time><period>weekly</period><phase>0</phase></time>";
    for (rest, expected) in [
        (
            condition(&compare("a.lst", "EQ", "1")),
            "`A.f` uses `lst`, which is not a variable of `A`; did you mean `list`?",
        ),
        (condition(&compare("m.key", "EQ", "1")), "only a filter sees a message"),
        (condition(&compare("a.n", "==", "1")), "`==` is not an operator"),
        (condition(&compare("a.x", "IN", "a.list")), "`IN` needs an `int`"),
        (condition(&compare("a.list", "EQ", "1")), "only numbers can be compared"),
        (condition(&compare("", "EQ", "1")), "has no `<value>`, or an empty one"),
        (condition("<lhs><value>1</value></lhs><op>EQ</op>"), "has no `<rhs>`"),
        (condition(&compare("1", "EQ", "1").repeat(2)), "does not hold one expression"),
        (condition(time), "`weekly`, which is not a time unit"),
        (filter(time), "`<time>` in a filter"),
        (
            filter(&compare("m.kee", "EQ", "1")),
            "not a variable of the message `m`; did you mean `key`?",
        ),
        (filter("<box2d>1</box2d>"), "uses `y`"),
        (
            input("m", "<sort><key>key</key><order>up</order></sort>"),
            "neither `ascend` nor `descend`",
        ),
        (input("q", ""), "reads `q`, which is not a message type"),
        (input("m", "") + &output("m"), "both reads and posts `m`; split it"),
        (
            "<memoryAccess><readOnly><variableName>z</variableName></readOnly></memoryAccess>"
                .into(),
            "uses `z`",
        ),
    ] {
        assert_refused(&with_function(&rest), expected);
    }
}

#[test]
fn a_faulty_declaration_is_named_with_its_fault() {
    let with_memory = |memory| agent("A", memory, &function("f", "0", "1", ""));
    let data_type = |fields| {
        format!(
            "<environment><dataType><name>t</name>{}</dataType></environment>",
            variables(fields)
        )
    };
    for (body, expected) in [
        (
            with_memory("dubble v"),
            "`dubble` is neither a number nor an earlier data type; did you mean `double`?",
        ),
        (with_memory("int v[N]"), "`v[N]` must have one length"),
        (with_memory("int v, double v"), "`A` variable `v` is declared twice"),
        (data_type("t inner"), "`t` is neither"),
        (
            data_type("int_array list") + &message("m", "t deep[2]"),
            "`deep` is or holds a dynamic array",
        ),
        (
            agent(
                "A",
                "int v",
                "<function><name>f</name><currentState>0</currentState></function>",
            ),
            "has no `<nextState>`",
        ),
        (
            agent("A", "int v", &(function("f", "0", "1", "") + &function("g", "other", "1", ""))),
            "`other`, which is unreachable",
        ),
        (
            agent("A", "int v", &(function("f", "0", "1", "") + &function("g", "1", "0", ""))),
            "cycle: `A.f` leads to `A.g`",
        ),
        (
            agent(
                "A",
                "int v",
                "<function><name>f</name><depends><name>f</name></depends></function>",
            ),
            "`f` depends on itself",
        ),
        (function("f", "0", "1", ""), "before any `<xagent>`"),
        ("<agents><xagent></agents>".into(), "`</agents>` does not close the `<xagent>` of line 1"),
        (String::new(), "declares no `<agents>`"),
    ] {
        assert_refused(&body, expected);
    }
}

#[test]
fn a_file_that_is_no_model_is_refused() {
    for (text, expected) in [
        ("", "it has no `<xmodel>`"),
        ("x,y\n1,2\n", "it has no `<xmodel>`"),
        ("<states><itno>0</itno></states>", "this is a start state"),
        ("<xmodel>\n<agents>\n", "model.xml:3:1: the file ends within the `<agents>` of line 2"),
        ("<xmodel>\n<!-- open", "model.xml:2:1: this is not XML"),
    ] {
        assert_contains(&read_files(&[("model.xml", text)]).unwrap_err().to_string(), &[expected]);
    }
}

#[test]
fn nested_models_that_include_each_other_are_refused() {
    let includes = |name, files: &[&str]| {
        (name, xmodel(&files.iter().map(|file| nested(file, "true")).collect::<String>()))
    };
    for (files, expected) in [
        (vec![includes("a.xml", &["a.xml"])], &["cycle", "a.xml includes"][..]),
        (
            vec![includes("a.xml", &["s/b.xml"]), includes("s/b.xml", &["s/../a.xml"])],
            &["b.xml:1:", "cycle", "a.xml includes", "b.xml includes"],
        ),
        (
            vec![includes("a.xml", &["b.xml", "./b.xml"]), includes("b.xml", &[])],
            &["b.xml is included twice"],
        ),
        (
            vec![includes("a.xml", &["gone.xml"])],
            &["a.xml:1:", "cannot read the model", "gone.xml"],
        ),
        (vec![includes("a.xml", &["."])], &["not a plain file"]),
    ] {
        assert_contains(&read_files(&files).unwrap_err().to_string(), expected);
    }
}

#[test]
fn entities_are_never_expanded() {
    let levels: String = (1..12)
        .map(|n| format!("<!ENTITY e{n} \"{}\">", format!("&e{};", n - 1).repeat(10)))
        .collect();
    for declarations in
        [format!("<!ENTITY e0 \"ha\">{levels}"), "<!ENTITY e11 SYSTEM \"other.xml\">".into()]
    {
        let text = format!(
            "<!DOCTYPE xmodel [{declarations}]>{}",
            xmodel("<description>&e11;</description>")
        );
        assert_contains(
            &read_files(&[("model.xml", text)]).unwrap_err().to_string(),
            &["declares entities"],
        );
    }
}

fn chain(transitions: usize) -> String {
    (0..transitions)
        .map(|n| function(&format!("f{n}"), &n.to_string(), &(n + 1).to_string(), ""))
        .collect()
}

#[test]
fn nesting_and_size_past_the_limits_are_refused() {
    let memory = (0..2001).map(|n| format!("int v{n}")).collect::<Vec<_>>().join(", ");
    for (body, expected) in [
        ("<not>".repeat(100_000), "levels of nested elements than the limit of 100"),
        ("<a/>".repeat(200_000), "elements than the limit of 200000"),
        (
            format!("<name>{}</name>", "n".repeat(1001)),
            "bytes in a name or value than the limit of 1000",
        ),
        (nested("other.xml", "true").repeat(256), "files than the limit of 256"),
        (agent("A", "int v", &chain(2001)), "transitions than the limit of 2000"),
        (agent("A", &memory[8..], &chain(251)), "of its agent type than the limit of 500000"),
        (agent("A", &memory, &chain(1)), "variables in one agent type than the limit of 2000"),
        (
            agent("A", "int v", &function("f", "0", "1", &output("m").repeat(4001))),
            "inputs and outputs than the limit of 4000",
        ),
    ] {
        assert_refused(&body, expected);
    }
    assert_contains(&read(&" ".repeat(16 << 20)).unwrap_err().to_string(), &["limit of 16 MB"]);
}

#[test]
fn a_model_at_the_limits_of_length_and_nesting_is_drawn() {
    let deep = format!(
        "<condition>{}{}{}</condition>",
        "<not>".repeat(90),
        compare("a.v", "EQ", "1"),
        "</not>".repeat(90)
    );
    let analysis =
        read(&agent("A", "int v", &(chain(1999) + &function("last", "1999", "end", &deep))))
            .unwrap();
    for view in [View::States, View::Data, View::Tasks] {
        assert_contains(&Diagram::new(&analysis, view).dot(), &["\"f1998\"", "\"last\""]);
    }
}
