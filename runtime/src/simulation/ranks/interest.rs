//! The keys that this rank's readers of a board can see, and that may have another owner.

use std::ops::Range;
use std::slice;

use flambeau_analyser::FunctionId;

use super::Rank;
use crate::channel::Moment;
use crate::channel::board::{KeyFilter, Queries, Ranges};
use crate::model::Transition;
use crate::panics::catch;
use crate::ranks::{KeyRanges, OwnerMap, key_of_real, real_of_key};
use crate::simulation::calls::Chunk;
use crate::simulation::world::blocks;

impl Rank<'_> {
    /// It is asked before branches are chosen, so every agent counts as a reader. Where the
    /// modeller's code fails for one, which it may if that is no reader, all keys are wanted.
    pub(super) fn interest(
        &self,
        board: usize,
        readers: &[FunctionId],
        owners: &OwnerMap,
        moment: Moment,
    ) -> KeyRanges {
        let mut ranges = Vec::new();
        for transition in readers.iter().map(|&reader| &self.world.model.code.transitions[reader]) {
            let place = transition.function.places.iter().find(|(known, _)| *known == board);
            for rows in blocks(self.world.tables[transition.function.agent].own_rows()) {
                let (chunk, mut found) = (Chunk { world: self.world, rows, moment }, Vec::new());
                let known = match (place, &self.world.rules.spaces[board]) {
                    (Some((_, place)), _) => {
                        chunk.keys_seen(transition, board, place, owners, &mut found)
                    }
                    (None, Some(_)) => chunk.places_seen(transition, board, owners, &mut found),
                    (None, None) => None,
                };
                if known.is_none() {
                    return KeyRanges::all();
                }
                ranges.extend(found.into_iter().collect::<KeyRanges>().0);
            }
        }
        ranges.into_iter().collect()
    }
}

impl Chunk<'_> {
    fn all_rows(&self) -> Range<usize> {
        0..self.rows.len()
    }

    fn keys_seen(
        &self,
        transition: &Transition,
        board: usize,
        place: &[usize],
        owners: &OwnerMap,
        found: &mut Vec<[u64; 2]>,
    ) -> Option<()> {
        let (survey, mut sights) = (&self.world.topology(board)?.survey, Ranges::default());
        let table = &self.world.tables[transition.function.agent];
        catch(|| {
            survey.look(
                table,
                place,
                self.rows.clone(),
                &[self.all_rows()],
                &KeyFilter::ANY,
                &mut sights,
            )
        })
        .ok()?;
        found.extend(
            sights
                .ranges
                .iter()
                .filter(|[first, last]| *first < owners.own.start || *last >= owners.own.end),
        );
        Some(())
    }

    fn places_seen(
        &self,
        transition: &Transition,
        board: usize,
        owners: &OwnerMap,
        found: &mut Vec<[u64; 2]>,
    ) -> Option<()> {
        let (world, agent) = (self.world, transition.function.agent);
        let ((grid, axis), space) =
            (Rank::of(world)?.last_axis(board), world.rules.spaces[board].as_ref()?);
        let torus = space.range(axis).filter(|_| space.is_wrapped());
        let mut reaches = Vec::new();
        if let Some(reach) = &transition.reach {
            // A reach that reads more than its agent's variables may not be known yet.
            reach.is_local.then_some(())?;
            reaches.resize(self.rows.len(), 0.0);
            self.call(reach, slice::from_ref(&self.all_rows()), Queries::default(), &mut reaches)
                .ok()?;
        }
        let mut own = real_of_key(owners.own.start)..real_of_key(owners.own.end);
        torus.iter().for_each(|torus| own = own.start.max(torus.start)..own.end.min(torus.end));
        let places = world.tables[agent]
            .column::<f64>(world.model.code.agents[agent].axes[axis])
            .read(self.rows.clone());
        let is_inside = |place: f64, pad: f64| (place - pad > own.start) & (place + pad < own.end);
        let usual = grid.padded(grid.radius);
        if reaches.is_empty()
            && places.iter().fold(true, |all, &place| all & is_inside(place, usual))
        {
            return Some(());
        }
        for (row, &place) in places.iter().enumerate() {
            let pad = reaches.get(row).map_or(usual, |&reach| grid.padded(reach));
            if is_inside(place, pad) || !(place.is_finite() && pad >= 0.0) {
                continue;
            }
            let home = grid.home_along(axis, place);
            let (low, high) = (home - pad, home + pad);
            found.push([low, high].map(key_of_real));
            if let Some(Range { start, end }) = torus {
                found.extend((low < start).then(|| [low + (end - start), end].map(key_of_real)));
                found.extend((high >= end).then(|| [start, high - (end - start)].map(key_of_real)));
            }
        }
        Some(())
    }
}
