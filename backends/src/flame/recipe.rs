//! What a model's library is made from, to tell whether a checkpoint is of the same.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

/// It names no path, as a model may be moved between two runs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Recipe {
    /// A hash of the model's XMML, C and headers.
    sources: u64,
    /// The user's, for the compiler and the linker.
    flags: Vec<String>,
    compiler: String,
}

impl Recipe {
    /// `sources` has a hash of each file, in any order.
    pub fn new(mut sources: Vec<u64>, flags: Vec<String>, compiler: String) -> Self {
        sources.sort_unstable();
        let bytes: Vec<u8> = sources.into_iter().flat_map(u64::to_le_bytes).collect();
        Self { sources: xxh3_64(&bytes), flags, compiler }
    }

    /// Each compiler names and lays out variables in its own way, so it counts if any are kept.
    pub fn differs_from(&self, earlier: &Self, has_variables: bool) -> Option<String> {
        let flags = |recipe: &Self| match &recipe.flags[..] {
            [] => "none".into(),
            flags => format!("`{}`", flags.join(" ")),
        };
        if self.flags != earlier.flags {
            let (then, now) = (flags(earlier), flags(self));
            Some(format!("its --cflags and --libs were {then}, and are {now} now"))
        } else if self.sources != earlier.sources {
            Some("its XMML, C or headers have changed since".into())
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
