//! Births and deaths. A prefix sum moves the living together, and the newborn follow in the order
//! of their parents' ids.

use flambeau_analyser::{Resource, Variable};

use super::{Entries, partition_point};
use crate::channel::IS_DEAD;
use crate::device::heap::Block;
use crate::device::queue::Fault;
use crate::device::shader::{Val, load, quit_unless, select, store, words_of};
use crate::device::words::scalars_of;
use crate::device::{Host, Residence};

/// By the parent's id and type.
const ORDER: &[u32] = &[0, 3, 2, 4];
const CHILD: u32 = 5;

fn width(variable: &Variable) -> u32 {
    scalars_of(&variable.ty).map(words_of).sum()
}

impl Residence {
    pub(super) fn renew(
        &mut self,
        host: &Host<'_>,
        agent: usize,
        all: Vec<Entries>,
    ) -> Result<(), Fault> {
        let (table, variables) =
            (&host.scene.tables[agent], &host.model.description().agents[agent].variables);
        let (rows, (births, stride)) = (table.rows() as u32, self.queue.sorted(all, ORDER)?);
        let (places, count) = (self.places(host, agent)?, self.queue.allocate(1)?);
        self.queue.routine(
            1,
            0,
            [births.address, births.words / stride, stride, count.address],
            |_, [births, slots, stride, count]| {
                store(
                    count,
                    partition_point(Val::of(0), slots, |slot| {
                        load::<Val<u32>>(births + slot * stride).is(0)
                    }),
                );
            },
        );
        let [living, born] = self.queue.read([places.last(), count.all()])?[..] else {
            unreachable!("two words were read")
        };
        if (living, born) == (rows, 0) {
            return Ok(());
        }
        let (first_id, mut field) = (table.enrol(born.into(), (rows - living).into())?, CHILD);
        for (variable, described) in variables.iter().enumerate() {
            let (column, width) = (Resource::Column { agent, variable }, width(described));
            let new = self.queue.zeros((u64::from(living) + u64::from(born)) * u64::from(width))?;
            let arguments =
                [self.replicas[&column].block.address, new.address, places.address, width];
            self.queue.routine(rows * width, 0, arguments, |word, [old, new, places, width]| {
                let [place, next]: [Val<u32>; 2] = load(places + word / width);
                quit_unless(place.lt(next));
                store(new + place * width + word % width, load::<Val<u32>>(old + word));
            });
            let target = new.address + living * width;
            if variable == 0 {
                self.queue.routine(born, 0, (target, first_id), |child, (target, first)| {
                    _ = store(target + child * 2, first + child.cast::<u64>())
                });
            } else if !described.transient {
                self.queue.routine(
                    born * width,
                    0,
                    [births.address + field, stride, target, width],
                    |word, [source, stride, target, width]| {
                        store(
                            target + word,
                            load::<Val<u32>>(source + word / width * stride + word % width),
                        );
                    },
                );
                field += width;
            }
            self.replace(column, new);
        }
        self.forget_choices(host, agent);
        table.set_rows((living + born) as usize);
        Ok(())
    }

    /// For each row, and one more, the number of the living before it.
    fn places(&mut self, host: &Host<'_>, agent: usize) -> Result<Block, Fault> {
        let rows = host.scene.tables[agent].rows() as u32;
        let Some(variable) = host.model.description().agents[agent].variable(IS_DEAD) else {
            return self.queue.numbered(u64::from(rows) + 1, 1, [0, 1]);
        };
        let places = self.queue.zeros(u64::from(rows) + 1)?;
        let arguments =
            [self.replicas[&Resource::Column { agent, variable }].block.address, places.address];
        self.queue.routine(rows, 0, arguments, |row, [is_dead, places]| {
            store(places + row, select(load(is_dead + row), Val::of(0_u32), Val::of(1)));
        });
        self.queue.scan(&places).map(|()| places)
    }
}
