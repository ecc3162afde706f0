//! Reads a model's file and those that it names, in FLAME-I's order.

use std::iter;
use std::path::{Path, PathBuf};

use super::findings::Findings;
use super::limits;
use super::tree::{self, Element};
use crate::{Diagnostic, Origin, read_source};

pub(super) struct File {
    pub path: PathBuf,
    pub root: Element,
    /// The same for every way to write its path.
    identity: PathBuf,
    /// The file that names it.
    parent: Option<usize>,
}

/// The files in the order of declaration: each is read to its end before those that it names.
pub(super) fn read_all(top: &Path, findings: &mut Findings) -> Result<Vec<File>, Diagnostic> {
    let mut queue: Vec<(PathBuf, Option<usize>, Option<Origin>)> = vec![(top.into(), None, None)];
    let (mut files, mut elements): (Vec<File>, _) = (Vec::new(), 0);
    while let Some((path, parent, named_at)) = queue.get(files.len()).cloned() {
        let opened = path.canonicalize().and_then(|identity| Ok((identity, read_source(&path)?)));
        let (identity, text) = opened.map_err(|cause| {
            let unreadable =
                Diagnostic::error(format!("cannot read the model {}: {cause}", path.display()))
                    .at(&named_at);
            if parent.is_some() {
                unreadable.help("the path of a nested model starts from the top model's folder")
            } else {
                unreadable
            }
        })?;
        if files.iter().any(|file| file.identity == identity) {
            return Err(repeated(&files, parent, &identity, &path).at(&named_at));
        }
        let root = tree::parse(&text, &path, &mut elements, findings)?;
        for nested in root.find("model") {
            if findings.flag(nested, "enabled", true)
                && let Some(file) = findings.required(nested, "file")
            {
                if queue.len() == limits::FILES {
                    return Err(limits::exceeded("files", limits::FILES).at(&file.origin()));
                }
                queue.push((beside(top, &file.text), Some(files.len()), file.origin()));
            }
        }
        files.push(File { path, root, identity, parent });
    }
    Ok(files)
}

/// A path as written in a model, from the folder of `file`. Some were written on Windows.
pub(super) fn beside(file: &Path, written: &str) -> PathBuf {
    file.parent().unwrap_or(Path::new("")).join(written.replace('\\', "/"))
}

fn repeated(files: &[File], parent: Option<usize>, identity: &Path, path: &Path) -> Diagnostic {
    let ancestors: Vec<&File> =
        iter::successors(parent, |&file| files[file].parent).map(|file| &files[file]).collect();
    let Some(first) = ancestors.iter().position(|file| file.identity == identity) else {
        return Diagnostic::error(format!("the model {} is included twice", path.display()))
            .help("remove or disable one");
    };
    let circle = ancestors[..=first].iter().rev().map(|file| file.path.as_path()).chain([path]);
    let circle: Vec<String> = circle.map(|path| path.display().to_string()).collect();
    Diagnostic::error(format!(
        "models include each other in a cycle: {}",
        circle.join(" includes ")
    ))
    .help("remove or disable this one")
}
