//! Output, as the runtime hands it to a back end.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Mutex};

use flambeau::prelude::*;
use flambeau::{
    Error, Output, Run, Setup, Simulation, Snapshot, SnapshotWriter, Values, run_serially,
};

use crate::common::wait_until;
use crate::members::walkers;
use crate::{shuffled, slots};

type Columns = BTreeMap<usize, Values>;

/// Keeps the finished snapshots by step, after asking `gate` whether it may.
#[derive(Clone)]
struct Memory {
    finished: Arc<Mutex<BTreeMap<u64, Columns>>>,
    gate: Arc<dyn Fn(u64) -> Result<(), Error> + Send + Sync>,
}

struct Writer {
    memory: Memory,
    step: u64,
    columns: Mutex<Columns>,
}

impl Memory {
    fn new(gate: impl Fn(u64) -> Result<(), Error> + Send + Sync + 'static) -> Self {
        Self { finished: Arc::default(), gate: Arc::new(gate) }
    }

    fn steps(&self) -> Vec<u64> {
        self.finished.lock().unwrap().keys().copied().collect()
    }
}

impl Output for Memory {
    fn begin(&self, snapshot: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
        (self.gate)(snapshot.step)?;
        Ok(Box::new(Writer {
            memory: self.clone(),
            step: snapshot.step,
            columns: Mutex::default(),
        }))
    }
}

impl SnapshotWriter for Writer {
    fn column(&self, variable: usize, values: Values) -> Result<(), Error> {
        assert!(self.columns.lock().unwrap().insert(variable, values).is_none());
        Ok(())
    }

    fn finish(&self) -> Result<(), Error> {
        self.memory
            .finished
            .lock()
            .unwrap()
            .insert(self.step, self.columns.lock().unwrap().clone());
        Ok(())
    }
}

#[test]
fn a_snapshot_holds_the_state_after_its_step_in_the_order_of_the_ids() {
    for scheduler in [slots(1), shuffled(1), shuffled(2)] {
        let memory = Memory::new(|_| Ok(()));
        let mut simulation = Simulation::new(&walkers(), &scheduler, Setup::new()).unwrap();
        simulation.run(Run::until(0).output(&memory)).unwrap();
        simulation.run(Run::until(19).output(&memory).every(8)).unwrap();
        assert_eq!(memory.steps(), [0, 8, 16, 19]);
        for (&step, columns) in memory.finished.lock().unwrap().iter() {
            let serial = run_serially(&walkers(), Setup::new(), step).unwrap();
            let expected =
                ["id", "x", "y", "met"].map(|name| serial.values("walker", name).unwrap());
            assert_eq!(columns.values().cloned().collect::<Vec<_>>(), expected);
        }
    }
}

#[test]
fn a_run_that_is_stopped_early_writes_its_last_step() {
    let memory = Memory::new(|_| Ok(()));
    let mut simulation = Simulation::new(&walkers(), &slots(2), Setup::new()).unwrap();
    let stop = |step| if step == 5 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    simulation.run(Run::until(100).output(&memory).every(2).after_step(stop)).unwrap();
    assert_eq!((simulation.step(), memory.steps()), (5, vec![2, 4, 5]));
}

#[test]
fn a_failed_write_ends_the_run() {
    let memory =
        Memory::new(|step| if step == 3 { Err(Error::Output("disk full".into())) } else { Ok(()) });
    for last in [3, 1 << 40] {
        let mut simulation = Simulation::new(&walkers(), &slots(2), Setup::new()).unwrap();
        let error = simulation.run(Run::until(last).output(&memory).every(1)).unwrap_err();
        assert_eq!((error.to_string(), memory.steps()), ("disk full".into(), vec![1, 2]));
    }
}

#[test]
fn output_overlaps_later_steps_and_holds_them_back_when_it_lags() {
    static FINISHED: AtomicU64 = AtomicU64::new(0);
    let memory = Memory::new(|step| {
        // The next step must run while this one is unwritten, and the one after that must not.
        wait_until(|| FINISHED.load(SeqCst) >= (step + 1).min(6));
        std::thread::sleep(std::time::Duration::from_millis(20));
        assert!(FINISHED.load(SeqCst) <= step + 1);
        Ok(())
    });
    let note = |step| {
        FINISHED.store(step, SeqCst);
        ControlFlow::Continue(())
    };
    let mut simulation = Simulation::new(&walkers(), &slots(1), Setup::new()).unwrap();
    simulation.run(Run::until(6).output(&memory).every(1).after_step(note)).unwrap();
    assert_eq!(memory.steps(), [1, 2, 3, 4, 5, 6]);
}

#[test]
fn a_column_is_written_as_soon_as_its_last_version_exists() {
    static WRITTEN: Mutex<Vec<(usize, Values)>> = Mutex::new(Vec::new());

    #[derive(Agent)]
    struct Clerk {
        early: u64,
        late: u64,
    }

    #[function(Clerk)]
    fn begin(early: &mut u64) {
        *early = 7;
    }

    #[function(Clerk)]
    fn linger(early: &u64, late: &mut u64) {
        wait_until(|| WRITTEN.lock().unwrap().contains(&(1, Values::of(&[7_u64]))));
        *late = *early;
    }

    struct Ledger;

    impl Output for Ledger {
        fn begin(&self, _: &Snapshot<'_>) -> Result<Box<dyn SnapshotWriter>, Error> {
            Ok(Box::new(Self))
        }
    }

    impl SnapshotWriter for Ledger {
        fn column(&self, variable: usize, values: Values) -> Result<(), Error> {
            WRITTEN.lock().unwrap().push((variable, values));
            Ok(())
        }

        fn finish(&self) -> Result<(), Error> {
            Ok(())
        }
    }

    let model = Model::builder::<()>("office")
        .agents(|()| 1, |_, (), _| Clerk { early: 0, late: 0 })
        .then(begin)
        .then(linger);
    Simulation::new(&model.build(), &slots(2), Setup::new())
        .unwrap()
        .run(Run::until(1).output(&Ledger))
        .unwrap();
    assert_eq!(WRITTEN.lock().unwrap().last(), Some(&(2, Values::of(&[7_u64]))));
}
