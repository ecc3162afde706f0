//! Warns of what a campaign varies without any effect on its results.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::{Campaign, Outcome, Point};

const SAME_END: &str = "they come to the same end, such as extinction";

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
        let (mut is_unseeded, mut rest) = (BTreeMap::new(), outcomes);
        for members in self.members.chunk_by(|a, b| a.point == b.point) {
            let (number, own) = (members[0].point, rest.split_off(..members.len()));
            let ends = own.into_iter().flatten().map(|it| Some((it.steps, it.digest.as_deref()?)));
            let Some(ends) = ends.collect::<Option<Vec<_>>>() else { continue };
            let (point, model) = (&self.points[number], self.points[number].model.name());
            if ends.len() > 1 {
                *is_unseeded.entry(model).or_insert(true) &= ends.iter().all(|end| *end == ends[0]);
            }
            let first = *firsts.entry((model, ends)).or_insert(number);
            let differing = differences(&self.points[first], point);
            if !differing.is_empty() && named.insert((model, differing.clone())) {
                warnings.push(format!(
                    "points {first} and {number} differ in {}, but end with the same digests: either that has no effect on `{model}`, or {SAME_END}",
                    differing.join(" and ")
                ));
            }
        }
        for (model, _) in is_unseeded.into_iter().filter(|(_, is_so)| *is_so) {
            warnings.push(format!(
                "the replicates of each point end with one digest: either the seed has no effect on `{model}`, or {SAME_END}"
            ));
        }
        warnings
    }
}
