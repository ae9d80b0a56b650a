//! Stopping cleanly on Ctrl-C and SIGTERM.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

use isohyet_operations::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM, SIGXFSZ};
use signal_hook::flag;

static STOP: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether a signal has asked the program to stop.
pub fn is_stopping() -> bool {
    STOP.load(Ordering::Relaxed)
}

/// A flag that the first signal sets. A second signal ends the process at once.
pub fn stop_flag() -> Result<Arc<AtomicBool>> {
    let stop = STOP.clone();
    let register = || {
        for signal in [SIGINT, SIGTERM] {
            flag::register_conditional_shutdown(signal, 1, stop.clone())?;
            flag::register(signal, stop.clone())?;
        }
        // Handled, a limit on file size fails the write with a message instead of killing the process.
        flag::register(SIGXFSZ, Arc::default())
    };
    register().map_err(|cause| Error::Failed(format!("cannot handle signals: {cause}")))?;
    Ok(stop)
}
