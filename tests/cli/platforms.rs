//! Only the `platform` modules know which system they are built for.

use crate::Desk;

const SOURCES: [&str; 7] = [
    "analyser/src",
    "backends/src",
    "examples",
    "models/src",
    "runtime/macros/src",
    "runtime/src",
    "src",
];
const PLATFORM_MODULES: [&str; 2] = ["backends/src/platform/", "runtime/src/platform/"];
/// What stands for a call, a path or a condition that some system lacks.
const MARKS: &str = "::os:: {os:: ,os:: libc rustix nix:: signal_hook extern\"C\"{ \"/proc \"/sys \"/dev \"/tmp \
    \"/etc \"/bin \"/usr \"sh\" (unix ,unix (windows ,windows target_os target_family target_env \
    target_vendor flambeau_portable";
/// Standard C has these.
const EVERYWHERE: [&str; 4] =
    ["libc::calloc", "libc::free", "signal_hook::consts::SIGTERM", "glibc"];

/// The lines of Rust that name any of [`MARKS`] outside comments.
fn bound_to_a_system(code: &str) -> Vec<&str> {
    let is_bound = |line: &&str| {
        let bare = EVERYWHERE.iter().fold(line.replace(' ', ""), |it, name| it.replace(name, ""));
        !bare.starts_with("//") && MARKS.split(' ').any(|mark| bare.contains(mark))
    };
    code.lines().filter(is_bound).collect()
}

#[test]
fn no_other_module_names_what_a_system_may_lack() {
    let (desk, mut found) = (Desk::new(), Vec::new());
    for folder in SOURCES {
        let root = format!("{}/{folder}", env!("CARGO_MANIFEST_DIR"));
        for file in desk.files(&root).iter().filter(|file| file.ends_with(".rs")) {
            let code = desk.read(&format!("{root}/{file}"));
            let lines = bound_to_a_system(&code).into_iter();
            found.extend(lines.map(|line| format!("{folder}/{file}: {line}")));
        }
    }
    for module in PLATFORM_MODULES {
        assert!(found.iter().any(|line| line.starts_with(module)), "nothing is found in {module}");
        found.retain(|line| !line.starts_with(module));
    }
    assert!(found.is_empty(), "move these into a platform module: {found:#?}");
}

#[test]
fn the_search_finds_calls_paths_and_conditions() {
    let bound = [
        "use std::os::unix::ffi::OsStrExt;",
        "use std::{io, os::fd::AsRawFd};",
        "libc::sigaction(signal, &own, &mut earlier);",
        "unsafe extern \"C\" {",
        "flag::register(signal_hook::consts::SIGHUP, flag)?;",
        "fs::read_to_string(\"/proc/self/status\")",
        "#[cfg(any(test, unix))]",
    ];
    let free = "// as libc::qsort does\nlibc::free(array);\nextern \"C\" fn rand() -> c_int {";
    assert_eq!(bound_to_a_system(&format!("{}\n{free}", bound.join("\n"))), bound);
}
