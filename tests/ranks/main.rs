//! The program under the real `mpirun`, on this machine.

mod c_models;
mod costs;
#[path = "../cli/desk.rs"]
#[allow(dead_code, reason = "the tests of the command line use the rest")]
mod desk;
mod failures;
mod files;
mod flame;
mod random_resumes;
mod resuming;
mod same_bits;

use std::fs;
use std::path::Path;
use std::process::{Child, Command};

use desk::{Desk, assert_contains, program, sized};
use serde_json::Value;

const FLAMBEAU: &str = env!("CARGO_BIN_EXE_flambeau");

#[derive(Clone, Copy, Debug)]
enum Network {
    SharedMemory,
    Tcp,
}

impl Desk {
    fn launcher(&self, network: Network) -> Command {
        let mut command = Command::new("mpirun");
        command
            .args("--allow-run-as-root --oversubscribe --timeout 240".split(' '))
            .current_dir(self.path(""));
        let btl = if matches!(network, Network::Tcp) { "self,tcp" } else { "self,vader" };
        for (name, value) in [
            ("plm", "isolated"),
            ("pml", "ob1"),
            ("btl", btl),
            ("oob_tcp_if_include", "lo"),
            ("btl_tcp_if_include", "lo"),
            ("hwloc_base_binding_policy", "none"),
            ("mpi_yield_when_idle", "1"),
        ] {
            command.env(format!("OMPI_MCA_{name}"), value);
        }
        // Launchers that start at the same moment race for one session folder.
        command.env("OMPI_MCA_orte_tmpdir_base", self.path(""));
        command.env("FLAMBEAU_CACHE", self.path("cache"));
        command
    }

    fn mpirun(
        &self,
        network: Network,
        ranks: usize,
        program: impl AsRef<Path>,
        arguments: &str,
    ) -> Command {
        let mut command = self.launcher(network);
        command
            .args(["-np", &ranks.to_string()])
            .arg(program.as_ref())
            .args(arguments.split_whitespace());
        command
    }

    /// The report of `flambeau run ARGUMENTS` on some ranks.
    #[track_caller]
    fn on_ranks(&self, ranks: usize, arguments: &str) -> Value {
        report(&mut self.mpirun(
            Network::SharedMemory,
            ranks,
            FLAMBEAU,
            &format!("run {arguments} --json"),
        ))
    }
}

#[track_caller]
fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// It parses only if one rank alone has printed.
#[track_caller]
fn report(command: &mut Command) -> Value {
    succeed(command).parse().unwrap()
}

fn per_rank(report: &Value, key: &str) -> Vec<u64> {
    report["per_rank"].as_array().unwrap().iter().map(|rank| rank[key].as_u64().unwrap()).collect()
}

/// The ids of the processes that a launcher has started.
fn ranks_of(launcher: &Child) -> Vec<u32> {
    let threads = fs::read_dir(format!("/proc/{}/task", launcher.id())).unwrap();
    let ids: String = threads
        .map(|thread| fs::read_to_string(thread.unwrap().path().join("children")).unwrap())
        .collect();
    ids.split_whitespace().map(|id| id.parse().unwrap()).collect()
}
