//! Telling whether products would now be made from less input than they rest on.

use std::collections::BTreeSet;
use std::path::PathBuf;

use isohyet_conventions::InputFile;
use isohyet_core::{Axis, Duration, Notes, Span};
use isohyet_io::records::{self, InputAmount, PeriodRecord, RUN_RECORD, RunRecord};
use isohyet_pipeline::Kinds;
use isohyet_pipeline::step::StepRecord;
use serde::Deserialize;
use serde::de::IgnoredAny;

use super::Period;
use super::file_index::{FileIndex, TimedFile};
use super::manifest::Manifest;

/// More input may set a few more links aside, but no more than this share (tuned by judgement).
const LINKS_SET_ASIDE: f32 = 0.1;

/// The products that a period has.
pub struct Earlier(PeriodRecord<Measuring>);

/// What had a value in a step.
#[derive(Clone, Copy, Deserialize)]
pub struct Measuring {
    links: usize,
    gauges: usize,
    radar: bool,
}

/// What has become of the input of some products.
pub enum Input {
    /// All of it is there.
    Whole,
    /// Some is gone or can no longer be read: this kind, first at about this time.
    Lost(&'static str, Span),
    /// The records do not tell.
    Unknown,
}

impl Earlier {
    pub fn is_final(&self) -> bool {
        self.0.provisional.is_none()
    }

    /// What had a value in each step.
    pub fn steps(&self) -> &[Measuring] {
        &self.0.steps
    }
}

impl Measuring {
    /// Whether `step` has fewer sensors than these.
    pub fn exceeds(self, step: &StepRecord) -> bool {
        let has_fewer_links = (step.links as f32) < (1.0 - LINKS_SET_ASIDE) * self.links as f32;
        has_fewer_links || step.gauges < self.gauges || (self.radar && !step.radar)
    }
}

impl Manifest {
    /// The products of `period`, also if they were being replaced when a live run ended.
    pub fn earlier(&self, period: Period) -> Option<Earlier> {
        let read = |name| records::read(&self.dir.join(name)).ok();
        read(period.record_file()).or_else(|| read(period.withdrawn_file())).map(Earlier)
    }

    /// How much input there is in `windows`, without the files that `notes` call unreadable.
    pub fn amount(&self, windows: Kinds<Span>, notes: &Notes) -> Kinds<InputAmount> {
        let unreadable =
            BTreeSet::from_iter(notes.unreadable().into_iter().map(|note| PathBuf::from(note.subject)));
        self.files.as_ref().zip(windows).map(|(index, window)| index.amount(window, &unreadable))
    }

    /// What has become of the input of `earlier` products, whose `windows` these are now.
    pub fn input_of(&self, earlier: &Earlier, windows: Kinds<Span>, notes: &Notes) -> Input {
        let lost = match &earlier.0.input {
            Some(then) => {
                let now = self.amount(then.as_ref().map(|then| then.window), notes);
                then.as_ref().zip(now).map(|(then, now)| {
                    let hour = then.hours.iter().zip(now.hours).position(|(&then, now)| now < then)?;
                    Some(Axis::covering(then.window, Duration::HOUR).interval(hour))
                })
            }
            None => match self.former_input.get_or_init(|| self.read_former_input()) {
                Some(former) => {
                    let kinds = self.files.as_ref().zip(former.as_ref()).zip(windows);
                    kinds.map(|((index, former), window)| first_gone(former, index, window))
                }
                None => return Input::Unknown,
            },
        };
        lost.each()
            .into_iter()
            .find_map(|(kind, &span)| Some(Input::Lost(kind, span?)))
            .unwrap_or(Input::Whole)
    }

    fn read_former_input(&self) -> Option<Kinds<Vec<InputFile>>> {
        let run: RunRecord<IgnoredAny> = records::read(&self.dir.join(RUN_RECORD)).ok()?;
        (run.program_version != env!("CARGO_PKG_VERSION")).then_some(run.inputs)
    }
}

/// The time of the first of the `former` files in `window` that is gone, or no longer has its beginning.
fn first_gone(former: &[InputFile], index: &FileIndex, window: Span) -> Option<Span> {
    former.iter().find_map(|file| {
        let span = file.span.filter(|span| span.overlaps(window))?;
        let is_it =
            |now: &TimedFile| now.path.file_name() == file.path.file_name() && now.span.start <= span.start;
        (!index.within(span).any(is_it)).then_some(span)
    })
}
