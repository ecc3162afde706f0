//! The runtime's modules lie on floors, and imports go down only.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

/// From the bottom up. A module may use those before it, and no other.
const FLOORS: [&[&str]; 7] = [
    &["platform", "locking", "panics", "simd", "arithmetic"],
    &["scheduler", "error", "ranks", "random"],
    &["storage", "geometry"],
    &["channel"],
    &["model", "device", "handles", "patterns"],
    &["coupling", "simulation"],
    &["typed", "c"],
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths = paths.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|ending| ending == "rs")).collect()
}

/// Names and single marks, without comments.
fn tokens(code: &str) -> Vec<&str> {
    let is_mark = |letter: char| !letter.is_alphanumeric() && letter != '_';
    let lines = code.lines().filter(|line| !line.trim_start().starts_with("//"));
    let pieces = lines.flat_map(|line| line.split_inclusive(is_mark));
    let tokens =
        pieces.flat_map(|it| <[&str; 2]>::from(it.split_at(it.trim_end_matches(is_mark).len())));
    tokens.filter(|token| !token.trim().is_empty()).collect()
}

/// The first name of each path in what follows a `::`.
fn heads<'t>(tokens: &[&'t str]) -> Vec<&'t str> {
    if tokens[0] != "{" {
        return vec![tokens[0]];
    }
    let (mut depth, mut heads) = (0, Vec::new());
    for pair in tokens.windows(2) {
        depth += i32::from(pair[0] == "{") - i32::from(pair[0] == "}");
        match (depth, pair) {
            (0, _) => break,
            (1, ["{" | ",", name]) if *name != "}" => heads.push(*name),
            _ => {}
        }
    }
    heads
}

/// What a file that is `depth` modules below the crate's root takes from that root.
fn imports(code: &str, depth: usize) -> Vec<&str> {
    // For each open brace, whether it is that of a module.
    let (tokens, mut braces, mut names) = (tokens(code), Vec::new(), Vec::new());
    for at in 0..tokens.len() {
        let (before, rest) = tokens.split_at(at);
        let supers = rest.chunks(3).take_while(|step| *step == ["super", ":", ":"]).count();
        match rest {
            ["crate" | "flambeau", ":", ":", path @ ..] => names.extend(heads(path)),
            ["{", ..] => braces.push(matches!(before, [.., "mod", _])),
            ["}", ..] => drop(braces.pop()),
            _ if supers == depth + braces.iter().filter(|is_module| **is_module).count() => {
                names.extend(heads(&rest[3 * supers..]));
            }
            _ => {}
        }
    }
    names
}

/// For each name that the crate's root exports, the module that it comes from.
fn homes(root: &str) -> BTreeMap<&str, &str> {
    let top = root.split("pub mod dynamic").next().unwrap();
    let lists = top.split("pub use ").skip(1).map(|list| tokens(list.split(';').next().unwrap()));
    let homes =
        lists.flat_map(|list| heads(&list[3..]).into_iter().map(move |name| (name, list[0])));
    homes.chain([("with_numbers", "storage")]).collect()
}

fn height(module: &str) -> usize {
    let height = FLOORS.concat().iter().position(|known| *known == module);
    height.unwrap_or_else(|| panic!("give `{module}` a place in FLOORS"))
}

/// What the file at `path` below `src` uses of the modules above its own.
fn upward<'c>(path: &Path, code: &'c str, homes: &BTreeMap<&str, &str>) -> Vec<&'c str> {
    let own = Path::new(path.iter().next().unwrap()).file_stem().unwrap().to_str().unwrap();
    let mut names = imports(code, path.iter().count() - usize::from(path.ends_with("mod.rs")));
    // The macros' code names the handles.
    names.retain(|name| match homes.get(name).copied().unwrap_or(name) {
        "flambeau_macros" => height("handles") > height(own),
        "math" => false,
        home => height(home) > height(own),
    });
    names
}

const ROOT: &str = include_str!("../src/lib.rs");

#[test]
fn no_module_uses_one_above_it() {
    let (source, homes) = (Path::new(env!("CARGO_MANIFEST_DIR")).join("src"), homes(ROOT));
    let (files, mut faults) = (sources(&source), Vec::new());
    for file in files.iter().filter(|file| !file.ends_with("lib.rs")) {
        let (path, code) = (file.strip_prefix(&source).unwrap(), fs::read_to_string(file).unwrap());
        let names = upward(path, &code, &homes).into_iter();
        faults.extend(names.map(|name| format!("{} uses `{name}`", path.display())));
    }
    assert!(files.len() > 100 && faults.is_empty(), "{faults:#?}");
}

#[test]
fn the_check_finds_every_way_up() {
    let code = "
        /// See [`crate::Setup`].
        use crate::{Error, model::{Call, Kernel}, World};
        use super::super::device::Heap;
        use super::buckets::Buckets;
        fn run(_: crate::storage::Table) -> crate::typed::Function {}
    ";
    let found = upward(Path::new("channel/claims.rs"), code, &homes(ROOT));
    assert_eq!(found, ["model", "World", "device", "typed"]);
}
