//! Versioned resources: the one rule from which all dependencies follow.

use std::collections::HashMap;
use std::hash::Hash;

/// How a task uses a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// It leaves it as it is.
    Read,
    /// It makes a new version, and may read the old one.
    Write,
}

/// Why one task must wait for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Hazard {
    /// It reads what the other wrote.
    ReadAfterWrite,
    /// It writes what the other wrote.
    WriteAfterWrite,
    /// It overwrites what the other still has to read.
    WriteAfterRead,
}

/// One version of a resource `R`, with the tasks `T` that touch it.
#[derive(Clone, Debug)]
pub struct Version<R, T> {
    /// The resource.
    pub resource: R,
    /// 0 for the value at the start, then one more for each write.
    pub number: usize,
    /// The task that makes it; none for version 0.
    pub writer: Option<T>,
    /// The tasks that only read it.
    pub readers: Vec<T>,
    /// The task that makes the next version out of it.
    pub replacer: Option<T>,
}

/// An ordering of two tasks, and its cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dependency<R, T> {
    /// The task that goes first.
    pub earlier: T,
    /// The task that waits.
    pub later: T,
    /// What both touch.
    pub resource: R,
    /// How they touch it.
    pub hazard: Hazard,
}

/// The history of every resource, given accesses in their serial order.
#[derive(Clone, Debug)]
pub struct Versions<R, T> {
    all: Vec<Version<R, T>>,
    newest: HashMap<R, usize>,
}

impl<R, T> Default for Versions<R, T> {
    fn default() -> Self {
        Self { all: Vec::new(), newest: HashMap::new() }
    }
}

impl<R: Copy + Eq + Hash, T: Copy> Versions<R, T> {
    /// Records the next access.
    pub fn record(&mut self, task: T, resource: R, mode: Mode) {
        let version = |number, writer| Version {
            resource,
            number,
            writer,
            readers: Vec::new(),
            replacer: None,
        };
        let newest = self.newest.entry(resource).or_insert_with(|| {
            self.all.push(version(0, None));
            self.all.len() - 1
        });
        let current = &mut self.all[*newest];
        match mode {
            Mode::Read => current.readers.push(task),
            Mode::Write => {
                current.replacer = Some(task);
                let next = version(current.number + 1, Some(task));
                *newest = self.all.len();
                self.all.push(next);
            }
        }
    }

    /// Every version, each after the one that it replaces.
    pub fn iter(&self) -> impl Iterator<Item = &Version<R, T>> {
        self.all.iter()
    }

    /// Readers wait for a version's writer; its replacer waits for both.
    pub fn dependencies(&self) -> Vec<Dependency<R, T>> {
        let mut found = Vec::new();
        for Version { resource, writer, readers, replacer, .. } in &self.all {
            let mut order = |earlier: &[T], later: &[T], hazard| {
                for &earlier in earlier {
                    let resource = *resource;
                    found.extend(later.iter().map(|&later| Dependency {
                        earlier,
                        later,
                        resource,
                        hazard,
                    }));
                }
            };
            order(writer.as_slice(), readers, Hazard::ReadAfterWrite);
            order(writer.as_slice(), replacer.as_slice(), Hazard::WriteAfterWrite);
            order(readers, replacer.as_slice(), Hazard::WriteAfterRead);
        }
        found
    }
}
