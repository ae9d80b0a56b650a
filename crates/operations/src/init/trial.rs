//! Trying a drafted configuration on some of its steps.

use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use isohyet_core::{NoteKind, Notes};
use isohyet_pipeline::step::FinishedStep;
use isohyet_pipeline::{Pipeline, Sink, Timings};

use crate::Result;
use crate::config::Config;
use crate::job::Job;

/// At most this many steps are made, spread over the run. The first that has a value ends the trial.
const TRIED: usize = 24;

/// The sink that keeps only whether any cell had a value.
#[derive(Default)]
struct AnyValue(AtomicBool);

impl Sink for AnyValue {
    type Packed = ();

    fn pack(&self, step: FinishedStep) -> isohyet_pipeline::Result<()> {
        self.0.fetch_or(step.map.depth.statistics().0 > 0, Ordering::Relaxed);
        Ok(())
    }

    fn take(&self, _: Vec<()>, _: Timings) -> isohyet_pipeline::Result<()> {
        Ok(())
    }
}

/// Says why the configuration `text`, kept in `folder`, makes no map. It writes nothing.
pub(super) fn run(text: &str, folder: Option<&Path>) -> std::result::Result<(), String> {
    let notes = Notes::silent();
    if makes_a_map(text, folder, &notes).map_err(|refusal| refusal.to_string())? {
        return Ok(());
    }
    let gravest = notes.list().into_iter().find(|note| note.kind != NoteKind::Assumed);
    let cause = gravest.map_or("no sensor has values for a whole step".into(), |note| note.to_string());
    Err(format!("every map that was tried is empty; {cause}"))
}

fn makes_a_map(text: &str, folder: Option<&Path>, notes: &Notes) -> Result<bool> {
    let Job { plan, .. } = Job::new(Config::parse(text, folder.unwrap_or(Path::new(".")))?, notes)?;
    let (steps, sink) = (plan.steps, AnyValue::default());
    let (mut pipeline, count) = (Pipeline::new(plan, notes)?, steps.len.min(TRIED));
    for index in (0..count).map(|number| (2 * number + 1) * steps.len / (2 * count)) {
        pipeline.run(&[steps.slice(index..index + 1)], &sink)?;
        if sink.0.load(Ordering::Relaxed) {
            return Ok(true);
        }
    }
    Ok(false)
}
