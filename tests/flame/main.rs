//! FLAME models, compiled with the system's C compiler and run as a user runs them.
//!
//! FLAME-I has written the `expected` files under `tests/data/flame`, in production mode and with
//! `rand()` and GSL seeded 1.

mod cases;
#[path = "../cli/desk.rs"]
#[allow(dead_code, reason = "the tests of the command line use the rest")]
mod desk;
mod faults;
mod inference;
mod parallel;
mod resuming;
mod states;

use desk::{Desk, assert_contains};

const RUN: &str = "run model/model.xml --input model/0.xml";

impl Desk {
    /// A model whose one agent type `A` passes through `functions`, and a start state of three.
    fn with_code(functions: &[&str], code: &str) -> Self {
        let variables = |all: &[(&str, &str)]| -> String {
            let variable = |(ty, name): &(_, _)| {
                format!("<variable><type>{ty}</type><name>{name}</name></variable>\n")
            };
            all.iter().map(variable).collect()
        };
        let transition = |(state, name): (usize, &&str)| {
            format!(
                "<function><name>{name}</name><currentState>s{state}</currentState><nextState>s{}</nextState></function>\n",
                state + 1
            )
        };
        let memory = [
            ("int", "id"),
            ("double", "x"),
            ("double", "y"),
            ("int_array", "list"),
            ("int", "row[3]"),
            ("pair", "pair"),
        ];
        let model = format!(
            "<xmodel version='2'><name>Probe</name>\n<environment><constants>{}</constants>\n\
             <functionFiles><file>code.c</file></functionFiles>\n\
             <dataTypes><dataType><name>pair</name><variables>{}</variables></dataType></dataTypes></environment>\n\
             <agents><xagent><name>A</name><memory>{}</memory>\n<functions>\n{}</functions></xagent></agents></xmodel>\n",
            variables(&[("double", "rate")]),
            variables(&[("int", "left"), ("int", "right")]),
            variables(&memory),
            functions.iter().enumerate().map(transition).collect::<String>()
        );
        let desk = Self::new();
        desk.write("model/model.xml", model);
        desk.write(
            "model/code.c",
            format!("#include \"header.h\"\n#include \"A_agent_header.h\"\n{code}\n"),
        );
        desk.start_with(
            &(1..=3)
                .map(|id| format!("<xagent><name>A</name><id>{id}</id></xagent>\n"))
                .collect::<String>(),
        );
        desk
    }

    /// `content` begins on line 2.
    fn start_with(&self, content: &str) {
        self.write("model/0.xml", format!("<states>\n{content}</states>\n"));
    }

    /// The standard error of a command that must end with `status`.
    #[track_caller]
    fn errors(&self, arguments: &str, status: i32) -> String {
        let output = self.output(arguments);
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert_eq!(output.status.code(), Some(status), "{arguments}: {said}");
        said
    }
}

/// What a model has printed, without the report.
fn printed(text: &str) -> String {
    text.split_inclusive('\n').filter(|line| line.starts_with("> ")).collect()
}
