//! `flambeau graph`.

use clap::ValueEnum;
use flambeau_analyser::suggest;
use flambeau_analyser::view::{Diagram, View};
use flambeau_backends::graphviz;
use flambeau_runtime::Error;

use super::flame::Flags;
use super::{Models, print};

#[derive(clap::Args)]
pub(super) struct Arguments {
    /// The model's name, or the path of an XMML file
    model: Option<String>,
    /// Which graph
    #[arg(long, value_enum, default_value_t = ViewName::Tasks)]
    view: ViewName,
    /// How to print it; svg needs Graphviz
    #[arg(long, value_enum, default_value_t = Format::Dot)]
    format: Format,
    /// Keep only this agent type, and the boards that it uses
    #[arg(long, value_name = "TYPE")]
    agent: Option<String>,
    /// Keep only what is near this FUNCTION or AGENT.FUNCTION
    #[arg(long, value_name = "FUNCTION")]
    around: Option<String>,
    /// How many functions before and after it to keep
    #[arg(long, value_name = "N", default_value_t = 2, requires = "around")]
    depth: usize,
    #[command(flatten)]
    flame: Flags,
}

#[derive(Clone, Copy, ValueEnum)]
enum ViewName {
    /// The modeller's diagram: states, functions, conditions and messages
    States,
    /// The versions of variables and boards that functions read and make
    Data,
    /// What a step runs, by queue, with the critical path
    Tasks,
}

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Dot,
    Json,
    Svg,
}

pub(super) fn graph(models: &Models, arguments: &Arguments) -> Result<(), Error> {
    let (analysis, _) = models.analyse(arguments.model.as_deref(), &arguments.flame.options())?;
    let model = analysis.description();
    if let count @ 1.. = analysis.warnings().len() {
        tracing::warn!(
            "`flambeau check` has {} about this model",
            super::counted(count, "warning")
        );
    }
    let view = match arguments.view {
        ViewName::States => View::States,
        ViewName::Data => View::Data,
        ViewName::Tasks => View::Tasks,
    };
    let mut diagram = Diagram::new(&analysis, view);
    let agent = arguments.agent.as_deref().map(|name| {
        let advice = || suggest(name, model.agents.iter().map(|agent| &agent.name));
        model.agent(name).ok_or_else(|| {
            Error::Input(format!("`{}` has no agent type `{name}`; {}", model.name, advice()))
        })
    });
    let agent = agent.transpose()?;
    agent.iter().for_each(|&agent| diagram.keep_agent(agent));
    if let Some(name) = &arguments.around {
        let functions = model.functions_named(name).map_err(Error::Input)?;
        if let Some(agent) =
            agent.filter(|&agent| functions.iter().all(|&id| model.functions[id].agent != agent))
        {
            return Err(Error::Input(format!(
                "`{name}` is not a function of `{}`",
                model.agents[agent].name
            )));
        }
        diagram.keep_around(&functions, arguments.depth);
    }
    print(&match arguments.format {
        Format::Dot => diagram.dot(),
        Format::Json => diagram.json(),
        Format::Svg => graphviz::svg(&diagram.dot())?,
    })
}
