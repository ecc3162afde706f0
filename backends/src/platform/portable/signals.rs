//! The signals of standard C.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// SIGTERM and SIGINT leave their number in `ending`. None asks for a checkpoint alone.
pub fn catch(ending: &Arc<AtomicUsize>, _checkpoint: &Arc<AtomicBool>) -> io::Result<()> {
    let has_come = Arc::new(AtomicBool::new(false));
    flag::register_conditional_default(SIGINT, has_come.clone())?;
    flag::register(SIGINT, has_come)?;
    [SIGINT, SIGTERM].into_iter().try_for_each(|signal| {
        flag::register_usize(signal, ending.clone(), signal as usize).map(drop)
    })
}

/// No limit on memory is known here, so an abort stays one.
pub fn explain_aborts() {}
