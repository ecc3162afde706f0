//! Warns of what a campaign varies without any effect on its results.

use std::collections::{BTreeSet, HashMap};

use super::{Campaign, Outcome, Point};

/// What tells two points of one model apart.
fn differences(one: &Point, other: &Point) -> Vec<String> {
    let parameters = one.parameters.iter().zip(&other.parameters).filter(|(a, b)| a != b);
    let parameters = parameters.map(|((name, _), _)| format!("`{name}`"));
    parameters.chain((one.input != other.input).then(|| "their input".into())).collect()
}

impl Campaign {
    /// Warnings for points, and for the replicates of a point, that have ended with the same digests.
    pub fn doubts(&self, outcomes: &[Outcome]) -> Vec<String> {
        let (mut warnings, mut named, mut firsts) = (Vec::new(), BTreeSet::new(), HashMap::new());
        let mut rest = outcomes;
        for members in self.members.chunk_by(|a, b| a.point == b.point) {
            let (number, own) = (members[0].point, rest.split_off(..members.len()));
            let ends = own.into_iter().flatten().map(|it| Some((it.steps, it.digest.as_deref()?)));
            let Some(ends) = ends.collect::<Option<Vec<_>>>() else { continue };
            let (point, model) = (&self.points[number], self.points[number].model.name());
            if ends.len() > 1
                && ends.iter().all(|end| *end == ends[0])
                && named.insert((model, Vec::new()))
            {
                warnings.push(format!(
                    "all replicates of point {number} end with one digest, so the seed may have no effect on `{model}`"
                ));
            }
            let first = *firsts.entry((model, ends)).or_insert(number);
            let differing = differences(&self.points[first], point);
            if !differing.is_empty() && named.insert((model, differing.clone())) {
                warnings.push(format!(
                    "points {first} and {number} differ in {}, but end with the same digests, so that may have no effect on `{model}`",
                    differing.join(" and ")
                ));
            }
        }
        warnings
    }
}
