//! Makes a model of an [`Engine`].

use std::path::PathBuf;

use flambeau_analyser::{Agent, Analysis, Description, Parameter, Stage, Type};

use super::engine::Engine;
use super::{AgentCode, Code, Model, ParameterReader, Schema, StageCode};
use crate::storage::with_scalar;
use crate::{Error, Number};

fn reader(Parameter { name, ty, .. }: Parameter) -> ParameterReader {
    Box::new(move |settings, values| {
        let Type::Scalar(scalar) = ty else {
            return Err(Error::Input(format!("the parameter `{name}` is not a number")));
        };
        with_scalar!(scalar, N => values.push(&name, settings.take(&name, &|| N::ZERO, &[])?));
        Ok(())
    })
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
            schema: Schema::new(&table.name, table.kind, Vec::new()),
            count: None,
            create: None,
            is_logged: false,
            axes: Vec::new(),
            space: None,
            cell: None,
            lengths: Vec::new(),
            layout: table.clone(),
        };
        let mut parameter_readers: Vec<_> =
            declared.parameters.iter().cloned().map(reader).collect();
        parameter_readers.push(Box::new(move |settings, _| {
            settings.taken.extend(switches.clone());
            Ok(())
        }));
        let code = Code {
            parameter_readers,
            fixed_parameters: Some("the constants of a FLAME model are fixed"),
            needs_start: true,
            exports_state: true,
            agents: description.agents.iter().map(agent).collect(),
            stages: vec![StageCode { when: None, repeat: None }],
            engine: Some(Box::new(engine)),
            ..Code::default()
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
