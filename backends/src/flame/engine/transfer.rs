//! Makes a member of tables, and tables of a member.

use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use flambeau_analyser::{Scalar, Type};
use flambeau_runtime::engine::{Start, Tables};
use flambeau_runtime::{Error, Number, Numbers, Values};

use super::Program;
use super::board::Board;
use super::instance::{Agent, Member};
use super::rand::Rand;
use crate::flame::columns::{Filling, Row, raw_at};
use crate::flame::native::{Library, Memory};

fn numbers<N: Number>(column: &Values) -> &[N] {
    N::view(&column.numbers).expect("the layout has given it this type")
}

impl Program {
    fn constant_types(&self) -> Vec<Scalar> {
        let scalar = |ty: &Type| if let Type::Scalar(scalar) = ty { *scalar } else { Scalar::I32 };
        self.model().parameters.iter().map(|constant| scalar(&constant.ty)).collect()
    }
}

impl Member {
    pub fn new(program: Arc<Program>, start: Start<'_>) -> Result<Self, Error> {
        let (plan, library) =
            (&program.plan, Library::load(&program.built, &program.options, start.seed)?);
        let boards = program.layout.message_words.iter().zip(&plan.boards);
        let mut member = Self {
            seed: start.seed,
            team: start.team.cloned(),
            lists: (0..plan.lists()).map(|_| Default::default()).collect(),
            boards: boards
                .map(|(&words, traffic)| Board::new(words, traffic.indexes.len()).into())
                .collect(),
            journals: plan.transitions.iter().map(|_| Default::default()).collect(),
            spare_journals: Default::default(),
            next_ids: plan.states.iter().map(|_| Default::default()).collect(),
            rand: Rand::new(start.seed as u32).into(),
            has_stepped: start.is_resumed.into(),
            has_failed: false.into(),
            warned: Default::default(),
            routines: library.routines(program.model()),
            library,
            program,
        };
        let (globals, agents) = start.tables.split_last().expect("the globals come last");
        agents.iter().enumerate().try_for_each(|(agent, columns)| member.admit(agent, columns))?;
        if start.is_resumed {
            member.take_over(start.saved)?;
            member.restore(&globals[1..])?;
        } else {
            let constants: Vec<u64> = start.parameters.iter().map(|it| raw_at(it, 0)).collect();
            member.library.write_constants(&member.program.constant_types(), &constants);
        }
        Ok(member)
    }

    fn admit(&self, agent: usize, columns: &[Values]) -> Result<(), Error> {
        let [ids, own @ .., states, places] = columns else {
            unreachable!("the layout adds three")
        };
        let (record, lists) =
            (&self.program.layout.agents[agent], &self.program.plan.states[agent]);
        let (mut row, mut all) = (Row::new(own), Vec::new());
        for (index, &id) in numbers::<u64>(ids).iter().enumerate() {
            let name = &self.program.model().agents[agent].name;
            let refuse = |fault| {
                Error::Input(format!("row {} of `{name}` in the start state: {fault}", index + 1))
            };
            let [state, place] =
                [states, places].map(|column| u64::from(numbers::<u32>(column)[index]));
            row.turn_to(index);
            all.push(([state, place, id], Some(Memory::import(record, &mut row).map_err(refuse)?)));
            if let Some(column) = row.surplus() {
                return Err(refuse(format!(
                    "`{}` has more numbers than its array",
                    record.columns[column].name
                )));
            } else if state >= lists.names.len() as u64 {
                return Err(refuse(format!("there is no state with the number {state}")));
            }
        }
        if let Some(team) = &self.team {
            let buffers = team.share(
                all.iter().flat_map(|(key, _)| key.map(u64::to_le_bytes)).flatten().collect(),
            )?;
            for (_, buffer) in buffers.iter().enumerate().filter(|(rank, _)| *rank != team.rank()) {
                let keys = buffer.as_chunks().0.as_chunks::<3>().0.iter();
                all.extend(keys.map(|key| (key.map(u64::from_le_bytes), None)));
            }
        }
        // A file gives no places, and its last agent is then at the front.
        all.sort_unstable_by_key(|&([_, place, id], _)| (Reverse(place), id));
        for ([state, _, id], memory) in all {
            self.next_ids[agent].fetch_max(id.saturating_add(1), Relaxed);
            self.lists[lists.first + state as usize].change(|list| list.push(Agent { id, memory }));
        }
        Ok(())
    }

    fn restore(&mut self, globals: &[Values]) -> Result<(), Error> {
        let [constants @ .., ids, rand, generator] = globals else {
            unreachable!("the layout adds three")
        };
        let constants: Vec<u64> = constants.iter().map(|it| raw_at(&it.numbers, 0)).collect();
        self.library.write_constants(&self.program.constant_types(), &constants);
        self.next_ids.iter().zip(numbers(ids)).for_each(|(next, &id)| next.store(id, Relaxed));
        let rand = Rand::from_state(numbers(rand))
            .filter(|_| self.library.restore_generator(numbers(generator)));
        *self.rand.lock() = rand.ok_or_else(|| {
            Error::Input(
                "the checkpoint is of another random generator; set GSL_RNG_TYPE as it was".into(),
            )
        })?;
        Ok(())
    }

    pub fn tables(&self) -> Tables {
        let agents = self.program.plan.states.iter().zip(&self.program.layout.agents).map(
            |(states, record)| {
                let (mut own, mut ids, mut standing) =
                    (Filling::new(&record.columns), Vec::new(), [vec![], vec![]]);
                for (state, list) in
                    (0_u32..).zip(&self.lists[states.first..][..states.names.len()])
                {
                    for (place, Agent { id, memory }) in (0..).zip(list.read().iter().rev()) {
                        let Some(memory) = memory else { continue };
                        memory.export(record, &mut own);
                        ids.push(*id);
                        standing
                            .iter_mut()
                            .zip([state, place])
                            .for_each(|(column, number)| column.push(number));
                    }
                }
                [Values::of(&ids)]
                    .into_iter()
                    .chain(own.0)
                    .chain(standing.map(|it| Values::of(&it)))
                    .collect()
            },
        );
        agents.chain([self.globals()]).collect()
    }

    fn globals(&self) -> Vec<Values> {
        let types = self.program.constant_types();
        let empty = types.iter().map(|&ty| Values { numbers: Numbers::new(ty), ends: None });
        let mut constants = Filling(empty.collect());
        self.library
            .read_constants(&types)
            .into_iter()
            .enumerate()
            .for_each(|(column, raw)| constants.push(column, raw));
        let ids: Vec<u64> = self.next_ids.iter().map(|next| next.load(Relaxed)).collect();
        let carried = [
            Values::of(&[ids]),
            Values::of(&[self.rand.lock().state()]),
            Values::of(&[self.library.generator()]),
        ];
        [Values::of(&[0_u64])].into_iter().chain(constants.0).chain(carried).collect()
    }
}
