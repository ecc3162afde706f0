//! The model's own part of the preprocessor's output, with the place that each line came from.

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};

use flambeau_analyser::Origin;

#[derive(Default)]
pub(in crate::flame) struct Source {
    pub text: String,
    /// The model's files that it was made of.
    pub inputs: BTreeSet<PathBuf>,
    /// For each run of lines: its first row in `text`, its file, and its first line there.
    runs: Vec<(usize, Option<PathBuf>, u32)>,
}

/// Reads `# 12 "file" 1 3`, in which 1 enters a file and 3 marks one of the system's.
fn marker(line: &str) -> Option<(u32, String, [bool; 2])> {
    let (number, rest) = line.strip_prefix("# ")?.split_once(" \"")?;
    let (file, flags) = rest.rsplit_once('"')?;
    let has = |flag| flags.split(' ').any(|given| given == flag);
    let file = file.replace("\\\"", "\"").replace("\\\\", "\\");
    Some((number.parse().ok()?, file, [has("1"), has("3")]))
}

impl Source {
    /// Leaves out the system's headers, and those in the folder `generated`.
    pub fn new(preprocessed: &str, generated: &Path) -> Self {
        let (mut source, mut foreign) = (Self::default(), HashSet::new());
        let (mut is_kept, mut rows) = (false, 0);
        for line in preprocessed.lines() {
            let Some((number, file, [enters, is_system])) = marker(line) else {
                if is_kept {
                    source.text += if line.starts_with('#') { "" } else { line };
                    source.text.push('\n');
                    rows += 1;
                }
                continue;
            };
            // A path such as `generated/up/../../library.h` is the model's.
            let real = enters.then(|| Path::new(&file).canonicalize().ok()).flatten();
            let is_ours = real.as_ref().is_some_and(|real| real.starts_with(generated));
            if file.starts_with('<') || (enters && (is_system || is_ours)) {
                foreign.insert(file.clone());
            }
            is_kept = !foreign.contains(&file);
            if is_kept {
                source.inputs.extend(real);
                let path = Some(PathBuf::from(file)).filter(|path| !path.starts_with(generated));
                source.runs.push((rows, path, number));
            }
        }
        source
    }

    /// Macros have been expanded, so the column is not known.
    pub fn origin(&self, row: usize) -> Option<Origin> {
        let run = self.runs.partition_point(|(first, ..)| *first <= row).checked_sub(1)?;
        let (first, file, line) = &self.runs[run];
        Some(Origin { file: file.clone()?, line: line + (row - first) as u32, column: 1 })
    }
}
