//! Versioned resources: the one rule from which all dependencies follow.

use std::collections::HashMap;
use std::hash::Hash;

use serde::Serialize;

/// How a task uses a resource.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Mode {
    /// It leaves it as it is.
    Read,
    /// It makes a new version, and may read the old one.
    Write,
}

/// Why one task must wait for another.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Hazard {
    /// It reads what the other wrote.
    ReadAfterWrite,
    /// It writes what the other wrote.
    WriteAfterWrite,
    /// It overwrites what the other still has to read.
    WriteAfterRead,
}

impl Hazard {
    /// Why a task that uses a resource as `later` waits for one that uses it as `earlier`, if it does.
    pub fn between(earlier: Mode, later: Mode) -> Option<Self> {
        match (earlier, later) {
            (Mode::Read, Mode::Read) => None,
            (Mode::Write, Mode::Read) => Some(Self::ReadAfterWrite),
            (Mode::Write, Mode::Write) => Some(Self::WriteAfterWrite),
            (Mode::Read, Mode::Write) => Some(Self::WriteAfterRead),
        }
    }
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
    pub fn dependencies(&self) -> impl Iterator<Item = Dependency<R, T>> {
        self.all.iter().flat_map(|Version { resource, writer, readers, replacer, .. }| {
            let (writer, readers, replacer) =
                (writer.as_slice(), readers.as_slice(), replacer.as_slice());
            let rules = [
                (writer, readers, Hazard::ReadAfterWrite),
                (writer, replacer, Hazard::WriteAfterWrite),
                (readers, replacer, Hazard::WriteAfterRead),
            ];
            rules.into_iter().flat_map(move |(earlier, later, hazard)| {
                earlier.iter().flat_map(move |&earlier| {
                    later.iter().map(move |&later| Dependency {
                        earlier,
                        later,
                        resource: *resource,
                        hazard,
                    })
                })
            })
        })
    }
}
