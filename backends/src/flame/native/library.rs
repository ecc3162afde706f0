//! A compiled model, loaded for one member: its globals are that member's own.

use std::ffi::{CString, c_char, c_int, c_uint, c_void};
use std::io::Write;
use std::marker::PhantomData;
use std::path::Path;
use std::sync::Mutex;
use std::{ptr, slice};

use flambeau_analyser::{Description, Scalar};
use flambeau_runtime::Error;

use super::globals::{ANCHOR, Globals};
use super::host::{HOST, Host};
use super::memory::Place;
use super::{Memory, crash};
use crate::flame::Options;
use crate::flame::build::{Built, unusable};
use crate::platform::c_library;

type Agent = *mut c_void;
type Message = *const u64;

/// `struct flame_view` of `flame.h`.
#[repr(C)]
pub(in crate::flame) struct View<'v> {
    board: *const u64,
    order: *const u32,
    count: c_uint,
    fetched: c_uint,
    lifetime: PhantomData<&'v ()>,
}

impl<'v> View<'v> {
    pub const EMPTY: Self = Self::new(&[], &[]);

    /// `order` holds numbers of messages on `board`.
    pub const fn new(board: &'v [u64], order: &'v [u32]) -> Self {
        let (board, count, order) = (board.as_ptr(), order.len() as c_uint, order.as_ptr());
        Self { board, order, count, fetched: 0, lifetime: PhantomData }
    }
}

/// The generated functions of one transition. They live as long as their [`Library`].
pub(in crate::flame) struct Routines {
    condition: Option<extern "C" fn(Agent) -> c_int>,
    call: Option<extern "C" fn(Agent, *const View<'_>) -> c_int>,
    pub readers: Vec<Reader>,
}

/// Those of one of its inputs.
pub(in crate::flame) struct Reader {
    filter: Option<extern "C" fn(Agent, Message, *const u32, c_uint, *mut u32) -> c_uint>,
    key: Option<extern "C" fn(Message) -> f64>,
    wish: Option<extern "C" fn(Agent) -> f64>,
    rank: Option<extern "C" fn(Message) -> f64>,
    place: Option<extern "C" fn(Message, *mut f64)>,
    bounds: Option<extern "C" fn(Agent, *mut f64)>,
}

impl Routines {
    pub fn takes(&self, agent: &Memory) -> bool {
        self.condition.is_none_or(|condition| condition(agent.pointer()) != 0)
    }

    /// Returns whether the agent dies. There is a view for each input.
    pub fn call(&self, agent: &Memory, views: &[View<'_>]) -> bool {
        assert!(views.len() >= self.readers.len());
        self.call.is_some_and(|call| call(agent.pointer(), views.as_ptr()) == 1)
    }
}

impl Reader {
    /// Replaces `passed` by those of `among` that pass. Returns false if there is no filter.
    pub fn filter(
        &self,
        agent: &Memory,
        board: &[u64],
        among: &[u32],
        passed: &mut Vec<u32>,
    ) -> bool {
        let Some(filter) = self.filter else { return false };
        passed.clear();
        passed.reserve(among.len());
        let (count, room) = (among.len() as c_uint, passed.as_mut_ptr());
        let kept = filter(agent.pointer(), board.as_ptr(), among.as_ptr(), count, room);
        // SAFETY: the filter has filled that many, which are no more than it was given.
        unsafe { passed.set_len(kept as usize) };
        true
    }

    /// A message can pass the filter only if this equals the agent's [`wish`](Self::wish).
    pub fn key(&self, message: &[u64]) -> Option<f64> {
        self.key.map(|key| key(message.as_ptr()))
    }

    pub fn wish(&self, agent: &Memory) -> Option<f64> {
        self.wish.map(|wish| wish(agent.pointer()))
    }

    /// What a sort puts in ascending order.
    pub fn rank(&self, message: &[u64]) -> Option<f64> {
        self.rank.map(|rank| rank(message.as_ptr()))
    }

    pub fn place(&self, message: &[u64]) -> [f64; 3] {
        let mut place = [0.0; 3];
        self.place.iter().for_each(|fill| fill(message.as_ptr(), place.as_mut_ptr()));
        place
    }

    /// The lowest and the highest corner of an agent's box.
    pub fn bounds(&self, agent: &Memory) -> [[f64; 3]; 2] {
        let mut bounds = [[0.0; 3]; 2];
        self.bounds.iter().for_each(|fill| fill(agent.pointer(), bounds.as_mut_ptr().cast()));
        bounds
    }
}

pub(in crate::flame) struct Library {
    handle: libloading::Library,
    /// The address and the size of the state of GSL's generator.
    generator: (usize, usize),
    pub globals: Globals,
}

impl Library {
    pub fn load(built: &Built, options: &Options, seed: u64) -> Result<Self, Error> {
        static SETTING_UP: Mutex<()> = Mutex::new(());
        let failed = |cause: &dyn std::fmt::Display| unusable(&built.folder, cause);
        // The system loads a file only once, so each member needs a copy.
        let mut copy =
            tempfile::NamedTempFile::new_in(&built.folder).map_err(|cause| failed(&cause))?;
        copy.write_all(&built.library).map_err(|cause| failed(&cause))?;
        let _alone = SETTING_UP.lock();
        crash::watch();
        // SAFETY: a model is trusted code.
        let handle = unsafe { libloading::Library::new(copy.path()) };
        let handle =
            handle.map_err(|error| failed(std::error::Error::source(&error).unwrap_or(&error)))?;
        let mut library = Self { handle, generator: (0, 0), globals: Globals::default() };

        let text = |path: Option<&Path>| {
            CString::new(path.map_or(&[][..], |it| it.as_os_str().as_encoded_bytes()))
        };
        let folder = options.out.as_ref().map(|folder| folder.join(""));
        let [input, output] =
            [&options.input, &folder].map(|path| text(path.as_deref()).unwrap_or_default());
        let connect =
            library.find::<extern "C" fn(&Host, *const c_char, *const c_char)>("flame_connect");
        connect.ok_or_else(|| failed(&"the library is not whole"))?(
            &HOST,
            input.as_ptr(),
            output.as_ptr(),
        );
        if options.spares_stdout {
            c_library::spare_stdout();
        }
        if let Some(start) =
            library.find::<extern "C" fn(u64, c_int, &mut usize) -> *mut u8>("flame_start_gsl")
        {
            let (is_keyed, mut bytes) = (options.rng == crate::flame::Rng::PerAgent, 0);
            library.generator =
                (start(seed, is_keyed.into(), &mut bytes).expose_provenance(), bytes);
        }
        let anchor = library.constants(&[]).as_ptr().expose_provenance();
        library.globals = Globals::new(anchor, built.symbols.as_deref().unwrap_or_default());
        Ok(library)
    }

    fn find<F: Copy>(&self, name: &str) -> Option<F> {
        // SAFETY: each caller in this file names the type that the generated C gives the symbol.
        unsafe { self.handle.get::<F>(name.as_bytes()) }.ok().map(|symbol| *symbol)
    }

    pub fn routines(&self, model: &Description) -> Vec<Routines> {
        let reader = |suffix: String| Reader {
            filter: self.find(&format!("flame_filter_{suffix}")),
            key: self.find(&format!("flame_key_{suffix}")),
            wish: self.find(&format!("flame_wish_{suffix}")),
            rank: self.find(&format!("flame_rank_{suffix}")),
            place: self.find(&format!("flame_place_{suffix}")),
            bounds: self.find(&format!("flame_box_{suffix}")),
        };
        let routines = |(id, function): (usize, &flambeau_analyser::Function)| Routines {
            condition: self.find(&format!("flame_condition_{id}")),
            call: self.find(&format!("flame_call_{id}")),
            readers: (0..function.inputs.len())
                .map(|input| reader(format!("{id}_{input}")))
                .collect(),
        };
        model.functions.iter().enumerate().map(routines).collect()
    }

    pub fn run_hook(&self, hook: &str) {
        self.find::<extern "C" fn()>(&format!("flame_{hook}")).iter().for_each(|hook| hook());
    }

    pub fn set_iteration(&self, step: u64) {
        self.find::<extern "C" fn(c_int)>("flame_set_iteration")
            .iter()
            .for_each(|set| set(step as c_int));
    }

    pub fn print(&self, is_error: bool, text: &[u8]) {
        c_library::write(is_error, text);
    }

    pub fn flush(&self) {
        c_library::flush();
    }

    fn constants(&self, types: &[Scalar]) -> &[*mut u8] {
        let table = self.find::<*const *mut u8>(ANCHOR).expect("every model has them");
        // SAFETY: the generated table has an address for each constant.
        unsafe { slice::from_raw_parts(table, types.len()) }
    }

    /// `types` are those of all constants. No function may be running.
    pub fn read_constants(&self, types: &[Scalar]) -> Vec<u64> {
        self.constants(types).iter().zip(types).map(|(&place, &ty)| Place(place).load(ty)).collect()
    }

    pub fn write_constants(&mut self, types: &[Scalar], values: &[u64]) {
        let all = self.constants(types).iter().zip(types).zip(values);
        all.for_each(|((&place, &ty), &raw)| Place(place).store(ty, raw));
    }

    /// No function may be running.
    pub fn generator(&self) -> Vec<u8> {
        let (address, bytes @ 1..) = self.generator else { return Vec::new() };
        // SAFETY: GSL has said that its state lies there, and nothing frees it.
        unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(address), bytes) }.into()
    }

    /// Returns whether `state` fits the generator.
    pub fn restore_generator(&mut self, state: &[u8]) -> bool {
        let (address, bytes) = self.generator;
        if state.len() == bytes && bytes > 0 {
            // SAFETY: as in `generator`.
            unsafe { ptr::copy(state.as_ptr(), ptr::with_exposed_provenance_mut(address), bytes) };
        }
        state.len() == bytes
    }
}
