//! What the thread that runs a model's C knows of that call.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use flambeau_runtime::engine::Stream;
use flambeau_runtime::{Error, Failure, Random};

use super::journal::Journal;
use super::rand::Rand;

thread_local! {
    static CALL: RefCell<Option<Call>> = const { RefCell::new(None) };
    /// A signal handler can read this on any thread, as it needs no setting up.
    static IS_RUNNING: Cell<bool> = const { Cell::new(false) };
}

pub(super) enum Draws {
    /// The code has been found to make none.
    None,
    Shared(Box<Rand>),
    /// With the numbers of the running agent, once it has asked for any.
    Keyed(Stream, Option<Random>),
}

pub(in crate::flame) struct Call {
    pub task: Arc<str>,
    pub step: u64,
    pub journal: Journal,
    pub(super) draws: Draws,
    /// Whether its text waits in the journal for its turn.
    pub(super) defers_text: bool,
    /// For each agent type, the addresses of those that a hook can loop over.
    pub(super) roster: Vec<Vec<usize>>,
    /// The views that the running agent has shuffled itself.
    own_views: Vec<Vec<u32>>,
    agent: u64,
    fault: Option<String>,
}

impl Call {
    pub(super) fn new(task: Arc<str>, step: u64) -> Self {
        Self {
            task,
            step,
            journal: Journal::default(),
            draws: Draws::None,
            defers_text: false,
            roster: Vec::new(),
            own_views: Vec::new(),
            agent: 0,
            fault: None,
        }
    }

    /// Makes it this thread's call for the time of `code`.
    pub(super) fn around(self, code: impl FnOnce()) -> Self {
        CALL.set(Some(self));
        IS_RUNNING.set(true);
        code();
        IS_RUNNING.set(false);
        CALL.take().expect("nothing else takes it")
    }

    pub fn is_running() -> bool {
        IS_RUNNING.get()
    }

    /// Acts on this thread's call, if it has one.
    pub fn with<R>(action: impl FnOnce(&mut Self) -> R) -> Option<R> {
        CALL.with(|call| call.try_borrow_mut().ok()?.as_mut().map(action))
    }

    /// Returns false after a failure.
    pub(super) fn turn_to(&mut self, position: usize, agent: u64) -> bool {
        (self.journal.position, self.agent) = (position as u32, agent);
        if let Draws::Keyed(_, random) = &mut self.draws {
            *random = None;
        }
        self.own_views.clear();
        self.fault.is_none()
    }

    pub fn fail(&mut self, cause: &str) {
        self.fault.get_or_insert_with(|| cause.into());
    }

    pub(super) fn outcome(&mut self) -> Result<(), Error> {
        let failure = |cause| Failure::new(&*self.task, self.step, cause).into();
        self.fault.take().map(failure).map_or(Ok(()), Err)
    }

    /// 32 uniform bits of the running agent's own.
    pub fn bits(&mut self) -> u32 {
        let Draws::Keyed(stream, random) = &mut self.draws else {
            self.fail("it draws random numbers in a way that the analysis of its C has missed");
            return 0;
        };
        (random.get_or_insert_with(|| stream.of_agent(self.agent)).bits() >> 32) as u32
    }

    /// 31 bits, as `rand()` gives them.
    pub fn rand(&mut self) -> u32 {
        if let Draws::Shared(rand) = &mut self.draws { rand.draw() } else { self.bits() >> 1 }
    }

    pub(super) fn uniform(&mut self) -> f64 {
        f64::from(self.rand()) / 2_147_483_648.0
    }

    /// FLAME-I's, in which no message keeps its place.
    pub(super) fn shuffle(&mut self, all: &mut [u32]) {
        for last in (1..all.len()).rev() {
            all.swap(last, (f64::from(last as u32) * self.uniform()) as u32 as usize);
        }
    }

    /// The result stays where it is until the next agent's turn.
    pub fn shuffled(&mut self, mut view: Vec<u32>) -> &[u32] {
        self.shuffle(&mut view);
        self.own_views.push(view);
        &self.own_views[self.own_views.len() - 1]
    }

    pub fn srand(&mut self, seed: u32) {
        if let Draws::Shared(rand) = &mut self.draws {
            **rand = Rand::new(seed);
        }
    }

    /// Returns whether it has kept the text for later.
    pub fn keep_text(&mut self, is_error: bool, text: &[u8]) -> bool {
        self.defers_text.then(|| self.journal.print(is_error, text)).is_some()
    }

    /// 0 behind the last.
    pub fn address_at(&mut self, agent: usize, place: usize) -> usize {
        if self.roster.is_empty() {
            self.fail("it loops over agents, which only the hooks of START_END may do");
        }
        self.roster.get(agent).and_then(|all| all.get(place)).copied().unwrap_or(0)
    }
}
