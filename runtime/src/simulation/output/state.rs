//! All that a run needs to go on from the end of a step, as bytes. `docs/checkpoints.md` has the
//! format, which users keep: a change to it needs a new version there.

use std::collections::BTreeSet;

use flambeau_analyser::{Agent, Kind};

use crate::panics::catch;
use crate::ranks::Wire;
use crate::simulation::World;
use crate::simulation::engine;
use crate::simulation::ranks::Rank;
use crate::{Change, Error, Failure};

/// One rank's part of one member, at the end of a step.
#[derive(Clone, Debug)]
pub struct State {
    header: Header,
    /// For each table, its rows.
    tables: Vec<Vec<u8>>,
    /// None in version 1.
    appendix: Option<Appendix>,
}

/// What version 2 has added.
#[derive(Clone, Debug, Default)]
struct Appendix {
    changes: Vec<Change>,
    /// For each board that names agents by their ids, those that this rank has not found.
    unknown_ids: Vec<(String, u64)>,
    /// What an engine keeps outside its tables.
    saved: Vec<u8>,
}

/// What is the same on every rank.
#[derive(Clone, Debug)]
struct Header {
    model: String,
    seed: u64,
    parameters: Vec<(String, String)>,
    step: u64,
    ended: bool,
    /// At most one.
    failure: Vec<Failure>,
    /// For each table its variables as text, its population and its next id.
    tables: Vec<(String, [u64; 2])>,
}

impl Wire for Failure {
    fn put(&self, bytes: &mut Vec<u8>) {
        ((self.task.clone(), self.step), (Vec::from_iter(self.agent), self.cause.clone()))
            .put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let ((task, step), (mut agent, cause)): (_, (Vec<u64>, _)) = Wire::take(bytes);
        Self { task, step, agent: agent.pop(), cause }
    }
}

impl Wire for Change {
    fn put(&self, bytes: &mut Vec<u8>) {
        (self.step, (self.name.clone(), self.value.clone())).put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let (step, (name, value)) = Wire::take(bytes);
        Self { step, name, value }
    }
}

impl Wire for Appendix {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.changes.put(bytes);
        self.unknown_ids.put(bytes);
        self.saved.put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let (changes, (unknown_ids, saved)) = Wire::take(bytes);
        Self { changes, unknown_ids, saved }
    }
}

impl Wire for Header {
    fn put(&self, bytes: &mut Vec<u8>) {
        self.model.put(bytes);
        self.seed.put(bytes);
        self.parameters.put(bytes);
        (self.step, self.ended).put(bytes);
        self.failure.put(bytes);
        self.tables.put(bytes);
    }

    fn take(bytes: &mut &[u8]) -> Self {
        let (model, seed, parameters) = (Wire::take(bytes), Wire::take(bytes), Wire::take(bytes));
        let (step, ended) = Wire::take(bytes);
        Self {
            model,
            seed,
            parameters,
            step,
            ended,
            failure: Wire::take(bytes),
            tables: Wire::take(bytes),
        }
    }
}

impl State {
    /// The member's last finished step.
    pub fn step(&self) -> u64 {
        self.header.step
    }

    /// The changes of parameters up to there. Version 1 does not say.
    pub fn changes(&self) -> Option<&[Change]> {
        self.appendix.as_ref().map(|appendix| &appendix.changes[..])
    }

    /// Whether the member had failed by then.
    pub fn has_failed(&self) -> bool {
        !self.header.failure.is_empty()
    }

    /// Its bytes, as pieces that follow each other.
    pub fn into_pieces(self) -> Vec<Vec<u8>> {
        let mut first = self.header.to_bytes();
        self.tables.iter().map(|rows| rows.len() as u64).collect::<Vec<_>>().put(&mut first);
        let appendix = self.appendix.as_ref().map(Wire::to_bytes);
        [first].into_iter().chain(self.tables).chain(appendix).collect()
    }

    /// The reverse of [`into_pieces`](Self::into_pieces), if `bytes` are that.
    pub fn from_bytes(mut bytes: &[u8]) -> Option<Self> {
        let (header, lengths) = catch(|| <(Header, Vec<u64>)>::take(&mut bytes)).ok()?;
        let tables =
            lengths.into_iter().map(|length| Some(bytes.split_off(..length as usize)?.into()));
        let tables = tables.collect::<Option<_>>()?;
        let appendix = catch(|| (!bytes.is_empty()).then(|| Appendix::take(&mut bytes))).ok()?;
        Some(Self { header, tables, appendix })
    }
}

fn layout(agent: &Agent) -> String {
    let variables: Vec<String> = agent
        .lasting()
        .iter()
        .map(|variable| format!("{}: {}", variable.name, variable.ty))
        .collect();
    format!("{} {{ {} }}", agent.name, variables.join(", "))
}

impl World {
    /// The tables that have anything to keep. The framework's own have nothing.
    fn kept_tables(&self) -> impl Iterator<Item = (usize, &Agent)> {
        self.model
            .description()
            .agents
            .iter()
            .enumerate()
            .filter(|(_, agent)| agent.kind == Kind::Agents || agent.lasting().len() > 1)
    }

    fn header(&self) -> Header {
        let table = |(index, agent): (usize, _)| {
            (layout(agent), [self.tables[index].population(), self.tables[index].next_id()])
        };
        Header {
            model: self.model.name().into(),
            seed: self.seed,
            parameters: self.rules.settings.clone(),
            step: self.step(),
            ended: self.has_ended(),
            failure: self.failure().into_iter().cloned().collect(),
            tables: self.kept_tables().map(table).collect(),
        }
    }

    pub(crate) fn state(&self) -> Result<State, Error> {
        let is_sound = self.failure().is_none();
        let rows = |agent: usize| self.pack_rows(agent, self.tables[agent].own_rows());
        let tables = self.kept_tables().filter(|_| is_sound).map(|(agent, _)| rows(agent));
        let appendix = Appendix {
            changes: self.changes().into(),
            unknown_ids: self.own_unknown_ids(),
            saved: if is_sound && self.leads() { engine::save(self)? } else { Vec::new() },
        };
        Ok(State { header: self.header(), tables: tables.collect(), appendix: Some(appendix) })
    }

    /// Fills empty tables, and returns what an engine has saved. Each part is on one rank, and
    /// rank 0 has at least one.
    pub(crate) fn restore(&mut self, parts: Vec<State>) -> Result<Vec<u8>, Error> {
        let common =
            |part: &State| (part.header.clone(), part.appendix.clone().unwrap_or_default());
        let mut first: Vec<_> = parts.iter().take(1).map(common).collect();
        if let Some(team) = self.team() {
            first = team.wait_for(team.general().reduce(first, |_, _| ()))?;
        }
        let (header, Appendix { changes, saved, .. }) =
            first.pop().ok_or_else(|| Error::Input("the checkpoint has no part".into()))?;
        self.replay_changes(Change::horizon(&changes, header.step))?;
        let places = self.places_in(&header)?;
        (self.progress.step, self.progress.ended) = (header.step, header.ended);
        for appendix in parts.iter().filter_map(|part| part.appendix.as_ref()) {
            self.add_unknown_ids(&appendix.unknown_ids);
        }
        if let Some(failure) = header.failure.first() {
            self.note::<()>(Err(failure.clone()));
            return Ok(saved);
        }
        for (agent, place) in places.into_iter().enumerate() {
            let (table, described) = (&self.tables[agent], &self.model.description().agents[agent]);
            let [population, next_id] =
                place.map_or([self.populations[agent], 0], |place| header.tables[place].1);
            if described.kind != Kind::Agents {
                self.add_fixed_rows(agent)?;
            }
            let rows: Vec<&[u8]> =
                parts.iter().filter_map(|part| Some(&part.tables.get(place?)?[..])).collect();
            let damaged = || {
                Error::Input(format!(
                    "the checkpoint's rows of `{}` do not fit their header",
                    described.name
                ))
            };
            catch(|| place.map_or(Ok(()), |_| self.restore_rows(agent, &rows)))
                .map_err(|_| damaged())??;
            let held = table.rows() as u64;
            let fits = match described.kind {
                Kind::Agents if self.share.is_some() => held <= population,
                Kind::Agents => held == population,
                _ => population == self.populations[agent],
            };
            if !fits {
                return Err(damaged());
            }
            table.enrol(population, 0).map_err(Error::Input)?;
            table.reserve_ids(next_id);
            self.populations[agent] = population;
        }
        Ok(saved)
    }

    /// For each table, its place in a checkpoint of this very run.
    fn places_in(&self, stored: &Header) -> Result<Vec<Option<usize>>, Error> {
        let own = self.header();
        let refuse = |what: &str, stored: &dyn ToString, own: &dyn ToString| {
            let (stored, own) = (stored.to_string(), own.to_string());
            Err(Error::Input(format!(
                "the checkpoint has {what} {stored}, but this run has {own}; repeat the command that wrote it, or use another folder"
            )))
        };
        let missing = |from: &[(String, String)], among: &[(String, String)]| {
            let differing: Vec<String> = from
                .iter()
                .filter(|setting| !among.contains(setting))
                .map(|(name, value)| format!("{name}={value}"))
                .collect();
            if differing.is_empty() { "none such".into() } else { differing.join(" ") }
        };
        let layouts = |header: &Header| {
            header.tables.iter().map(|(layout, _)| layout.clone()).collect::<BTreeSet<_>>()
        };
        let [theirs, ours] = [(stored, &own), (&own, stored)]
            .map(|(one, other)| missing(&one.parameters, &other.parameters));
        if stored.model != own.model {
            return refuse(
                "the model",
                &format!("`{}`", stored.model),
                &format!("`{}`", own.model),
            );
        } else if stored.seed != own.seed {
            return refuse("the seed", &stored.seed, &own.seed);
        } else if theirs != ours {
            return refuse("the parameters", &theirs, &ours);
        } else if layouts(stored) != layouts(&own) {
            let [theirs, ours] = [(stored, &own), (&own, stored)]
                .map(|(one, other)| format!("{:?}", &layouts(one) - &layouts(other)));
            return refuse("the types", &theirs, &ours);
        }
        let place = |agent| stored.tables.iter().position(|(known, _)| *known == layout(agent));
        Ok(self.model.description().agents.iter().map(place).collect())
    }

    fn restore_rows(&self, agent: usize, parts: &[&[u8]]) -> Result<(), Error> {
        let rows = parts.iter().map(|&(mut part)| self.unpack_rows(agent, &mut part)).collect();
        Rank::of(self).map_or(Ok(()), |rank| rank.deal_out(agent, rows))
    }
}
