//! The global and static variables of a loaded model, found by its library's table of symbols.

use std::collections::HashMap;
use std::{ptr, slice};

use object::read::elf::NativeElfFile;
use object::{Object, ObjectSection, ObjectSymbol, SectionKind, SymbolKind};
use xxhash_rust::xxh3::xxh3_128;

use crate::flame::CONSTANT_PREFIX;

/// The exported variable from which all others are found.
pub(super) const ANCHOR: &str = "flame_constants";

/// A variable, as the compiler has laid it out.
#[derive(Clone, Debug)]
pub(in crate::flame) struct Symbol {
    pub name: String,
    /// How many before it have that name.
    pub rank: usize,
    /// From the anchor.
    offset: isize,
    size: usize,
}

/// The variables of `library` that a model can change, and that no table holds. `None` if it has
/// been stripped of its symbols.
pub(in crate::flame) fn symbols(library: &[u8]) -> Option<Vec<Symbol>> {
    let file = NativeElfFile::parse(library).ok()?;
    let (anchor, mut counts) = (file.symbol_by_name(ANCHOR)?.address(), HashMap::new());
    // `strip -x` leaves the exported symbols alone.
    file.symbol_by_name("flame_state48")?;
    let is_writable = |index| {
        file.section_by_index(index).is_ok_and(|section| {
            matches!(section.kind(), SectionKind::Data | SectionKind::UninitializedData)
                && !section.name().is_ok_and(|name| name.contains(".rel.ro"))
        })
    };
    let variables = file.symbols().filter(|symbol| {
        symbol.kind() == SymbolKind::Data
            && symbol.size() > 0
            && symbol.section_index().is_some_and(is_writable)
    });
    let all = variables.map(|symbol| {
        let name = String::from_utf8_lossy(symbol.name_bytes().unwrap_or_default()).into_owned();
        let rank = *counts.entry(name.clone()).and_modify(|count| *count += 1).or_insert(0);
        let offset = symbol.address().wrapping_sub(anchor) as isize;
        Symbol { name, rank, offset, size: symbol.size() as usize }
    });
    Some(
        all.filter(|it| !it.name.starts_with(CONSTANT_PREFIX) && it.name != "iteration_loop")
            .collect(),
    )
}

impl Symbol {
    /// Its name in the C. For a function's static variable, gcc writes `name.1` and clang
    /// `function.name`.
    pub fn name_in_source(&self) -> &str {
        let is_name = |part: &&str| !part.starts_with(|first: char| first.is_ascii_digit());
        self.name.rsplit('.').find(is_name).unwrap_or(&self.name)
    }
}

/// Those of one member. They live as long as its library, and no function may run while they are used.
#[derive(Default)]
pub(in crate::flame) struct Globals {
    anchor: usize,
    /// Each with the hash of what it held when the library had been loaded.
    variables: Vec<(Symbol, u128)>,
}

impl Globals {
    /// `symbols` must be those of the library in which the anchor has this address.
    pub(super) fn new(anchor: usize, symbols: &[Symbol]) -> Self {
        let empty = Self { anchor, variables: Vec::new() };
        let variables = symbols.iter().map(|it| (it.clone(), xxh3_128(empty.bytes(it))));
        Self { anchor, variables: variables.collect() }
    }

    fn place(&self, symbol: &Symbol) -> *mut u8 {
        ptr::with_exposed_provenance_mut(self.anchor.wrapping_add_signed(symbol.offset))
    }

    fn bytes(&self, symbol: &Symbol) -> &[u8] {
        // SAFETY: the loader has mapped and filled that many bytes there.
        unsafe { slice::from_raw_parts(self.place(symbol), symbol.size) }
    }

    /// The others are set by loading, which also gives the pointers among them their new values.
    pub fn changed(&self) -> impl Iterator<Item = (&Symbol, &[u8])> {
        let all = self.variables.iter().map(|(symbol, first)| (symbol, self.bytes(symbol), first));
        all.filter_map(|(symbol, now, first)| (xxh3_128(now) != *first).then_some((symbol, now)))
    }

    /// Returns whether there is such a variable, of that size.
    pub fn restore(&mut self, name: &str, rank: usize, bytes: &[u8]) -> bool {
        let fits = |it: &&Symbol| (&*it.name, it.rank, it.size) == (name, rank, bytes.len());
        let found = self.variables.iter().map(|(symbol, _)| symbol).find(fits);
        // SAFETY: it has that size, and lies in a section that stays writable.
        found.inspect(|it| unsafe { ptr::copy(bytes.as_ptr(), self.place(it), it.size) }).is_some()
    }
}
