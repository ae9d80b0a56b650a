//! Keeping products from being replaced by ones that rest on less input.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use isohyet_core::{Note, Notes, Time};

use crate::run::{Input, Measuring, Period, Production};

/// What may be done with a period whose products are out of date.
pub enum Verdict {
    /// It may be made.
    Make,
    /// It may be made unless a step turns out to have fewer sensors than these.
    MakeUnlessPoorer(Vec<Measuring>),
    /// Its products stay.
    Keep,
}

#[derive(Default)]
pub struct Keeper {
    /// The files that could be opened but not read, each with what was said of it.
    damaged: BTreeMap<PathBuf, Note>,
    /// The periods that turned out poorer, each with the fingerprint of that input.
    poorer: BTreeMap<Time, String>,
}

impl Keeper {
    pub fn verdict(&self, period: Period, production: &Production, notes: &Notes) -> Verdict {
        let Some(earlier) = production.manifest.earlier(period) else { return Verdict::Make };
        let input = production.manifest.input_of(&earlier, production.windows(period), notes);
        let is_poorer =
            self.poorer.get(&period.steps.start).is_some_and(|then| *then == production.fingerprint(period));
        match (input, earlier.is_final()) {
            _ if is_poorer => Verdict::Keep,
            (Input::Lost(..) | Input::Unknown, true) => Verdict::Keep,
            (Input::Whole | Input::Unknown, false) => Verdict::Make,
            (Input::Whole, true) => Verdict::MakeUnlessPoorer(earlier.steps().to_vec()),
            (Input::Lost(kind, _), false) => {
                notes.warn(
                    kind,
                    "files go before the products that rest on them are final; keep input for longer",
                );
                Verdict::MakeUnlessPoorer(earlier.steps().to_vec())
            }
        }
    }

    /// Says that `period` would have fewer sensors with the present input.
    pub fn found_poorer(&mut self, period: Period, production: &Production) {
        self.poorer.insert(period.steps.start, production.fingerprint(period));
    }

    /// Remembers the files that `notes` call unreadable, but for those that were so `on_opening`.
    pub fn note_damage(&mut self, notes: &Notes, on_opening: &[Note]) {
        let later = notes.unreadable().into_iter().filter(|note| !on_opening.contains(note));
        self.damaged.extend(later.map(|note| (note.subject.clone().into(), note)));
    }

    /// What was said of the damaged files.
    pub fn damage(&self) -> impl Iterator<Item = &Note> {
        self.damaged.values()
    }

    /// Forgets the damage of the files that are not `unchanged`.
    pub fn forget_files(&mut self, unchanged: impl Fn(&Path) -> bool) {
        self.damaged.retain(|path, _| unchanged(path));
    }

    pub fn forget_periods_before(&mut self, start: Time) {
        self.poorer = self.poorer.split_off(&start);
    }
}
