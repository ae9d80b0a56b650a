//! Where finished steps go, and the flow of steps into it.

use std::sync::mpsc;

use isohyet_core::Axis;
use rayon::prelude::*;

use crate::stages::Pipeline;
use crate::step::{FinishedStep, PreparedStep};
use crate::timings::Timings;
use crate::{Error, Result};

/// Batches that may wait for the sink, to bridge a slow moment of it such as the closing of a day's files.
const WAITING: usize = 2;

/// Takes the finished steps of a run. An error from any method ends the run.
pub trait Sink: Sync {
    /// What is left of a step while it waits its turn.
    type Packed: Send;

    /// Announces consecutive steps before any work on them.
    fn begin(&self, _steps: Axis) -> Result<()> {
        Ok(())
    }

    /// The work on one step that needs no other, such as compression. Many threads call it, in any order.
    fn pack(&self, step: FinishedStep) -> Result<Self::Packed>;

    /// Takes the next steps in the order of time, with the time that went into them.
    fn take(&self, steps: Vec<Self::Packed>, timings: Timings) -> Result<()>;
}

impl Pipeline {
    /// Makes the steps of `stretches`, which are in order of time. While one batch is prepared, the one before is
    /// mapped and the sink takes earlier ones, so that each stage fills the idle time of the others.
    pub fn run<S: Sink>(&mut self, stretches: &[Axis], sink: &S) -> Result<()> {
        // Taking mostly waits for a disk, so it gets a thread of its own unless the run is to use only one.
        if rayon::current_num_threads() == 1 {
            return self.produce(stretches, sink, |steps, timings| sink.take(steps, timings));
        }
        let (sender, receiver) = mpsc::sync_channel(WAITING);
        std::thread::scope(|scope| {
            let taker = scope
                .spawn(move || receiver.into_iter().try_for_each(|(steps, time)| sink.take(steps, time)));
            // Only a sink that has failed stops listening, and its error comes first.
            let send = move |steps, timings| sender.send((steps, timings)).map_err(|_| Error::Stopped);
            let produced = self.produce(stretches, sink, send);
            taker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(produced)
        })
    }

    fn produce<S: Sink>(
        &mut self,
        stretches: &[Axis],
        sink: &S,
        deliver: impl Fn(Vec<S::Packed>, Timings) -> Result<()>,
    ) -> Result<()> {
        let (mapper, sensors) = (self.mapper.clone(), self.sensors.clone());
        let batches: Vec<_> = stretches.iter().flat_map(|&steps| self.batches(steps)).collect();
        let mut prepared: (Vec<PreparedStep>, Timings) = Default::default();
        for next in batches.into_iter().map(Some).chain([None]) {
            next.map_or(Ok(()), |batch| sink.begin(batch))?;
            let (steps, mut timings) = prepared;
            let prepare = || Some((self.batch(next?), std::mem::take(&mut self.timings)));
            let packed =
                steps.into_par_iter().with_max_len(1).map(|step| sink.pack(step.finish(&mapper, &sensors)));
            let finish = || Timings::measure(&mut timings.mapping, || packed.collect::<Result<Vec<_>>>());
            let (following, packed) = rayon::join(prepare, finish);
            prepared = following.unwrap_or_default();
            deliver(packed?, timings)?;
        }
        Ok(())
    }
}
