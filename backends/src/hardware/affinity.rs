//! The CPUs that a thread may run on.

pub(super) use system::{allowed, pin_this_thread};

#[cfg(target_os = "linux")]
mod system {
    use std::io;

    use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

    pub fn allowed() -> Option<Vec<usize>> {
        let mask = sched_getaffinity(None).ok()?;
        Some((0..CpuSet::MAX_CPU).filter(|&cpu| mask.is_set(cpu)).collect())
    }

    pub fn pin_this_thread(cpu: usize) -> io::Result<()> {
        if cpu >= CpuSet::MAX_CPU {
            return Err(io::Error::other(format!("CPU {cpu} is beyond what a mask can hold")));
        }
        let mut mask = CpuSet::new();
        mask.set(cpu);
        Ok(sched_setaffinity(None, &mask)?)
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::io;

    pub fn allowed() -> Option<Vec<usize>> {
        None
    }

    pub fn pin_this_thread(_cpu: usize) -> io::Result<()> {
        Err(io::Error::other("that needs Linux"))
    }
}
