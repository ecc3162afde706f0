//! All that the runtime asks of a GPU: one memory of 32-bit words, and kernels that run in order.

use std::sync::Arc;

use super::Shader;

/// A GPU.
pub trait Adapter: Send + Sync {
    /// What it is, and what it can do.
    fn facts(&self) -> &Facts;
    /// An empty memory for one run.
    fn open(&self) -> Result<Box<dyn Memory>, String>;
}

/// What an [`Adapter`] is, and what it can do. Each has 64-bit integers.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Facts {
    /// Its name, for people.
    pub name: String,
    /// Whether the processor only imitates it.
    pub is_software: bool,
    /// Whether it computes with `f64`.
    pub has_f64: bool,
    /// The most words that a memory can have.
    pub most_words: u32,
    /// The most workgroups of one [`Command::Run`].
    pub most_workgroups: u32,
}

/// The memory of one run.
pub trait Memory: Send {
    /// Grows to at least `words`, carries out `commands` in order, and waits for their end.
    fn execute(&mut self, words: u32, commands: &[Command]) -> Result<Outcome, String>;
}

/// One thing that a [`Memory`] does. Addresses count words.
#[derive(Debug)]
#[expect(missing_docs, reason = "the names of the fields say it all")]
pub enum Command {
    /// Copies words from the host.
    Write { address: u32, words: Vec<u32> },
    /// Runs a kernel.
    Run { shader: Arc<Shader>, arguments: Vec<u32>, workgroups: u32 },
    /// Appends words to [`Outcome::words`].
    Read { address: u32, words: u32 },
}

/// What a [`Memory`] holds after some commands.
#[derive(Debug, Default)]
pub struct Outcome {
    /// The words of binding 1, which are zeros until a kernel fails.
    pub alarm: [u32; 4],
    /// All that was read, end to end.
    pub words: Vec<u32>,
}
