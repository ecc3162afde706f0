//! What a model's library is made from, to tell whether a checkpoint is of the same.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

/// It names no path, as a model may be moved between two runs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Recipe {
    /// The hashes of the model's XMML, C and headers.
    pub sources: BTreeSet<u64>,
    /// The user's, for the compiler and the linker.
    pub flags: Vec<String>,
    pub compiler: String,
}

impl Recipe {
    /// `files` are this one's sources, with their hashes.
    ///
    /// Each compiler names and lays out variables in its own way, so it counts if any are kept.
    pub fn differs_from(
        &self,
        earlier: &Self,
        files: &BTreeMap<PathBuf, u64>,
        has_variables: bool,
    ) -> Option<String> {
        let flags = |recipe: &Self| match &recipe.flags[..] {
            [] => "none".into(),
            flags => format!("`{}`", flags.join(" ")),
        };
        if self.flags != earlier.flags {
            let (then, now) = (flags(earlier), flags(self));
            Some(format!("its --cflags and --libs were {then}, and are {now} now"))
        } else if self.sources != earlier.sources {
            Some(match files.iter().find(|(_, hash)| !earlier.sources.contains(hash)) {
                Some((file, _)) => format!("{} has changed since", file.display()),
                None => "it was built from more files then".into(),
            })
        } else if has_variables && self.compiler != earlier.compiler {
            let (then, now) = (&earlier.compiler, &self.compiler);
            Some(format!(
                "its C globals are as `{then}` lays them out, and the compiler is `{now}` now"
            ))
        } else {
            None
        }
    }
}
