//! Reads and writes the device's memory, which is one run of 32-bit words.

use flambeau_analyser::Scalar;

use super::leaf::words_of;
use super::tape::{emit, with_tape};
use super::{Blank, Leaf, Operand, Traced, Val, leaves};

/// Reads numbers one after another.
#[derive(Clone, Copy)]
pub(crate) struct Cursor {
    address: Val<u32>,
    words: u32,
}

impl Cursor {
    pub fn at(address: Val<u32>) -> Self {
        Self { address, words: 0 }
    }

    pub fn leaf(&mut self, scalar: Scalar) -> Leaf {
        let [low, high] =
            [0, 1].map(|word| format!("load({} + {}u)", self.address.0, self.words + word));
        self.words += words_of(scalar);
        Leaf::of_words(scalar, [&low, &high], false)
    }

    pub fn take<T: Blank>(&mut self) -> T {
        T::blank().map_leaves(&mut |leaf| self.leaf(leaf.scalar))
    }
}

pub(crate) fn load<T: Blank>(address: Val<u32>) -> T {
    Cursor::at(address).take()
}

/// Returns the number of words.
pub(crate) fn store(address: Val<u32>, value: impl Traced) -> u32 {
    let (address, mut words) = (address.0, 0);
    for bits in leaves(value).into_iter().map(Leaf::raw) {
        for half in 0..words_of(bits.scalar) {
            emit(format_args!("store({address} + {words}u, u32({bits} >> {}u));", 32 * half));
            words += 1;
        }
    }
    words
}

/// `add` or `raise`. Returns what the word held before.
pub(crate) fn atomic(operation: &str, address: Val<u32>, value: impl Operand<u32>) -> Val<u32> {
    with_tape(|tape| tape.has_atomics = true);
    let value = value.val().0;
    Val::new(Leaf::computed(
        Scalar::U32,
        format_args!("atomic_{operation}({}, {value})", address.0),
    ))
}
