//! Advice for a name that does not exist.

const LONGEST_LIST: usize = 12;

/// Names the candidate nearest to `wrong` or, if none is near, the choices.
///
/// ```
/// # use flambeau_analyser::suggest;
/// assert_eq!(suggest("radios", ["noise", "radius"]), "did you mean `radius`?");
/// assert_eq!(suggest("wind", ["noise", "radius"]), "the choices are `noise`, `radius`");
/// ```
pub fn suggest<S: AsRef<str>>(wrong: &str, candidates: impl IntoIterator<Item = S>) -> String {
    let candidates: Vec<S> = candidates.into_iter().collect();
    let wrong = wrong.to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&wrong, &name.to_lowercase());
    let names = || candidates.iter().map(AsRef::as_ref);
    match names().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        None => "there are none to choose from".into(),
        Some(nearest) if likeness(nearest) > 0.75 => format!("did you mean `{nearest}`?"),
        Some(nearest) if candidates.len() > LONGEST_LIST => format!("the nearest is `{nearest}`"),
        Some(_) => format!("the choices are `{}`", names().collect::<Vec<_>>().join("`, `")),
    }
}
