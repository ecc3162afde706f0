//! Collects commands, and submits them together when the host needs a result.

use std::any::TypeId;
use std::collections::HashMap;
use std::mem;
use std::ops::Range;
use std::sync::{Arc, LazyLock, Mutex};

use flambeau_analyser::TaskKind;

use super::heap::{Block, Heap};
use super::shader::{
    FIXED_ARGUMENTS, Kernel, Mirrored, THREADS, Val, argument, fill, record, store,
};
use super::{Adapter, Command, Facts, GpuUsage, Memory, Shader};
use crate::locking::lock;

/// Why the device cannot go on.
pub(crate) struct Fault {
    /// The task whose kernel failed, and the id of the agent, if it was one.
    pub culprit: Option<(TaskKind, Option<u64>)>,
    pub cause: String,
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self { culprit: None, cause }
    }
}

pub(super) struct Queue {
    facts: Facts,
    memory: Box<dyn Memory>,
    heap: Heap,
    commands: Vec<Command>,
    launches: Vec<(Arc<Shader>, TaskKind)>,
    /// What the next kernels are part of.
    pub task: TaskKind,
    pub usage: GpuUsage,
}

impl Queue {
    pub fn new(adapter: &dyn Adapter) -> Result<Self, String> {
        let facts = adapter.facts().clone();
        Ok(Self {
            memory: adapter.open()?,
            heap: Heap::new(facts.most_words),
            commands: Vec::new(),
            launches: Vec::new(),
            task: TaskKind::Barrier(0),
            usage: GpuUsage { adapter: facts.name.clone(), ..GpuUsage::default() },
            facts,
        })
    }

    /// Its content is left from earlier blocks.
    pub fn allocate(&mut self, words: u64) -> Result<Block, Fault> {
        self.heap.take(words).ok_or_else(|| {
            let [wanted, most] = [words, self.facts.most_words.into()].map(|words| words as f64 * 4e-6);
            let name = &self.facts.name;
            format!("the memory of `{name}` is exhausted: {wanted:.1} MB more do not fit in the {most:.1} MB that a run can address; use fewer agents, more ranks, or `--device cpu`").into()
        })
    }

    /// Items of `stride` words. The first word of each counts from `first` in steps of `step`.
    pub fn numbered(
        &mut self,
        items: u64,
        stride: u32,
        [first, step]: [u32; 2],
    ) -> Result<Block, Fault> {
        let block = self.allocate(items * u64::from(stride))?;
        self.routine(
            items as u32,
            0,
            [block.address, stride, first, step],
            |item, [address, stride, first, step]| {
                store(address + item * stride, first + item * step);
            },
        );
        Ok(block)
    }

    pub fn zeros(&mut self, words: u64) -> Result<Block, Fault> {
        self.numbered(words, 1, [0, 0])
    }

    pub fn send(&mut self, words: Vec<u32>) -> Result<Block, Fault> {
        let block = self.allocate(words.len() as u64)?;
        self.write(block.address, words);
        Ok(block)
    }

    pub fn write(&mut self, address: u32, words: Vec<u32>) {
        self.usage.bytes_sent += 4 * words.len() as u64;
        self.commands.extend((!words.is_empty()).then_some(Command::Write { address, words }));
    }

    pub fn launch(&mut self, threads: u32, shader: &Arc<Shader>, mut arguments: Vec<u32>) {
        let most = self.facts.most_workgroups.min(u32::MAX / THREADS) * THREADS;
        for first in (0..threads).step_by(most as usize) {
            self.launches.push((shader.clone(), self.task));
            arguments[..FIXED_ARGUMENTS].copy_from_slice(&[
                first,
                threads,
                self.launches.len() as u32,
            ]);
            let workgroups = (threads - first).min(most).div_ceil(THREADS);
            self.commands.push(Command::Run {
                shader: shader.clone(),
                arguments: arguments.clone(),
                workgroups,
            });
        }
    }

    /// Launches a kernel of the framework's. It is recorded once for each `variant`, which must
    /// stand for all that `body` captures.
    pub fn routine<A: Mirrored, F: FnOnce(Val<u32>, A::Symbolic) + 'static>(
        &mut self,
        threads: u32,
        variant: usize,
        arguments: A,
        body: F,
    ) {
        static RECORDED: LazyLock<Mutex<HashMap<(TypeId, usize), Kernel>>> =
            LazyLock::new(Mutex::default);
        let mut recorded = lock(&RECORDED);
        let kernel = recorded
            .entry((TypeId::of::<F>(), variant))
            .or_insert_with(|| record(|thread| body(thread, argument(arguments))));
        let mut words = kernel.arguments.clone();
        fill(arguments, &mut words[FIXED_ARGUMENTS..]);
        self.launch(threads, &kernel.shader, words);
    }

    /// Submits all commands, and then reads runs of words.
    pub fn read(&mut self, runs: impl IntoIterator<Item = Range<u32>>) -> Result<Vec<u32>, Fault> {
        let runs = runs.into_iter().filter(|run| !run.is_empty());
        self.commands
            .extend(runs.map(|run| Command::Read { address: run.start, words: run.len() as u32 }));
        if self.commands.is_empty() {
            return Ok(Vec::new());
        }
        let (commands, launches) = (mem::take(&mut self.commands), mem::take(&mut self.launches));
        let outcome = self.memory.execute(self.heap.extent, &commands)?;
        self.usage.submissions += 1;
        self.usage.kernels += launches.len() as u64;
        self.usage.bytes_fetched += 4 * outcome.words.len() as u64;
        let [launch @ (1..), fault, low, high] = outcome.alarm else { return Ok(outcome.words) };
        let (shader, task) = &launches[launch as usize - 1];
        let id = Some(u64::from(high) << 32 | u64::from(low)).filter(|&id| id != u64::MAX);
        Err(Fault {
            culprit: Some((*task, id)),
            cause: format!("on the GPU, {}", shader.faults[fault as usize]),
        })
    }
}

impl Block {
    pub fn all(&self) -> Range<u32> {
        self.address..self.address + self.words
    }

    pub fn last(&self) -> Range<u32> {
        self.address + self.words - 1..self.address + self.words
    }
}
