//! Campaigns: many runs, described in one TOML file.

mod doubts;
mod file;
mod values;
mod waves;

use std::collections::BTreeMap;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use flambeau_runtime::{Error, Model, Setup, World, is_lack_of_memory};
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::Xxh3;

pub use file::Overrides;
pub use waves::parse_bytes;

use crate::files::{InputFile, Sources, read_start};

/// The steps of a run, unless its model or its user names others.
pub const USUAL_STEPS: u64 = 100;

/// Waves of stacks. A stack is a range of members that share a model and its tasks, and the stacks
/// of a wave run at the same time.
pub type Plan = Vec<Vec<Range<usize>>>;

/// The runs that a campaign file stands for.
#[derive(Debug)]
#[non_exhaustive]
pub struct Campaign {
    /// Each choice of model, input and parameters.
    pub points: Vec<Point>,
    /// The replicates of each point, in the order of the points.
    pub members: Vec<Member>,
    /// The bytes that one wave may take, if it says.
    pub memory: Option<f64>,
    /// The files of all its models and start states, and the flags for C.
    pub sources: Sources,
}

/// What the replicates of a run have in common.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Point {
    /// The model.
    pub model: Model,
    /// The step that its start state is of.
    pub first_step: u64,
    /// The last step.
    pub steps: u64,
    /// The start state.
    pub input: Option<PathBuf>,
    /// The files of that.
    files: Arc<[InputFile]>,
    /// Every parameter, with its value as text.
    pub parameters: Vec<(String, String)>,
    /// About the memory of one replicate.
    pub bytes: f64,
    /// The model and the start state as the file names them, wherever that is.
    written: (String, Option<String>),
}

/// One run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Member {
    /// An index into [`Campaign::points`].
    pub point: usize,
    /// Its number among that point's members, from 0.
    pub replicate: u64,
    /// Its seed.
    pub seed: u64,
}

/// How a member has ended.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Its last finished step.
    pub steps: u64,
    /// Its digest, unless it has failed.
    pub digest: Option<String>,
    /// Why it has failed.
    pub error: Option<String>,
    /// Its [`World::unknown_ids`].
    #[serde(default)]
    pub unknown_ids: BTreeMap<String, u64>,
}

impl Outcome {
    /// That of a member whose run is over.
    pub fn of(world: &World) -> Self {
        let error = world.failure().map(ToString::to_string);
        let (digest, unknown_ids) = (error.is_none().then(|| world.digest()), world.unknown_ids());
        Self { steps: world.step(), digest, error, unknown_ids: unknown_ids.into_iter().collect() }
    }

    /// That of one that could not be set up.
    pub fn stillborn(error: &Error) -> Self {
        Self {
            steps: 0,
            digest: None,
            error: Some(error.to_string()),
            unknown_ids: BTreeMap::new(),
        }
    }

    /// Whether it has failed for the machine's sake, and not for its own.
    pub fn lacked_memory(&self) -> bool {
        self.error.as_deref().is_some_and(is_lack_of_memory)
    }

    /// `done` or `failed`.
    pub fn status(&self) -> &'static str {
        if self.error.is_some() { "failed" } else { "done" }
    }
}

impl Point {
    /// What a member of it starts from, but for the seed.
    pub fn setup(&self) -> Result<Setup, Error> {
        let declared = self.parameters.iter().take(self.model.description().parameters.len());
        let setup =
            declared.fold(Setup::new(), |setup, (name, value)| setup.set_default(name, value));
        self.files.iter().try_for_each(InputFile::check_unchanged)?;
        self.input.iter().try_fold(setup, |setup, input| read_start(setup, input, &self.model))
    }
}

impl Campaign {
    /// The point of a member.
    pub fn point_of(&self, member: usize) -> &Point {
        &self.points[self.members[member].point]
    }

    /// A hash of all that decides its results, but for its [`sources`](Self::sources).
    pub fn fingerprint(&self) -> String {
        let mut hash = Xxh3::new();
        for Point { written: (model, input), steps, parameters, .. } in &self.points {
            hash.update(
                serde_json::json!([model, steps, input, parameters]).to_string().as_bytes(),
            );
        }
        self.members.iter().for_each(|member| {
            hash.update([member.point as u64, member.seed].map(u64::to_le_bytes).as_flattened())
        });
        format!("{:032x}", hash.digest128())
    }
}
