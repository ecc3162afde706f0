//! The messages of one type in their posting order, and what each reader sees of them.

use std::sync::OnceLock;

use super::boxes::Tree;
use super::call::Call;
use super::plan::Input;
use crate::flame::native::{Memory, Reader};

pub(super) struct Board {
    words: usize,
    messages: Vec<u64>,
    /// Those that were posted after its last reader, and that the next step finds.
    pub late: Vec<u64>,
    pub is_writable: bool,
    pub is_readable: bool,
    /// One for each way of reading it, made by the first agent that needs it.
    indexes: Vec<OnceLock<Index>>,
}

enum Index {
    Boxes(Tree),
    Listed {
        order: Vec<u32>,
        /// With an equality filter, the key of each in `order`, which they sort.
        keys: Vec<u64>,
        /// For each message, if each agent has to sort its own view.
        ranks: Vec<f64>,
    },
}

/// Room for one agent's view.
#[derive(Default)]
pub(super) struct Scratch {
    seen: Vec<u32>,
    spare: Vec<u32>,
}

/// Equal numbers have equal bits, once -0 is 0.
fn bits(key: f64) -> u64 {
    (key + 0.0).to_bits()
}

impl Board {
    pub fn new(words: usize, indexes: usize) -> Self {
        let indexes = (0..indexes).map(|_| OnceLock::new()).collect();
        Self {
            words,
            messages: Vec::new(),
            late: Vec::new(),
            is_writable: false,
            is_readable: false,
            indexes,
        }
    }

    pub fn messages(&self) -> &[u64] {
        &self.messages
    }

    /// Whatever is done to them, the indexes are made anew.
    pub fn messages_mut(&mut self) -> &mut Vec<u64> {
        self.indexes.iter_mut().for_each(|index| _ = index.take());
        &mut self.messages
    }

    fn index(&self, input: &Input, reader: &Reader) -> Index {
        let all = || self.messages.chunks(self.words);
        if let Some(dimensions) = input.box_dimensions {
            return Index::Boxes(Tree::new(dimensions, all().map(|message| reader.place(message))));
        }
        let mut order: Vec<u32> = (0..all().len() as u32).collect();
        let mut ranks: Vec<f64> = all().map_while(|message| reader.rank(message)).collect();
        // A stable sort of the whole board sorts every part of it, unless ties draw or NaNs tie.
        if !ranks.is_empty() && !input.is_random && !ranks.iter().any(|rank| rank.is_nan()) {
            let ranks = std::mem::take(&mut ranks);
            order.sort_by(|&a, &b| (ranks[a as usize] + 0.0).total_cmp(&(ranks[b as usize] + 0.0)));
        }
        let mut keys: Vec<u64> = all().map_while(|message| reader.key(message).map(bits)).collect();
        if !keys.is_empty() {
            order.sort_by_key(|&message| keys[message as usize]);
            keys = order.iter().map(|&message| keys[message as usize]).collect();
        }
        Index::Listed { order, keys, ranks }
    }

    /// The numbers of the messages that `agent` sees: filtered, then sorted, then shuffled.
    pub fn view<'v>(
        &'v self,
        input: &Input,
        reader: &Reader,
        agent: &Memory,
        scratch: &'v mut Scratch,
    ) -> &'v [u32] {
        if !self.is_readable || self.messages.is_empty() {
            return &[];
        }
        let Scratch { seen, spare } = scratch;
        match self.indexes[input.index].get_or_init(|| self.index(input, reader)) {
            Index::Boxes(tree) => tree.search(&reader.bounds(agent), seen),
            Index::Listed { order, keys, ranks } => {
                let among = reader.wish(agent).map(bits).map_or(&order[..], |wish| {
                    let first = keys.partition_point(|&key| key < wish);
                    &order[first..][..keys[first..].iter().take_while(|&&key| key == wish).count()]
                });
                if !reader.filter(agent, &self.messages, among, seen) {
                    if ranks.is_empty() && !input.is_random {
                        return among;
                    }
                    among.clone_into(seen);
                }
                if !ranks.is_empty() {
                    Call::with(|call| sort(seen, spare, ranks, input.is_random.then_some(call)));
                }
            }
        }
        if input.is_random && seen.len() > 1 {
            Call::with(|call| call.shuffle(seen));
        }
        seen
    }
}

/// glibc's merge sort, comparison for comparison. With `ties`, each tie draws a number.
fn sort(all: &mut [u32], spare: &mut Vec<u32>, ranks: &[f64], mut ties: Option<&mut Call>) {
    if all.len() < 2 {
        return;
    }
    let middle = all.len() / 2;
    sort(&mut all[..middle], spare, ranks, ties.as_deref_mut());
    sort(&mut all[middle..], spare, ranks, ties.as_deref_mut());
    all[..middle].clone_into(spare);
    let (mut left, mut right) = (0, middle);
    while left < middle {
        let takes_left = all.get(right).is_none_or(|&other| {
            match ranks[spare[left] as usize].partial_cmp(&ranks[other as usize]) {
                Some(order) if order.is_ne() => order.is_lt(),
                _ => ties.as_deref_mut().is_none_or(|call| call.uniform() <= 0.5),
            }
        });
        all[left + right - middle] = if takes_left { spare[left] } else { all[right] };
        *(if takes_left { &mut left } else { &mut right }) += 1;
    }
}
