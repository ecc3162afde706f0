//! Makes a model of an [`Engine`].

use std::any::TypeId;
use std::path::PathBuf;

use flambeau_analyser::{Agent, Analysis, Description, Parameter, Stage, Type};

use super::{AgentCode, Code, EntityType, Model, Settings, StageCode};
use crate::engine::Engine;
use crate::{Error, Number, Numbers, with_numbers};

fn read(parameter: &Parameter, settings: &mut Settings) -> Result<Numbers, Error> {
    let Type::Scalar(scalar) = parameter.ty else {
        return Err(Error::Input(format!("the parameter `{}` is not a number", parameter.name)));
    };
    let mut number = Numbers::new(scalar);
    with_numbers!(&mut number, all => all.push(settings.take(&parameter.name, &|| Number::ZERO, &[])?));
    Ok(number)
}

impl Model {
    /// A model whose functions are those of `engine`, and whose state is `tables`: one for each
    /// agent type, and then one of globals. Each has a `u64` id first, and only numbers and lists.
    #[doc(hidden)]
    pub fn of_engine(engine: impl Engine + 'static, tables: Vec<Agent>) -> Self {
        let (declared, switches) = (engine.declared(), engine.switches());
        let description = Description {
            name: declared.name.clone(),
            about: declared.about.clone(),
            parameters: declared.parameters.clone(),
            agents: tables,
            stages: vec![Stage::default()],
            ..Description::default()
        };
        let agent = |table: &Agent| AgentCode {
            entity: EntityType { kind: table.kind, ..EntityType::of::<()>() },
            count: None,
            populate: None,
            axes: Vec::new(),
            space: None,
            cell: None,
            lengths: Vec::new(),
            layout: table.clone(),
        };
        let parameters = declared.parameters.clone();
        let code = Code {
            parameters: (TypeId::of::<Vec<Numbers>>(), "constants"),
            read_parameters: Box::new(move |settings| {
                let all = parameters.iter().map(|parameter| read(parameter, settings));
                let all: Vec<Numbers> = all.collect::<Result<_, _>>()?;
                settings.taken.extend(switches.clone());
                Ok(Box::new(all))
            }),
            lattice: None,
            derived: Vec::new(),
            agents: description.agents.iter().map(agent).collect(),
            channels: Vec::new(),
            histograms: Vec::new(),
            transitions: Vec::new(),
            stages: vec![StageCode { when: None, repeat: None }],
            stops: Vec::new(),
            steps: None,
            tick: None,
            engine: Some(Box::new(engine)),
        };
        Self::new(description, code, |description| Ok(Analysis::of_tables(description)))
    }

    /// Whether an engine runs its functions.
    #[doc(hidden)]
    pub fn has_engine(&self) -> bool {
        self.code.engine.is_some()
    }

    /// Why a run of it cannot go on from a checkpoint, if it cannot.
    #[doc(hidden)]
    pub fn cannot_resume(&self) -> Option<String> {
        self.code.engine.as_ref()?.cannot_resume()
    }

    /// The files that it was loaded from.
    #[doc(hidden)]
    pub fn sources(&self) -> Vec<PathBuf> {
        self.code.engine.as_ref().map(|engine| engine.sources()).unwrap_or_default()
    }

    /// What its author has declared. That is its [`description`](Self::description), unless it has
    /// an engine: the description then has only its tables.
    #[doc(hidden)]
    pub fn declared(&self) -> &Description {
        self.code.engine.as_ref().map_or(&self.description, |engine| engine.declared())
    }
}
