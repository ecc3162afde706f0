//! Which members take part in the next pass over the task graph, and with how many items.

use super::stack::Stack;
use crate::channel::Moment;
use crate::simulation::World;
use crate::simulation::world::sorting::RowSorter;

/// What a member does in a pass.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Activity {
    Absent,
    /// It skips the stage. Its channels are gathered all the same, which empties them.
    Silent,
    Acting,
}

pub(crate) struct Member<'m> {
    pub world: &'m mut World,
    pub activity: Activity,
    /// Whether it is to be written at the end of this step, and has not been yet.
    pub unwritten: bool,
    /// Whether this step is its last.
    pub leaving: bool,
}

impl Member<'_> {
    pub fn is_running(&self) -> bool {
        !self.world.has_ended() && self.world.failure().is_none()
    }
}

/// It changes only between passes.
pub(crate) struct ActiveMembers<'m> {
    pub members: Vec<Member<'m>>,
    pub moment: Moment,
    /// One item for each member that is not absent.
    pub wholes: Stack,
    /// One item for each member whose functions run.
    pub acting: Stack,
    /// One item for each member that is to be written.
    pub unwritten: Stack,
    /// For each agent type.
    pub rows: Vec<Stack>,
    pub sort_buckets: Vec<Stack>,
    /// For each channel.
    pub parts: Vec<Stack>,
}

impl<'m> ActiveMembers<'m> {
    pub fn new(worlds: &'m mut [World]) -> Self {
        let (agents, channels) = (worlds[0].tables.len(), worlds[0].channels.len());
        let members = worlds.iter_mut().map(|world| Member {
            world,
            activity: Activity::Absent,
            unwritten: false,
            leaving: false,
        });
        Self {
            members: members.collect(),
            moment: Moment::of(0),
            wholes: Stack::default(),
            acting: Stack::default(),
            unwritten: Stack::default(),
            rows: vec![Stack::default(); agents],
            sort_buckets: vec![Stack::default(); agents],
            parts: vec![Stack::default(); channels],
        }
    }

    /// Numbers the items, once each member has its activity.
    pub fn line_up(&mut self) {
        let members = &self.members;
        let fill = |stacks: &mut [Stack], least: Activity, length: fn(&World, usize) -> usize| {
            for (index, stack) in stacks.iter_mut().enumerate() {
                stack.fill(members.iter().map(|member| {
                    if member.activity >= least { length(member.world, index) } else { 0 }
                }));
            }
        };
        fill(std::slice::from_mut(&mut self.wholes), Activity::Silent, |_, _| 1);
        fill(std::slice::from_mut(&mut self.acting), Activity::Acting, |_, _| 1);
        fill(&mut self.rows, Activity::Acting, |world, agent| world.tables[agent].own_rows().len());
        fill(&mut self.sort_buckets, Activity::Acting, |world, agent| {
            world.sorters[agent].as_ref().map_or(0, RowSorter::buckets)
        });
        fill(&mut self.parts, Activity::Silent, |world, channel| world.channels[channel].parts());
        self.unwritten.fill(members.iter().map(|member| member.unwritten.into()));
    }
}
