//! `flambeau list`.

use flambeau_analyser::{Description, Parameter};
use flambeau_backends::files::typed;
use flambeau_runtime::Error;
use serde_json::{Value, json};

use super::{Models, print};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn list(models: &Models, arguments: &Arguments) -> Result<(), Error> {
    let models = models.0.iter().map(|model| model.description());
    if arguments.json {
        return print(&format!("{:#}", models.map(as_json).collect::<Value>()));
    }
    print(&models.map(as_text).collect::<Vec<_>>().join("\n"))
}

fn as_text(model: &Description) -> String {
    let setting = |parameter: &Parameter| {
        format!("{}={}", parameter.name, parameter.default.as_deref().unwrap_or("?"))
    };
    let width =
        model.parameters.iter().map(|parameter| setting(parameter).len()).max().unwrap_or(0);
    let lines = model
        .parameters
        .iter()
        .map(|parameter| format!("  {:width$}  {}", setting(parameter), parameter.about));
    let title = if model.about.is_empty() {
        model.name.clone()
    } else {
        format!("{}: {}", model.name, model.about)
    };
    [title].into_iter().chain(lines).map(|line| line.trim_end().to_owned() + "\n").collect()
}

fn as_json(model: &Description) -> Value {
    let parameters = model.parameters.iter().map(|Parameter { name, ty, about, default, .. }| {
        json!({ "name": name, "type": ty.to_string(), "default": default.as_deref().map(typed), "about": about })
    });
    json!({ "name": model.name, "about": model.about, "parameters": parameters.collect::<Value>() })
}
