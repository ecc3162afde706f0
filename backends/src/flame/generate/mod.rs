//! Writes the C that a model's own files include and are linked with.

mod api;
mod header;
mod rules;
mod spelling;

use flambeau_analyser::Description;

use super::layout::Layout;
pub(super) use rules::{HOOKS, equality};
pub(super) use spelling::word;

pub(super) const HEADER: &str = "header.h";
/// Holds the model's conditions, filters and inline code, so it is analysed as its own files are.
pub(super) const RULES: &str = "flame_rules.c";
/// The other files to compile.
pub(super) const SUPPORT: [&str; 2] = ["flame_api.c", "flame_support.c"];
pub(super) const GSL_SUPPORT: &str = "flame_gsl.c";

/// The name and text of each file.
pub(super) fn files(model: &Description, layout: &Layout) -> Vec<(String, String)> {
    let common = [
        ("flame.h", include_str!("flame.h").into()),
        ("arrays.h", include_str!("arrays.h").into()),
        ("mboard.h", String::new()),
        (HEADER, header::common(model, layout)),
        (RULES, rules::source(model, layout)),
        (SUPPORT[0], api::source(model, layout)),
        (SUPPORT[1], include_str!("support.c").into()),
        (GSL_SUPPORT, include_str!("gsl.c").into()),
    ];
    let own = model
        .agents
        .iter()
        .map(|agent| (format!("{}_agent_header.h", agent.name), header::of_agent(agent)));
    common.into_iter().map(|(name, text)| (name.into(), text)).chain(own).collect()
}

/// Appends a line of C.
macro_rules! emit {
    ($text:expr, $($format:tt)*) => {{
        $text += &format!($($format)*);
        $text.push('\n');
    }};
}
use emit;
