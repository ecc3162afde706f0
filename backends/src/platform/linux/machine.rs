//! What Linux tells of the machine and of this process.

use std::path::Path;
use std::{fs, io};

use rustix::io::Errno;
use rustix::thread::{CpuSet, sched_getaffinity, sched_setaffinity};

/// The CPUs that this thread may run on.
pub fn allowed_cpus() -> Option<Vec<usize>> {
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

pub fn peak_memory_bytes() -> Option<u64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kilobytes =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"))?;
    Some(kilobytes.trim().parse::<u64>().ok()? * 1024)
}

/// Whether there is a device node for any GPU.
pub fn may_have_gpu() -> bool {
    let has = |folder: &str, prefix: &str| {
        fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .any(|entry| entry.file_name().to_string_lossy().starts_with(prefix))
    };
    has("/dev/dri", "renderD") || has("/dev", "nvidia") || has("/dev", "dxg")
}

/// Brings all of the file system that holds `folder` to the disk. Returns whether it could.
pub fn sync_file_system(folder: &Path) -> io::Result<bool> {
    match rustix::fs::syncfs(fs::File::open(folder)?) {
        Err(Errno::NOSYS | Errno::INVAL | Errno::PERM) => Ok(false),
        outcome => Ok(outcome.map(|()| true)?),
    }
}
