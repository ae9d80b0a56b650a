//! Work outside the interpreter's lock: its threads, its progress, its end and its errors.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use isohyet_core::Notes;
use isohyet_pipeline::{Error, Result, refuse_unreadable};
use pyo3::exceptions::{PyException, PyRuntimeError};
use pyo3::prelude::*;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};

pyo3::create_exception!(_engine, Refused, PyException, "The settings or the input cannot be used.");

/// What one thread uses to watch and to stop the work of another.
#[pyclass(frozen)]
pub struct Control {
    threads: usize,
    done: AtomicUsize,
    pub stop: Arc<AtomicBool>,
}

#[pymethods]
impl Control {
    /// For work on this many threads; 0 is one for each core.
    #[new]
    fn new(threads: usize) -> Control {
        Control { threads, done: AtomicUsize::new(0), stop: Arc::default() }
    }

    /// How many steps are finished.
    #[getter]
    fn done(&self) -> usize {
        self.done.load(Ordering::Relaxed)
    }

    /// Asks the work to end.
    fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }
}

impl Control {
    /// Counts `steps` more as finished.
    pub fn advance(&self, steps: usize) {
        self.done.fetch_add(steps, Ordering::Relaxed);
    }

    /// Counts the first `steps` as finished.
    pub fn reach(&self, steps: usize) {
        self.done.store(steps, Ordering::Relaxed);
    }

    /// An error if the work is to end: because it was asked to, or because some input could not be read.
    pub fn check(&self, notes: &Notes) -> Result<()> {
        if self.stop.load(Ordering::Relaxed) { Err(Error::Stopped) } else { refuse_unreadable(notes) }
    }

    /// Does `work` without the interpreter's lock, and turns its errors and panics into exceptions.
    ///
    /// Each call has threads of its own. Rayon's global ones would be gone in a process that Python has forked.
    pub fn run<T: Send>(&self, py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
        // Python is to know each thread for as long as it lives. Else its `threading.local` is cleared after every
        // call back, and pyproj crashes on a context that it has freed.
        let serve = |thread: ThreadBuilder| Python::attach(|py| py.detach(|| thread.run()));
        let outcome = py.detach(|| {
            let install = |pool: &ThreadPool| catch_unwind(AssertUnwindSafe(|| pool.install(work)));
            ThreadPoolBuilder::new().num_threads(self.threads).build_scoped(serve, install)
        });
        match outcome.map_err(|cause| PyRuntimeError::new_err(format!("cannot start threads: {cause}")))? {
            Ok(Ok(result)) => Ok(result),
            Ok(Err(Error::Refused(cause))) => Err(Refused::new_err(cause)),
            Ok(Err(error)) => Err(PyRuntimeError::new_err(error.to_string())),
            Err(panic) => {
                let text = panic.downcast_ref::<String>().map(String::as_str);
                let cause = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no cause is known");
                Err(PyRuntimeError::new_err(format!("this is a fault in isohyet; please report it: {cause}")))
            }
        }
    }
}
