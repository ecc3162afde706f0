//! Moves bytes with MPI's non-blocking sends and receives, and nothing else of it.
#![expect(unsafe_code, reason = "a request outlives the call that starts it, and changes threads")]

use std::collections::VecDeque;
use std::mem::ManuallyDrop;
use std::slice;

use flambeau_runtime::{Error, Team, Transport};
use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::{Request, StaticScope};
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};
use parking_lot::{Mutex, MutexGuard};

use super::Launch;

/// MPI counts with 32 bits.
const LARGEST_MESSAGE: usize = 1 << 30;

pub(super) fn start(launch: Launch) -> Result<(Team, ManuallyDrop<Universe>), Error> {
    let refuse =
        |fault: &str| Error::Input(format!("cannot run on {} ranks: {fault}", launch.ranks));
    let (universe, granted) = mpi::initialize_with_threading(Threading::Serialized)
        .ok_or_else(|| refuse("MPI has been started already"))?;
    let universe = ManuallyDrop::new(universe);
    let [rank, ranks] =
        [universe.world().rank(), universe.world().size()].map(|number| number as usize);
    if ranks != launch.ranks {
        return Err(refuse(&format!(
            "MPI sees {ranks}; start it with the `mpirun` of the MPI that it was built with, or with `srun --mpi=pmix`"
        )));
    } else if granted < Threading::Serialized {
        return Err(refuse(
            "this MPI cannot be called from several threads; use one that has MPI_THREAD_SERIALIZED",
        ));
    }
    Ok((Team::new(Mpi { rank, ranks, flights: Mutex::default() }), universe))
}

/// A send or a receive that is under way.
struct Flight {
    /// None once it is done. One that is dropped before is left to the exit of the process, and so
    /// is its buffer.
    request: Option<ManuallyDrop<Request<'static, [u8]>>>,
    buffer: ManuallyDrop<Vec<u8>>,
    peer: usize,
}

// SAFETY: MPI_THREAD_SERIALIZED lets any thread test a request, and every call is under one lock.
unsafe impl Send for Flight {}

impl Flight {
    fn start(
        peer: usize,
        buffer: Vec<u8>,
        begin: impl FnOnce(&'static mut [u8]) -> Request<'static, [u8]>,
    ) -> Self {
        let mut buffer = ManuallyDrop::new(buffer);
        // SAFETY: the vector is neither read, changed nor freed until the request is done.
        let bytes = unsafe { slice::from_raw_parts_mut(buffer.as_mut_ptr(), buffer.len()) };
        Self { request: Some(ManuallyDrop::new(begin(bytes))), buffer, peer }
    }

    fn is_done(&mut self) -> bool {
        self.request = self.request.take().and_then(|request| {
            ManuallyDrop::into_inner(request).test().err().map(ManuallyDrop::new)
        });
        self.request.is_none()
    }

    /// Only once it is done.
    fn land(self) -> (usize, Vec<u8>) {
        assert!(self.request.is_none());
        (self.peer, ManuallyDrop::into_inner(self.buffer))
    }
}

#[derive(Default)]
struct Flights {
    sends: Vec<Flight>,
    /// They are handed out in this order, which keeps that of each sender.
    receives: VecDeque<Flight>,
}

struct Mpi {
    rank: usize,
    ranks: usize,
    flights: Mutex<Flights>,
}

impl Mpi {
    fn lock(&self) -> MutexGuard<'_, Flights> {
        self.flights.lock()
    }
}

impl Transport for Mpi {
    fn rank(&self) -> usize {
        self.rank
    }

    fn ranks(&self) -> usize {
        self.ranks
    }

    fn largest_message(&self) -> usize {
        LARGEST_MESSAGE
    }

    fn send(&self, to: usize, bytes: Vec<u8>) {
        let mut flights = self.lock();
        let world = SimpleCommunicator::world();
        flights.sends.push(Flight::start(to, bytes, |bytes| {
            world.process_at_rank(to as i32).immediate_send(StaticScope, &*bytes)
        }));
    }

    fn receive(&self) -> Option<(usize, Vec<u8>)> {
        let mut flights = self.lock();
        while let Some((message, status)) =
            SimpleCommunicator::world().any_process().immediate_matched_probe()
        {
            let (from, room) = (
                status.source_rank() as usize,
                vec![0; status.count(u8::equivalent_datatype()) as usize],
            );
            flights.receives.push_back(Flight::start(from, room, |room| {
                message.immediate_matched_receive_into(StaticScope, room)
            }));
        }
        flights.receives.pop_front_if(Flight::is_done).map(Flight::land)
    }

    /// A receive that has begun may also need this rank's calls, before its sender can go on.
    fn has_sent_all(&self) -> bool {
        let mut flights = self.lock();
        flights.sends.extract_if(.., Flight::is_done).for_each(|flight| _ = flight.land());
        flights.sends.is_empty() && flights.receives.is_empty()
    }
}
