//! Finds the model that a command names.

use std::path::Path;

use flambeau_analyser::{Analysis, suggest, xmml};
use flambeau_runtime::{Error, Model};

/// The models that this program was built with.
pub(super) struct Models(pub Vec<Model>);

impl Models {
    /// A model that can be run. A program with one model needs no name.
    pub fn find(&self, name: Option<&str>) -> Result<&Model, Error> {
        let names = || self.0.iter().map(Model::name);
        match (name, self.0.as_slice()) {
            (None, [only]) => Ok(only),
            (None, _) => Err(Error::Input(format!(
                "name a model: {}",
                names().collect::<Vec<_>>().join(", ")
            ))),
            (Some(name), _) if self.is_file(name) => Err(Error::Input(format!(
                "{name}: this version runs only Rust models; `flambeau check` and `flambeau graph` analyse XMML"
            ))),
            (Some(name), models) => {
                models.iter().find(|model| model.name() == name).ok_or_else(|| {
                    Error::Input(format!("there is no model `{name}`; {}", suggest(name, names())))
                })
            }
        }
    }

    /// One of these models, or one in an XMML file.
    pub fn analyse(&self, name: Option<&str>) -> Result<Analysis, Error> {
        match name.filter(|name| self.is_file(name)) {
            Some(path) => Ok(xmml::read(Path::new(path))?),
            None => Ok(self.find(name)?.analysis()?.clone()),
        }
    }

    fn is_file(&self, name: &str) -> bool {
        let looks_like_one = name.contains(['.', '/', '\\']) || Path::new(name).is_file();
        looks_like_one && self.0.iter().all(|model| model.name() != name)
    }
}
