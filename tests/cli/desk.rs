//! A folder in which to run the program.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::thread;
use std::time::{Duration, Instant};

use flambeau::Model;
use serde_json::Value;
use tempfile::TempDir;

/// `agents`, or fewer for a model whose agents are large or have many cells each.
pub fn agents_for(model: &Model, agents: u64) -> u64 {
    match model.name() {
        "marriage" | "stupidmodel" => agents.min(500),
        "heatbugs" => agents.min(2000),
        _ => agents,
    }
}

/// The arguments that name a model with about this many agents.
pub fn sized(model: &Model, agents: u64) -> String {
    format!("{} --set agents={}", model.name(), agents_for(model, agents))
}

/// An empty folder to run commands in.
pub struct Desk(TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// A desk with the XMML model `market/model.xml`, which has a nested model and no `memoryAccess`.
    pub fn with_market() -> Self {
        let desk = Self::new();
        desk.write("market/model.xml", include_str!("../data/flame/market/model.xml"));
        desk.write("market/life/model.xml", include_str!("../data/flame/market/life/model.xml"));
        desk
    }

    /// A desk with a copy of `tests/data/flame/<case>` as `model`.
    #[allow(dead_code, reason = "only the tests that run C need it")]
    pub fn with_case(case: &str) -> Self {
        let (desk, source) =
            (Self::new(), format!("{}/tests/data/flame/{case}", env!("CARGO_MANIFEST_DIR")));
        for file in desk.files(&source) {
            desk.write(&format!("model/{file}"), fs::read(Path::new(&source).join(&file)).unwrap());
        }
        desk
    }

    /// Every file under `folder`, by its path from there.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let (mut unvisited, mut files) = (vec![self.path(folder)], Vec::new());
        while let Some(path) = unvisited.pop() {
            match fs::read_dir(&path) {
                Ok(entries) => unvisited.extend(entries.map(|entry| entry.unwrap().path())),
                Err(_) if path.exists() => {
                    files.push(path.strip_prefix(self.path(folder)).unwrap().display().to_string())
                }
                Err(_) => {}
            }
        }
        files.sort();
        files
    }

    /// Every file under `folder` with its content.
    pub fn contents(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let names = self.files(folder).into_iter();
        names.map(|name| (name.clone(), fs::read(self.path(folder).join(name)).unwrap())).collect()
    }

    /// The same, but for the checkpoints and the report.
    pub fn results(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let mut all = self.contents(folder);
        all.retain(|(name, _)| !name.starts_with("checkpoints") && name != "report.json");
        all
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_flambeau"));
        command.args(arguments.split_whitespace()).current_dir(self.0.path());
        command.env("FLAMBEAU_CACHE", self.path("cache"));
        command
    }

    pub fn output(&self, arguments: &str) -> Output {
        self.command(arguments).output().unwrap()
    }

    /// The standard output of a command that must succeed.
    #[track_caller]
    pub fn print(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        assert!(
            output.status.success(),
            "{arguments}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        String::from_utf8(output.stdout).unwrap()
    }

    /// The standard error of a command that must succeed.
    #[track_caller]
    pub fn warnings(&self, arguments: &str) -> String {
        let output = self.output(arguments);
        let errors = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{arguments}: {errors}");
        errors
    }

    #[track_caller]
    pub fn json(&self, arguments: &str) -> Value {
        self.print(arguments).parse().unwrap()
    }

    #[track_caller]
    pub fn digest(&self, arguments: &str) -> String {
        self.json(&format!("run {arguments} --json"))["digest"].as_str().unwrap().into()
    }

    /// Checks that a command is turned down as bad input, in one paragraph that has all `parts`.
    #[track_caller]
    pub fn assert_refused(&self, arguments: &str, parts: &[&str]) {
        let output = self.output(arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(
            (output.status.code(), output.stdout.len()),
            (Some(2), 0),
            "{arguments}: {message}"
        );
        assert!(message.starts_with("error: ") && message.lines().count() == 1, "{message}");
        assert_contains(&message, parts);
    }
}

#[track_caller]
pub fn assert_contains(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in: {text}");
}

/// An example, which `cargo test` builds.
pub fn example(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_BIN_EXE_flambeau")).with_file_name("examples").join(name);
    assert!(path.exists(), "build it with `cargo build --all-features --example {name}`");
    path
}

/// `tests/ranks/program.rs`.
pub fn program() -> PathBuf {
    example("rank_faults")
}

/// Two replicates of two sizes of each model.
pub fn campaign_of(models: &[Model]) -> String {
    let runs = models.iter().map(|model| {
        format!(
            "[[runs]]\nmodel = '{}'\nreplicates = 2\nsweep = {{ agents = [8, 90] }}\n",
            model.name()
        )
    });
    format!("steps = 40\n{}", runs.collect::<String>())
}

/// Waits for what another process must bring about, and fails where a hang would be.
#[track_caller]
pub fn wait_for(holds: impl Fn() -> bool) {
    let deadline = Instant::now() + Duration::from_secs(120);
    while !holds() {
        assert!(Instant::now() < deadline, "what this waits for never happens");
        thread::sleep(Duration::from_millis(5));
    }
}

pub fn signal(process: u32, name: &str) {
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -{name} {process}")])
            .status()
            .unwrap()
            .success()
    );
}
