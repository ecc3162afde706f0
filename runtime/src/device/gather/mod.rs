//! Gathers channels on the device, in the same orders as the host.

mod conflicts;
mod deposits;
mod lifecycle;
mod scan;
mod sort;
mod statistic;

use flambeau_analyser::{Channel, Resource, Scalar, Variable};

pub(crate) use conflicts::{AWARD_WORDS, awards};
pub(crate) use sort::{partition_point, precedes};

use super::Outlet;
use super::heap::Block;
use super::queue::Fault;
use super::shader::{Val, select, words_of};
use super::words::scalars_of;
use super::{Host, Residence};

/// The words before a message's sender: the mark of an empty slot, and three of key.
pub(crate) const MESSAGE_HEAD: u32 = 4;
/// Then by the sender's id, high word first, and by its type.
const MESSAGE_ORDER: &[u32] = &[0, 1, 2, 3, 5, 4, 6];

/// What one launch has put in one outbox.
pub(super) struct Entries {
    pub block: Block,
    pub outlet: Outlet,
}

pub(super) fn entry_scalars(variables: &[Variable]) -> Vec<Scalar> {
    let head = [Scalar::U32; MESSAGE_HEAD as usize].into_iter().chain([Scalar::U64, Scalar::U16]);
    head.chain(variables.iter().flat_map(|variable| scalars_of(&variable.ty))).collect()
}

pub(crate) fn entry_words(variables: &[Variable]) -> u32 {
    entry_scalars(variables).into_iter().map(words_of).sum()
}

/// From the bits of a float, a number that is ordered as the float is.
pub(crate) fn ordered(bits: Val<u64>) -> Val<u64> {
    select((bits >> 63).is(1), !bits, bits | 1 << 63)
}

impl Residence {
    pub(super) fn gather(&mut self, host: &Host<'_>, channel: usize) -> Result<(), Fault> {
        let (all, board) =
            (self.staged.remove(&channel).unwrap_or_default(), Resource::Board(channel));
        let last = self.replicas.remove(&board);
        match host.model.description().messages[channel].channel {
            Channel::Board => {
                drop(last);
                let (entries, _) = self.queue.sorted(all, MESSAGE_ORDER)?;
                self.replace(board, entries);
            }
            Channel::Claims => {
                drop(last);
                let awards = self.resolve(host, channel, all)?;
                self.replace(board, awards);
            }
            Channel::Deposits { agent, variable } => self.deposit(host, agent, variable, all)?,
            Channel::Buffer { agent, variable } => last
                .into_iter()
                .for_each(|next| self.replace(Resource::Column { agent, variable }, next.block)),
            Channel::Lifecycle(agent) => self.renew(host, agent, all)?,
            Channel::Statistic => unreachable!("the host sums up a statistic"),
        }
        Ok(())
    }
}
