//! The analyser, through its public API.

mod conflicts;
mod refusals;
mod xmml;

use std::fs;

use flambeau_analyser::{Analysis, Diagnostics};
use tempfile::TempDir;

/// Reads the first of `files`.
fn read_files(files: &[(&str, impl AsRef<[u8]>)]) -> Result<Analysis, Diagnostics> {
    let folder = TempDir::new().unwrap();
    for (name, content) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content).unwrap();
    }
    flambeau_analyser::xmml::read(&folder.path().join(files[0].0))
}

fn read(body: &str) -> Result<Analysis, Diagnostics> {
    read_files(&[("model.xml", xmodel(body))])
}

fn xmodel(body: &str) -> String {
    format!("<xmodel version=\"2\"><name>test</name>{body}</xmodel>")
}

/// `variables("int a, double v[3]")`.
fn variables(list: &str) -> String {
    let variable =
        |(ty, name)| format!("<variable><type>{ty}</type><name>{name}</name></variable>");
    list.split(", ").filter_map(|entry| entry.rsplit_once(' ')).map(variable).collect()
}

fn agent(name: &str, memory: &str, functions: &str) -> String {
    let memory = variables(memory);
    format!(
        "<agents><xagent><name>{name}</name><memory>{memory}</memory><functions>{functions}</functions></xagent></agents>"
    )
}

fn function(name: &str, from: &str, to: &str, rest: &str) -> String {
    format!(
        "<function><name>{name}</name><currentState>{from}</currentState><nextState>{to}</nextState>{rest}</function>"
    )
}

fn message(name: &str, fields: &str) -> String {
    format!(
        "<messages><message><name>{name}</name><variables>{}</variables></message></messages>",
        variables(fields)
    )
}

fn input(message: &str, rest: &str) -> String {
    format!("<inputs><input><messageName>{message}</messageName>{rest}</input></inputs>")
}

fn output(message: &str) -> String {
    format!("<outputs><output><messageName>{message}</messageName></output></outputs>")
}

fn compare(left: &str, operator: &str, right: &str) -> String {
    format!("<lhs><value>{left}</value></lhs><op>{operator}</op><rhs><value>{right}</value></rhs>")
}

fn nested(file: &str, enabled: &str) -> String {
    format!("<models><model><file>{file}</file><enabled>{enabled}</enabled></model></models>")
}

#[track_caller]
fn assert_contains(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in: {text}");
}
