//! Reads FLAME's model files.
//!
//! Real files are not valid against the schema. What FLAME-I accepts is accepted, with a warning
//! where it is doubtful.

mod declarations;
mod depends;
mod expression;
mod files;
mod findings;
mod function;
mod limits;
mod references;
mod tree;
mod types;

use std::path::Path;

use self::findings::Findings;
use crate::{Analysis, Description, Diagnostic, Diagnostics, Dialect};

/// Reads the XMML model at `path` with the models nested in it, and checks it.
pub fn read(path: &Path) -> Result<Analysis, Diagnostics> {
    let mut findings = Findings::default();
    match describe(path, &mut findings) {
        Ok(model) => Analysis::with_findings(model, findings.into_vec()),
        Err(fatal) => Err(Diagnostics([findings.into_vec(), vec![fatal]].concat())),
    }
}

/// An error is a fault that nothing can be read beyond.
fn describe(path: &Path, findings: &mut Findings) -> Result<Description, Diagnostic> {
    let files = files::read_all(path, findings)?;
    let declared = declarations::collect(&files, findings);
    let name = files[0].root.child("name").map(|name| name.text.clone());
    let mut model = Description {
        name: name.unwrap_or_else(|| path.file_stem().unwrap_or_default().to_string_lossy().into()),
        about: files[0]
            .root
            .child("description")
            .map(|about| about.text.clone())
            .unwrap_or_default(),
        dialect: Dialect::Xmml,
        files: files.iter().map(|file| file.path.clone()).collect(),
        ..Description::default()
    };
    limits::check(&declared)?;
    declared.describe(&mut model, findings);
    references::check(&model, findings);
    if model.agents.is_empty() {
        let root = &files[0].root;
        match root.child("agents") {
            Some(agents) => findings.warn(agents, "the model has no agent type that can run"),
            None => findings.error(root, "this is not a whole model: it declares no `<agents>`"),
        };
    }
    Ok(model)
}
