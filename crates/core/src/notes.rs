//! What a run assumed, warned of or left out. Each thing is said once and recorded.

use std::collections::BTreeSet;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};

use serde::{Deserialize, Serialize};

/// How much a note matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum NoteKind {
    /// A file could not be read and was skipped.
    Unreadable,
    /// Something looks wrong but was used.
    Warning,
    /// A sensor was left out.
    SetAside,
    /// The input was silent or ambiguous, and one reading was taken.
    Assumed,
}

/// One remark about one file or sensor.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Note {
    /// How much it matters.
    pub kind: NoteKind,
    /// What it is about: a path, `link 17`, `gauge A051`, `links`.
    pub subject: String,
    /// What was found.
    pub text: String,
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let verdict = match self.kind {
            NoteKind::Unreadable => "skipped: ",
            NoteKind::SetAside => "set aside: ",
            NoteKind::Warning | NoteKind::Assumed => "",
        };
        write!(f, "{}: {verdict}{}", self.subject, self.text)
    }
}

/// A collection of notes that clones and threads share.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    made: Arc<Mutex<BTreeSet<Note>>>,
    logged_earlier: Arc<BTreeSet<Note>>,
    is_silent: bool,
    /// The network that its notes are said to be in.
    network: Option<Arc<str>>,
}

impl Notes {
    /// A collection that logs nothing, for a caller that shows the notes itself.
    pub fn silent() -> Notes {
        Notes { is_silent: true, ..Notes::default() }
    }

    /// The same collection, for the notes of one network. They will name it if its `label` has a name, like `gauges.official`.
    #[doc(hidden)]
    pub fn of_network(&self, label: &str) -> Notes {
        Notes { network: label.contains('.').then(|| label.into()), ..self.clone() }
    }

    /// Records a note and logs it, unless it was made before.
    pub fn add(&self, kind: NoteKind, subject: impl fmt::Display, text: impl fmt::Display) {
        let mut note = Note { kind, subject: subject.to_string(), text: text.to_string() };
        if let Some(network) = self.network.as_ref().filter(|_| kind != NoteKind::Unreadable) {
            note.text += &format!(" (in `{network}`)");
        }
        let is_new = self.made.lock().unwrap_or_else(PoisonError::into_inner).insert(note.clone());
        if is_new && !self.is_silent && !self.logged_earlier.contains(&note) {
            match kind {
                NoteKind::Unreadable | NoteKind::Warning => tracing::warn!("{note}"),
                NoteKind::Assumed => tracing::info!("{note}"),
                // A national network always has hundreds; the summary counts them and the record lists them.
                NoteKind::SetAside => tracing::debug!("{note}"),
            }
        }
    }

    /// Records that the input was silent or ambiguous, and which reading was taken.
    pub fn assume(&self, subject: impl fmt::Display, text: impl fmt::Display) {
        self.add(NoteKind::Assumed, subject, text);
    }

    /// Records that something looks wrong but was used.
    pub fn warn(&self, subject: impl fmt::Display, text: impl fmt::Display) {
        self.add(NoteKind::Warning, subject, text);
    }

    /// Records notes that were made elsewhere.
    pub fn extend<'a>(&self, notes: impl IntoIterator<Item = &'a Note>) {
        notes.into_iter().for_each(|note| self.add(note.kind, &note.subject, &note.text));
    }

    /// Every note so far, the gravest first.
    pub fn list(&self) -> Vec<Note> {
        self.made.lock().unwrap_or_else(PoisonError::into_inner).iter().cloned().collect()
    }

    /// The notes of files that could not be read.
    pub fn unreadable(&self) -> Vec<Note> {
        let made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        made.iter().take_while(|note| note.kind == NoteKind::Unreadable).cloned().collect()
    }

    /// The notes that are not among `known`, which holds earlier notes of this collection.
    pub fn apart_from(&self, known: &BTreeSet<Note>) -> Vec<Note> {
        let made = self.made.lock().unwrap_or_else(PoisonError::into_inner);
        // Notes are only ever added, so the usual case needs no comparing.
        if made.len() == known.len() { Vec::new() } else { made.difference(known).cloned().collect() }
    }

    /// An empty collection for reading the same input again, which does not log what this one holds.
    pub fn successor(&self) -> Notes {
        Notes { logged_earlier: Arc::new(self.list().into_iter().collect()), ..Notes::default() }
    }
}
