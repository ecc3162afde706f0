//! Finds the model that a command names.

use std::path::Path;

use flambeau_analyser::{Analysis, suggest};
use flambeau_backends::flame::{self, Obstacle, Options};
use flambeau_runtime::{Error, Model};

/// The models that this program was built with.
pub(super) struct Models(pub Vec<Model>);

impl Models {
    /// One of these models, or one in an XMML file, compiled.
    pub fn load(&self, name: Option<&str>, options: &Options) -> Result<Model, Error> {
        match name.filter(|name| self.is_file(name)) {
            Some(path) => flame::load(Path::new(path), options),
            None => self.find(name).cloned(),
        }
    }

    /// A program with one model needs no name.
    pub fn find(&self, name: Option<&str>) -> Result<&Model, Error> {
        let names = || self.0.iter().map(Model::name);
        match (name, self.0.as_slice()) {
            (None, [only]) => Ok(only),
            (None, _) => Err(Error::Input(format!(
                "name a model: {}",
                names().collect::<Vec<_>>().join(", ")
            ))),
            (Some(name), models) => {
                models.iter().find(|model| model.name() == name).ok_or_else(|| {
                    Error::Input(format!("there is no model `{name}`; {}", suggest(name, names())))
                })
            }
        }
    }

    /// The same as [`load`](Self::load), without compiling; and what the agents of a C model share.
    pub fn analyse(
        &self,
        name: Option<&str>,
        options: &Options,
    ) -> Result<(Analysis, Option<Vec<Obstacle>>), Error> {
        match name.filter(|name| self.is_file(name)) {
            Some(path) => {
                flame::analyse(Path::new(path), options).map(|it| (it.analysis, it.obstacles))
            }
            None => Ok((self.find(name)?.analysis()?.clone(), None)),
        }
    }

    fn is_file(&self, name: &str) -> bool {
        let looks_like_one = name.contains(['.', '/', '\\']) || Path::new(name).is_file();
        looks_like_one && self.0.iter().all(|model| model.name() != name)
    }
}
