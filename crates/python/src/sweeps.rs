//! The sink that keeps corrected sweeps.

use std::sync::{Mutex, PoisonError};

use isohyet_core::{Axis, Duration, Notes, Span};
use isohyet_pipeline::radar::{CorrectedSweep, RadarInput, ScanRecord};
use isohyet_pipeline::step::FinishedStep;
use isohyet_pipeline::{Pipeline, Plan, Result, Sink, Timings};

use crate::control::Control;

/// A corrected sweep, and how it was corrected.
type Scan = (CorrectedSweep, ScanRecord);

struct Scans<'a> {
    kept: Mutex<Vec<Scan>>,
    control: &'a Control,
    notes: &'a Notes,
}

impl Sink for Scans<'_> {
    type Packed = Vec<Scan>;

    fn begin(&self, _: Axis) -> Result<()> {
        self.control.check(self.notes)
    }

    fn pack(&self, step: FinishedStep) -> Result<Vec<Scan>> {
        self.control.advance(step.sweeps.len());
        Ok(step.sweeps.into_iter().zip(step.record.scans).collect())
    }

    fn take(&self, steps: Vec<Vec<Scan>>, _: Timings) -> Result<()> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner).extend(steps.into_iter().flatten());
        Ok(())
    }
}

/// The lowest sweep of each volume of `plan`, corrected.
pub fn correct(plan: &Plan, control: &Control, notes: &Notes) -> Result<Vec<Scan>> {
    // The links may cover far more time than the radar. A scan belongs to the step that begins with it.
    let scanned = plan.inputs.radars.iter().map(RadarInput::span).reduce(Span::hull);
    let steps = scanned.map(|span| plan.steps.over(Span::new(span.start, span.end + Duration(1))));
    let scans = Scans { kept: Mutex::default(), control, notes };
    Pipeline::new(Plan { keep_sweeps: true, ..plan.clone() }, notes)?.run(steps.as_slice(), &scans)?;
    Ok(scans.kept.into_inner().unwrap_or_else(PoisonError::into_inner))
}
