//! What a member carries from step to step beside its tables, as the bytes that a checkpoint keeps.

use std::sync::atomic::Ordering::Relaxed;

use flambeau_runtime::Error;
use serde::{Deserialize, Serialize};

use super::instance::Member;
use super::resumability::WHY_NO_POINTERS;
use crate::flame::build::Built;
use crate::flame::native::Symbol;
use crate::flame::recipe::Recipe;
use crate::platform::c_library;

/// One line of JSON. The bytes of the variables and then the words of the boards follow it.
#[derive(Serialize, Deserialize)]
struct Header {
    recipe: Recipe,
    has_stepped: bool,
    /// The symbol, its rank among its namesakes, and its size.
    variables: Vec<(String, usize, usize)>,
    /// For each, the size of the messages that wait for the next step.
    boards: Vec<usize>,
    /// Why no run can go on from here.
    obstacle: Option<String>,
}

impl Member {
    /// No function may be running.
    pub fn saved(&self) -> Vec<u8> {
        let changed: Vec<_> = self.library.globals.changed().collect();
        let obstacle = self.program.foreseen_obstacle().or_else(|| {
            let (symbol, _) = changed.iter().find(|(it, bytes)| self.hides_address(it, bytes))?;
            let name = symbol.name_in_source();
            let cause = format!("the C global `{name}` holds an address, {WHY_NO_POINTERS}");
            if self.program.found_obstacle.set(cause.clone()).is_ok() {
                let model = &self.program.model().name;
                tracing::warn!("`{model}` cannot resume from a checkpoint: {cause}");
            }
            Some(cause)
        });
        let changed = if obstacle.is_some() { &[] } else { &changed[..] };
        let boards: Vec<_> = self.boards.iter().map(|board| board.read()).collect();
        let header = Header {
            recipe: self.program.built.recipe.clone(),
            has_stepped: self.has_stepped.load(Relaxed),
            variables: changed
                .iter()
                .map(|(it, bytes)| (it.name.clone(), it.rank, bytes.len()))
                .collect(),
            boards: boards.iter().map(|board| size_of_val(board.messages())).collect(),
            obstacle,
        };
        let mut saved = serde_json::to_vec(&header).expect("it is all text and numbers");
        saved.push(b'\n');
        changed.iter().for_each(|(_, bytes)| saved.extend_from_slice(bytes));
        saved
            .extend(boards.iter().flat_map(|it| it.messages()).flat_map(|word| word.to_le_bytes()));
        saved
    }

    /// Finds the pointers that a variable's type does not tell of.
    fn hides_address(&self, symbol: &Symbol, bytes: &[u8]) -> bool {
        let mut words = bytes.as_chunks().0.iter().copied().map(usize::from_ne_bytes);
        !self.program.inference.never_addresses.contains(symbol.name_in_source())
            && words.any(c_library::is_address)
    }

    /// Takes over what [`saved`](Self::saved) has given in another process.
    pub fn take_over(&mut self, saved: &[u8]) -> Result<(), Error> {
        let program = &*self.program;
        let refuse = |cause: &str| {
            Error::Input(format!(
                "`{}` cannot go on from a checkpoint: {cause}; start afresh with --force",
                program.model().name
            ))
        };
        if saved.is_empty() {
            let lacking = program.state_beside_tables();
            return lacking.map_or(Ok(()), |state| {
                Err(refuse(&format!("it is of version 1, which does not hold {state}")))
            });
        }
        let damaged = || refuse("what it holds of the model's C is damaged");
        let (header, mut rest) =
            saved.split_at(memchr::memchr(b'\n', saved).ok_or_else(damaged)? + 1);
        let header: Header = serde_json::from_slice(header).map_err(|_| damaged())?;
        let Built { recipe, sources, .. } = &program.built;
        let difference = recipe.differs_from(&header.recipe, sources, !header.variables.is_empty());
        if let Some(cause) = difference.or(header.obstacle) {
            return Err(refuse(&cause));
        }
        for (name, rank, size) in header.variables {
            let bytes = rest.split_off(..size).ok_or_else(damaged)?;
            if !self.library.globals.restore(&name, rank, bytes) {
                return Err(refuse(&format!(
                    "this build has no C global `{name}` of {size} bytes"
                )));
            }
        }
        let boards = self.boards.iter_mut().zip(&program.layout.message_words);
        for ((board, words), size) in boards.zip(header.boards) {
            let bytes = rest.split_off(..size).filter(|_| size % (8 * words) == 0);
            let words = bytes.ok_or_else(damaged)?.as_chunks().0.iter().copied();
            board.get_mut().messages_mut().extend(words.map(u64::from_le_bytes));
        }
        self.has_stepped.store(header.has_stepped, Relaxed);
        if let Some(doubt) = program.own_files().filter(|_| self.leads()) {
            program.file_warning.call_once(|| tracing::warn!("{doubt}"));
        }
        if rest.is_empty() { Ok(()) } else { Err(damaged()) }
    }
}
