//! Lets the journals of a transition take effect, in the order of its agents and on every rank.

use std::sync::atomic::Ordering::Relaxed;

use flambeau_runtime::{Error, Team};
use parking_lot::RwLockWriteGuard;

use super::board::Board;
use super::call::Call;
use super::instance::{Agent, Member};
use super::journal::{Entry, Journal, entries, fate, spell};
use super::plan::Delivery;

/// Returns the entries of the other ranks, and adds their fates.
fn exchange(team: &Team, own: &[Journal], fates: &mut [u8]) -> Result<Vec<Vec<u64>>, Error> {
    let words = own.iter().flat_map(|journal| &journal.words).flat_map(|word| word.to_le_bytes());
    let all = team.share(fates.iter().copied().chain(words).collect())?;
    let others = all.iter().enumerate().filter(|(rank, _)| *rank != team.rank());
    let read = |(_, buffer): (usize, &Vec<u8>)| {
        let (theirs, words) = buffer.split_at(fates.len());
        fates.iter_mut().zip(theirs).for_each(|(fate, theirs)| *fate |= theirs);
        words.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()
    };
    Ok(others.map(read).collect())
}

impl Member {
    pub fn settle(&self, place: usize, step: u64) -> Result<(), Error> {
        let transition = &self.program.plan.transitions[place];
        let (from, to) = (&self.lists[transition.from], &self.lists[transition.to]);
        if transition.is_trivial {
            from.pour_into(to);
            return Ok(());
        }
        let mut journals = self.journals[place].lock();
        journals.sort_unstable_by_key(|journal| journal.first);
        let mut fates = std::mem::take(&mut journals[0].fates);
        journals[1..].iter().for_each(|journal| fates.extend(&journal.fates));
        let foreign =
            self.team.as_ref().map(|team| exchange(team, &journals, &mut fates)).transpose()?;

        let (record, mut dead) = (&self.program.layout.agents[transition.agent], Vec::new());
        if fates.iter().all(|&fate| fate == fate::MOVES) {
            from.pour_into(to);
        } else if fates.iter().any(|&fate| fate != fate::STAYS) {
            from.change(|from| {
                to.change(|to| {
                    for (Agent { id, memory }, &fate) in from.iter_mut().rev().zip(&fates) {
                        match fate {
                            fate::MOVES => to.push(Agent { id: *id, memory: memory.take() }),
                            fate::DIES => dead.extend(memory.take()),
                            _ => {}
                        }
                    }
                });
                let mut fates = fates.iter().rev();
                from.retain(|_| fates.next() == Some(&fate::STAYS));
            });
        }
        if !dead.is_empty() {
            let call = Call::new(transition.name.clone(), step);
            call.around(|| dead.into_iter().for_each(|memory| memory.release(record)));
        }
        self.take_effect(&mut journals, &foreign.unwrap_or_default(), Some(place), step);
        journals[0].fates = fates;
        self.spare_journals.lock().append(&mut journals);
        Ok(())
    }

    /// Empties the journals. `place` is that of their transition; a hook has none.
    pub fn take_effect(
        &self,
        own: &mut [Journal],
        foreign: &[Vec<u64>],
        place: Option<usize>,
        step: u64,
    ) {
        let newborn: Vec<_> =
            own.iter_mut().flat_map(|journal| journal.newborn.drain(..)).collect();
        let (mut newborn, plan) = (newborn.into_iter(), &self.program.plan);
        // A run of posts on one board takes its lock once.
        let mut held: Option<(usize, RwLockWriteGuard<'_, Board>, Delivery)> = None;
        let mut apply = |entry: Entry<'_>, is_own: bool| match entry {
            Entry::Post { board, message } => {
                held.take_if(|(known, ..)| *known != board);
                let (_, open, delivery) = held.get_or_insert_with(|| {
                    let open = self.boards[board].write();
                    let delivery = self.delivery(board, open.is_writable, place, step);
                    (board, open, delivery)
                });
                match delivery {
                    Delivery::Now => open.messages_mut().extend_from_slice(message),
                    Delivery::NextStep => open.late.extend_from_slice(message),
                    Delivery::Lost => {}
                }
            }
            Entry::Birth { agent } => {
                let (id, memory) = (
                    self.next_ids[agent].fetch_add(1, Relaxed),
                    is_own.then(|| newborn.next()).flatten(),
                );
                self.lists[plan.states[agent].first].change(|list| list.push(Agent { id, memory }));
            }
            Entry::Text { is_error, words, bytes } if self.leads() => {
                spell(words, bytes, |text| self.library.print(is_error, text));
            }
            Entry::Text { .. } => {}
        };
        let ours =
            own.iter().flat_map(|journal| entries(&journal.words)).map(|entry| (entry, true));
        if foreign.is_empty() {
            ours.for_each(|((_, entry), is_own)| apply(entry, is_own));
        } else {
            let theirs =
                foreign.iter().flat_map(|words| entries(words)).map(|entry| (entry, false));
            let mut all: Vec<_> = ours.chain(theirs).collect();
            all.sort_by_key(|((position, _), _)| *position);
            all.into_iter().for_each(|((_, entry), is_own)| apply(entry, is_own));
        }
        own.iter_mut().for_each(|journal| journal.words.clear());
    }

    fn delivery(
        &self,
        board: usize,
        is_writable: bool,
        place: Option<usize>,
        step: u64,
    ) -> Delivery {
        let (plan, Some(place)) = (&self.program.plan, place) else { return Delivery::Now };
        let traffic = &plan.boards[board];
        let delivery = if is_writable { traffic.delivery(place) } else { Delivery::Lost };
        if delivery == Delivery::Lost {
            self.warn_once("lost", board, || {
                let cause = if traffic.writers.contains(&place) {
                    "no agent that writes it was in its start state when the step began"
                } else {
                    "the message is not among its outputs"
                };
                format!(
                    "step {step}: the `{}` that `{}` posts is lost: as in FLAME-I, the board is shut, since {cause}",
                    self.program.model().messages[board].name,
                    plan.transitions[place].name
                )
            });
        }
        delivery
    }
}
