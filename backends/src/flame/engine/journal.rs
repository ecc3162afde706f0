//! What a run of agents has done beyond its own memory. It takes effect later, in the serial order.

use crate::flame::native::Memory;

/// What becomes of an agent at a transition.
pub(super) mod fate {
    pub const STAYS: u8 = 0;
    pub const MOVES: u8 = 1;
    pub const DIES: u8 = 2;
}

const POST: u64 = 0;
const BIRTH: u64 = 1;
const TEXT: u64 = 2;

#[derive(Default)]
pub(in crate::flame) struct Journal {
    /// The place in the walk of the first agent, and of the running one.
    pub(super) first: usize,
    pub(super) position: u32,
    pub(super) fates: Vec<u8>,
    /// For each entry: its position, kind and subject; the length of its content in bytes; and that.
    pub(super) words: Vec<u64>,
    pub(super) newborn: Vec<Memory>,
}

#[derive(Clone, Copy)]
pub(super) enum Entry<'j> {
    Post { board: usize, message: &'j [u64] },
    Birth { agent: usize },
    Text { is_error: bool, words: &'j [u64], bytes: usize },
}

/// Each with the position of its agent.
pub(super) fn entries(mut words: &[u64]) -> impl Iterator<Item = (u32, Entry<'_>)> {
    std::iter::from_fn(move || {
        let (&[head, bytes], rest) = words.split_first_chunk()?;
        let (subject, bytes) = ((head as u32 >> 2) as usize, bytes as usize);
        let content;
        (content, words) = rest.split_at_checked(bytes.div_ceil(8))?;
        let entry = match head & 3 {
            POST => Entry::Post { board: subject, message: content },
            BIRTH => Entry::Birth { agent: subject },
            _ => Entry::Text { is_error: subject != 0, words: content, bytes },
        };
        Some(((head >> 32) as u32, entry))
    })
}

/// Hands out the content of an [`Entry::Text`] in pieces, and takes no memory.
pub(super) fn spell(words: &[u64], mut bytes: usize, mut take: impl FnMut(&[u8])) {
    const WORDS: usize = 64;
    for piece in words.chunks(WORDS) {
        let mut text = [[0; 8]; WORDS];
        text.iter_mut().zip(piece).for_each(|(letters, word)| *letters = word.to_le_bytes());
        let length = bytes.min(8 * WORDS);
        take(&text.as_flattened()[..length]);
        bytes -= length;
    }
}

impl Journal {
    fn begin(&mut self, kind: u64, subject: usize, bytes: usize) {
        let head = u64::from(self.position) << 32 | (subject as u64) << 2 | kind;
        self.words.extend([head, bytes as u64]);
    }

    pub fn post(&mut self, board: usize, message: &[u64]) {
        self.begin(POST, board, size_of_val(message));
        self.words.extend_from_slice(message);
    }

    pub fn bear(&mut self, agent: usize, memory: Memory) {
        self.begin(BIRTH, agent, 0);
        self.newborn.push(memory);
    }

    pub(super) fn print(&mut self, is_error: bool, text: &[u8]) {
        self.begin(TEXT, is_error.into(), text.len());
        let word = |letters: &[u8]| {
            letters.iter().rev().fold(0, |word, &next| word << 8 | u64::from(next))
        };
        self.words.extend(text.chunks(8).map(word));
    }

    /// All that has been printed.
    pub fn each_text(&self, mut take: impl FnMut(&[u8])) {
        for (_, entry) in entries(&self.words) {
            if let Entry::Text { words, bytes, .. } = entry {
                spell(words, bytes, &mut take);
            }
        }
    }
}
