//! The checkpoints of one simulation: `step=<n>/part-<rank>.ckpt`, of which two whole ones are kept.

use std::path::{Path, PathBuf};

use flambeau_runtime::{Error, Team};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::folder::{Folder, entries, number_of, remove};
use super::sealed::{self, Pieces};
use super::share::Share;
use super::{bad_input, cannot_write};

pub(super) const EXTENSION: &str = "ckpt";

/// The first record of a part.
#[derive(Serialize, Deserialize)]
struct Label<N> {
    step: u64,
    rank: usize,
    ranks: usize,
    /// That of the snapshots beside it.
    format: String,
    /// What a run or a stack adds. Version 1 has none of it.
    #[serde(flatten)]
    note: N,
}

#[derive(Debug)]
pub(super) struct Checkpoints(pub PathBuf);

impl Checkpoints {
    /// The folder of each step, the newest first.
    fn steps(&self) -> Result<Vec<(u64, PathBuf)>, Error> {
        let folders = entries(&self.0).map_err(|cause| bad_input(&self.0, cause))?;
        let mut steps: Vec<_> = folders
            .into_iter()
            .filter_map(|folder| Some((number_of(&folder, "step=")?, folder)))
            .collect();
        steps.sort_by(|a, b| b.cmp(a));
        Ok(steps)
    }

    fn part(folder: &Path, rank: usize) -> PathBuf {
        folder.join(format!("part-{rank}.{EXTENSION}"))
    }

    fn parts(folder: &Path) -> usize {
        (0..).take_while(|&rank| Self::part(folder, rank).exists()).count()
    }

    /// Writes one part. Whichever rank finds the checkpoint whole removes those that are no longer needed.
    pub fn write(
        &self,
        folder: &Folder,
        step: u64,
        Share { rank, ranks }: Share,
        note: impl Serialize,
        records: Vec<Pieces>,
    ) -> Result<(), Error> {
        let (own, label) = (
            self.0.join(format!("step={step}")),
            Label { step, rank, ranks, format: folder.format_name.into(), note },
        );
        let label = serde_json::to_vec(&label).map_err(|cause| cannot_write(&own, cause))?;
        sealed::write(
            folder.file(&Self::part(&own, rank)),
            &[vec![label]].into_iter().chain(records).collect::<Vec<_>>(),
        )?;
        if Self::parts(&own) == ranks {
            // Each rank writes its parts in order, and a resumed run drops the unusable: the one before is whole.
            let older = self.steps()?.into_iter().filter(|(other, _)| *other < step).skip(1);
            older.into_iter().try_for_each(|(_, folder)| Self::remove_step(&folder))?;
        }
        Ok(())
    }

    /// Whether there is any, whole or not.
    pub fn exist(&self) -> Result<bool, Error> {
        Ok(self.steps()?.iter().any(|(_, folder)| Self::parts(folder) > 0))
    }

    /// The newest whole one, as its step and what `parse` makes of this rank's parts.
    pub fn newest<N: DeserializeOwned, T>(
        &self,
        folder: &Folder,
        team: Option<&Team>,
        parse: impl Fn(&N, &[&[u8]]) -> Option<T>,
    ) -> Result<Option<(u64, Vec<T>)>, Error> {
        let Share { rank, ranks } = Share::new(team);
        let share = |bytes: Vec<u8>| team.map_or(Ok(vec![bytes.clone()]), |team| team.share(bytes));
        // Nodes may see a shared folder differently for a while, so rank 0's list counts.
        let own: Vec<(u64, usize)> = self
            .steps()?
            .iter()
            .filter(|_| rank == 0)
            .map(|(step, folder)| (*step, Self::parts(folder)))
            .collect();
        let listed: Vec<(u64, usize)> =
            serde_json::from_slice(&share(serde_json::json!(own).to_string().into())?[0])
                .unwrap_or_default();
        for (step, count) in listed {
            let (mut parts, mut is_whole) = (Vec::new(), count > 0);
            for part in (rank..count).step_by(ranks) {
                let path = Self::part(&self.0.join(format!("step={step}")), part);
                let read = |records: Vec<&[u8]>| {
                    let label: Label<N> = serde_json::from_slice(records.first()?).ok()?;
                    parse(&label.note, &records[1..]).map(|content| (label, content))
                };
                match sealed::read(&path, read)? {
                    Some((label, _)) if label.format != folder.format_name => {
                        return Err(bad_input(
                            &path,
                            format_args!(
                                "its run wrote {0} files; go on with `--format {0}`",
                                label.format
                            ),
                        ));
                    }
                    Some((label, content))
                        if (label.step, label.rank, label.ranks) == (step, part, count) =>
                    {
                        parts.push(content)
                    }
                    _ => is_whole = false,
                }
            }
            if share(vec![is_whole.into()])?.iter().all(|verdict| verdict == &[1]) {
                return Ok(Some((step, parts)));
            }
        }
        Ok(None)
    }

    pub fn remove_after(&self, step: u64) -> Result<(), Error> {
        self.steps()?
            .into_iter()
            .filter(|(other, _)| *other > step)
            .try_for_each(|(_, folder)| Self::remove_step(&folder))
    }

    /// Removes all, and their folder.
    pub fn remove_all(&self) -> Result<(), Error> {
        self.remove_after(0)?;
        Self::remove_step(&self.0)
    }

    fn remove_step(folder: &Path) -> Result<(), Error> {
        let parts = entries(folder).map_err(|cause| cannot_write(folder, cause))?;
        let own = parts
            .into_iter()
            .filter(|part| part.extension().is_some_and(|extension| extension == EXTENSION));
        own.chain([folder.into()]).try_for_each(|path| remove(&path))
    }
}
