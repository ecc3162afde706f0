//! The only use of `hwloc2`, whose safe functions are not all safe.
//!
//! Asking it for NUMA objects panics, an object's `name` crashes, and formatting an object corrupts
//! the heap. Its sets point into the topology without a lifetime, so each is copied at once.

use hwloc2::{Bitmap, CpuBindFlags, ObjectType, Topology};

use super::Core;

/// The cores that this process may use. hwloc heeds control groups, but not the affinity mask.
pub(super) fn cores() -> Option<Vec<Core>> {
    let topology = Topology::new()?;
    let allowed = topology.get_cpubind(CpuBindFlags::CPUBIND_PROCESS);
    let is_allowed =
        |cpu: &usize| allowed.as_ref().is_none_or(|allowed| allowed.is_set(*cpu as u32));
    let cores = topology.objects_with_type(&ObjectType::Core).ok()?.into_iter().map(|core| Core {
        cpus: members(core.cpuset()).into_iter().filter(is_allowed).collect(),
        node: members(core.nodeset()).first().copied().unwrap_or(0),
    });
    let cores: Vec<Core> = cores.filter(|core| !core.cpus.is_empty()).collect();
    (!cores.is_empty()).then_some(cores)
}

/// An endless set has no last member, and counts as empty.
fn members(set: Option<Bitmap>) -> Vec<usize> {
    let Some(set) = set else { return Vec::new() };
    (0..=set.last())
        .filter(|&member| set.is_set(member as u32))
        .map(|member| member as usize)
        .collect()
}
