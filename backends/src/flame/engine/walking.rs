//! Runs one transition for some of the agents in its list.

use std::ops::Range;

use flambeau_runtime::Error;

use super::board::Scratch;
use super::call::Call;
use super::instance::Member;
use super::journal::fate;
use crate::flame::Rng;
use crate::flame::native::View;

/// Views of up to this many inputs lie on the stack.
const USUAL_INPUTS: usize = 8;

impl Member {
    /// `positions` count from the front.
    pub fn walk(&self, place: usize, positions: Range<usize>, step: u64) -> Result<(), Error> {
        let transition = &self.program.plan.transitions[place];
        let (routines, inputs) = (&self.routines[transition.id], &transition.inputs);
        let boards: Vec<_> =
            inputs.iter().map(|input| self.boards[input.board].read_recursive()).collect();
        let mut scratch: Vec<Scratch> = inputs.iter().map(|_| Scratch::default()).collect();
        let (list, mut call) =
            (self.lists[transition.from].read(), Call::new(transition.name.clone(), step));
        call.journal = self.spare_journals.lock().pop().unwrap_or_default();
        (call.journal.first, call.defers_text) = (positions.start, transition.defers_text);
        let mut fates = std::mem::take(&mut call.journal.fates);
        fates.clear();
        fates.resize(positions.len(), fate::STAYS);

        let draws = transition.uses_rand || self.program.options.rng == Rng::PerAgent;
        let mut journal = self.enter(call, draws.then_some(&transition.stream), || {
            for (position, fate) in positions.zip(&mut fates) {
                let agent = &list[list.len() - 1 - position];
                let Some(memory) = &agent.memory else { continue };
                if Call::with(|call| call.turn_to(position, agent.id)) != Some(true) {
                    break;
                }
                if !routines.takes(memory) {
                    continue;
                }
                let readers = inputs.iter().zip(&routines.readers).zip(&boards).zip(&mut scratch);
                let views = readers.map(|(((input, reader), board), scratch)| {
                    View::new(board.messages(), board.view(input, reader, memory, scratch))
                });
                let dies = if inputs.len() <= USUAL_INPUTS {
                    let mut room = [View::EMPTY; USUAL_INPUTS];
                    room.iter_mut().zip(views).for_each(|(room, view)| *room = view);
                    routines.call(memory, &room)
                } else {
                    routines.call(memory, &views.collect::<Vec<_>>())
                };
                *fate = if dies { fate::DIES } else { fate::MOVES };
            }
        })?;
        for (input, board) in inputs.iter().zip(&boards) {
            if !board.is_readable
                && !board.messages().is_empty()
                && fates.iter().any(|&it| it != fate::STAYS)
            {
                self.warn_once("unread", input.board, || {
                    format!(
                        "step {step}: `{}` finds no `{}`: as in FLAME-I, the board is shut, since no agent that \
                         reads it was in its start state when the step began",
                        transition.name,
                        self.program.model().messages[input.board].name
                    )
                });
            }
        }
        journal.fates = fates;
        self.journals[place].lock().push(journal);
        Ok(())
    }
}
