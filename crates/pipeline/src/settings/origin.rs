//! Where each setting was made, so that a refusal can point at it.

use std::path::PathBuf;

use isohyet_core::Invalid;
use toml::de::DeTable;

use crate::Error;

/// The text of a configuration and the overrides on top of it.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    /// What to call the text in messages.
    pub name: String,
    /// The file of the text, if it has one.
    pub file: Option<PathBuf>,
    /// What its paths are relative to.
    pub folder: PathBuf,
    /// The TOML.
    pub text: String,
    /// Each `KEY=VALUE`, in the order in which they apply.
    pub overrides: Vec<String>,
}

impl Origin {
    pub(super) fn refuse(&self, invalid: &Invalid) -> Error {
        Error::Refused(format!("{}: {invalid}", self.place(&invalid.key)))
    }

    /// `name:line:column` of a byte of the text.
    pub(super) fn position(&self, byte: usize) -> String {
        let before = self.text.get(..byte).unwrap_or(&self.text);
        let column = before.chars().rev().take_while(|&letter| letter != '\n').count();
        format!("{}:{}:{}", self.name, before.matches('\n').count() + 1, column + 1)
    }

    /// The last override that touches `key`; else where the text has it, or the nearest table around it.
    fn place(&self, key: &str) -> String {
        let touches = |setting: &&String| {
            let set = setting.split('=').next().unwrap_or_default();
            set.split('.').zip(key.split('.')).all(|(set, part)| set.trim() == part)
        };
        if let Some(setting) = self.overrides.iter().rfind(touches) {
            return format!("--set {setting}");
        }
        let document = DeTable::parse_recoverable(&self.text).0;
        let (mut table, mut byte) = (Some(document.get_ref()), None);
        for part in key.split('.') {
            let Some((name, value)) = table.and_then(|table| table.get_key_value(part)) else { break };
            (table, byte) = (value.get_ref().as_table(), Some(name.span().start));
        }
        byte.map_or_else(|| self.name.clone(), |byte| self.position(byte))
    }
}
