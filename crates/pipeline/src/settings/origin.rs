//! Where each setting was made, so that a refusal can point at it.

use std::path::PathBuf;

use isohyet_core::Invalid;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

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
        let document = DeTable::parse_recoverable(&self.text).0;
        let parts = Vec::from_iter(key.split('.'));
        let network = parts.get(1).and_then(|part| network(document.get_ref().get(parts[0])?, part));
        // An override may reach the key through its network, or through all of its kind.
        let of_all = if network.is_some() { [&parts[..1], &parts[2..]].concat() } else { parts.clone() };
        let touches = |setting: &&String| {
            let set = setting.split('=').next().unwrap_or_default();
            [&parts, &of_all]
                .iter()
                .any(|parts| set.split('.').zip(*parts).all(|(set, part)| set.trim() == *part))
        };
        if let Some(setting) = self.overrides.iter().rfind(touches) {
            return format!("--set {setting}");
        }
        let (mut table, mut byte, below) = match network {
            Some(network) => (network.get_ref().as_table(), Some(network.span().start), &parts[2..]),
            None => (Some(document.get_ref()), None, &parts[..]),
        };
        for &part in below {
            let Some((name, value)) = table.and_then(|table| table.get_key_value(part)) else { break };
            (table, byte) = (value.get_ref().as_table(), Some(name.span().start));
        }
        byte.map_or_else(|| self.name.clone(), |byte| self.position(byte))
    }
}

/// Among the one or several tables of a `kind`, that with the name or the number `part`.
fn network<'a, 't>(kind: &'a Spanned<DeValue<'t>>, part: &str) -> Option<&'a Spanned<DeValue<'t>>> {
    let tables = kind.get_ref().as_array().map_or(std::slice::from_ref(kind), |tables| &tables[..]);
    let name = |table: &'a Spanned<DeValue<'t>>| table.get_ref().as_table()?.get("name")?.get_ref().as_str();
    let named = tables.iter().find(|table| name(table) == Some(part));
    named.or_else(|| tables.get(part.parse::<usize>().ok()?))
}
