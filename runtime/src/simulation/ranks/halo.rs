//! Fetches the cells of other ranks that a function can read.
//!
//! Each rank has addresses for the whole of a field, and memory only where it has touched it. So a
//! fetched cell lies where it does on its own rank.

use std::collections::BTreeMap;
use std::ops::Range;

use flambeau_analyser::{FunctionId, Kind};

use super::Rank;
use crate::model::Centre;
use crate::ranks::{Link, OwnerMap, SendBuffers, Wire, items};
use crate::simulation::world::blocks;
use crate::storage::Column;

/// Cells are asked for in tiles of this many, so that neighbours' wishes merge at no cost.
const TILE: usize = 16;

/// The tiles that are wanted, one bit each, in the words that have any.
#[derive(Default)]
struct Tiles(BTreeMap<usize, Box<[u64; Tiles::WORDS]>>);

impl Tiles {
    const WORDS: usize = 1024;

    fn mark(&mut self, cells: Range<usize>) {
        for tile in cells.start / TILE..cells.end.div_ceil(TILE) {
            let page =
                self.0.entry(tile / 64 / Self::WORDS).or_insert_with(|| Box::new([0; Self::WORDS]));
            page[tile / 64 % Self::WORDS] |= 1 << (tile % 64);
        }
    }

    fn runs(&self) -> Vec<Range<usize>> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        let words = self.0.iter().flat_map(|(page, words)| (page * Self::WORDS..).zip(**words));
        for (number, word) in words.filter(|(_, word)| *word != 0) {
            for start in
                (0..64).filter(|bit| word >> bit & 1 == 1).map(|bit| (64 * number + bit) * TILE)
            {
                match runs.last_mut() {
                    Some(run) if run.end == start => run.end += TILE,
                    _ => runs.push(start..start + TILE),
                }
            }
        }
        runs
    }
}

impl Rank<'_> {
    pub(super) async fn fetch_halo(&self, link: Link<'_>, function: FunctionId, owners: &OwnerMap) {
        let mut requests = SendBuffers::new();
        for run in self.cells_in_reach(function, owners).runs() {
            let last = (run.end as u64).min(self.world.rules.lattice.cells()) - 1;
            for owner in
                owners.of_range([run.start as u64, last]).filter(|&owner| owner != owners.rank)
            {
                let keys = owners.keys_of(owner);
                let [start, end] =
                    [keys.start.max(run.start as u64) as u32, keys.end.min(last + 1) as u32];
                if start < end {
                    [start, end].put(requests.entry(owner).or_default());
                }
            }
        }
        let runs = |request: &[u8]| {
            items::<[u32; 2]>(request)
                .map(|[start, end]| start as usize..end as usize)
                .collect::<Vec<_>>()
        };
        let answer = |(asker, request): (usize, Vec<u8>)| {
            let mut bytes = Vec::new();
            self.viewed(function)
                .for_each(|column| column.pack(&mut runs(&request).into_iter(), &mut bytes));
            (asker, bytes)
        };
        let answers = link.exchange(requests.clone()).await.into_iter().map(answer).collect();
        for (owner, answer) in link.reply(answers, requests.keys().copied().collect()).await {
            let mut bytes = &answer[..];
            for column in self.viewed(function) {
                runs(&requests[&owner])
                    .into_iter()
                    .for_each(|cells| column.unpack(cells, &mut bytes));
            }
        }
    }

    fn viewed(&self, function: FunctionId) -> impl Iterator<Item = &dyn Column> {
        let model = self.world.model.description();
        let fields = model.functions[function]
            .views
            .iter()
            .filter(|(agent, _)| model.agents[*agent].kind == Kind::Field);
        fields.map(|&(field, variable)| &*self.world.tables[field].columns()[variable])
    }

    /// At least those of other ranks.
    fn cells_in_reach(&self, function: FunctionId, owners: &OwnerMap) -> Tiles {
        let (transition, lattice, mut tiles) = (
            &self.world.model.code.transitions[function],
            self.world.rules.lattice,
            Tiles::default(),
        );
        let ([width, height], code) = (lattice.sides().map(i64::from), &transition.function);
        let own = owners.own.start as i64 / width..owners.own.end as i64 / width;
        let mut mark = |xs: Range<i64>, ys: Range<i64>| {
            for y in self.on_axis(ys, height).into_iter().flatten().filter(|y| !own.contains(y)) {
                for xs in self.on_axis(xs.clone(), width).into_iter().filter(|xs| !xs.is_empty()) {
                    tiles.mark((y * width + xs.start) as usize..(y * width + xs.end) as usize);
                }
            }
        };
        let (centre, reach) = match code.centre {
            Some(Centre::Goal(variables)) => (Some(variables), 0),
            _ => (self.world.model.code.agents[code.agent].cell, i64::from(lattice.reach())),
        };
        let Some(centre) = centre else {
            if !own.is_empty() {
                mark(0..width, own.start - reach..own.start);
                mark(0..width, own.end..own.end + reach);
            }
            return tiles;
        };
        let (table, interior) =
            (&self.world.tables[code.agent], own.start + reach..own.end - reach);
        for rows in blocks(0..table.rows()) {
            let [xs, ys] = centre.map(|axis| table.column::<i32>(axis).read(rows.clone()));
            let only =
                transition.only.map(|variable| table.column::<bool>(variable).read(rows.clone()));
            for row in (0..rows.len()).filter(|&row| {
                !interior.contains(&ys[row].into()) && only.as_ref().is_none_or(|only| only[row])
            }) {
                // One that is off the lattice fails when its function runs.
                if lattice.contains([xs[row], ys[row]]) {
                    let [xs, ys] = [xs[row], ys[row]]
                        .map(|place| i64::from(place) - reach..i64::from(place) + reach + 1);
                    mark(xs, ys);
                }
            }
        }
        tiles
    }

    /// The coordinates that a span stands for, on an axis of this length.
    fn on_axis(&self, span: Range<i64>, side: i64) -> [Range<i64>; 2] {
        if !self.world.rules.lattice.is_wrapped() {
            return [span.start.max(0)..span.end.min(side), 0..0];
        }
        let (start, length) = (span.start.rem_euclid(side), (span.end - span.start).min(side));
        [start..side.min(start + length), 0..start + length - side]
    }
}
