//! From TOML text and overrides to typed settings.

use isohyet_core::Invalid;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_path_to_error::Segment;
use toml::{Table, Value};

use super::Origin;
use crate::{Error, Result};

/// Keys that take a list, for which one bare item will do.
const LISTS: [&str; 2] = ["files", "formats"];

/// The tables that `origin` spells, or a refusal that points at the fault.
pub fn parse<T: Default + Serialize + DeserializeOwned>(origin: &Origin) -> Result<T> {
    let mut table: Table = origin.text.parse().map_err(|error: toml::de::Error| {
        let place = origin.position(error.span().unwrap_or_default().start);
        Error::Refused(format!("{place}: not valid TOML: {}", error.message()))
    })?;
    for setting in &origin.overrides {
        set(&mut table, setting).map_err(|cause| Error::Refused(format!("--set {setting}: {cause}")))?;
    }
    let defaults = Table::try_from(T::default()).map_err(|cause| Error::Failed(cause.to_string()))?;
    complete(&mut table, Some(&defaults));
    typed(&table).map_err(|invalid| origin.refuse(&narrowed::<T>(&table, invalid)))
}

/// Applies `KEY=VALUE`. A value that is not TOML is a string, unless it opens like something else.
fn set(table: &mut Table, setting: &str) -> std::result::Result<(), String> {
    let (key, text) = setting.split_once('=').ok_or("write it as KEY=VALUE, like time.step=5min")?;
    let value = match text.trim().parse::<Value>() {
        Ok(value) => value,
        Err(error) if text.trim().starts_with(['[', '{', '"', '\'']) => {
            return Err(format!(
                "not a TOML value: {}; the shell may have eaten its quotes",
                error.message()
            ));
        }
        Err(_) => Value::String(text.trim().to_owned()),
    };
    set_at(table, &Vec::from_iter(key.split('.').map(str::trim)), &value)
}

/// Sets the key that `parts` spell below `table`. After a kind they may name one of its networks; else they reach all.
fn set_at(table: &mut Table, parts: &[&str], value: &Value) -> std::result::Result<(), String> {
    let [part, rest @ ..] = parts else { return Ok(()) };
    if rest.is_empty() {
        table.insert((*part).to_owned(), value.clone());
        return Ok(());
    }
    let inner = table.entry(*part).or_insert_with(|| Table::new().into());
    let mut tables = match inner {
        Value::Table(table) => vec![table],
        Value::Array(tables) => tables.iter_mut().filter_map(Value::as_table_mut).collect(),
        _ => Vec::new(),
    };
    let names = Vec::from_iter(tables.iter().filter_map(|table| name(table)).map(str::to_owned));
    if let Some(named) = tables.iter_mut().find(|table| rest.len() > 1 && name(table) == Some(rest[0])) {
        return set_at(named, &rest[1..], value);
    }
    match (tables.len(), rest) {
        (0, _) => Err(format!("`{part}` is not a table")),
        (2.., [.., "files"]) => {
            Err(format!("say which network, as in {part}.NAME.files; there are {}", names.join(", ")))
        }
        _ => tables.into_iter().try_for_each(|table| set_at(table, rest, value)),
    }
}

fn name(network: &Table) -> Option<&str> {
    network.get("name")?.as_str()
}

/// Spells out what may be left implicit: a table's default method, a method given by its name alone,
/// a list of one, and times as text.
fn complete(table: &mut Table, defaults: Option<&Table>) {
    if let Some(method) = defaults.and_then(|defaults| defaults.get("method")) {
        table.entry("method").or_insert_with(|| method.clone());
    }
    for (key, value) in table.iter_mut() {
        let defaults = defaults.and_then(|defaults| defaults.get(key)?.as_table());
        match value {
            Value::Table(inner) => complete(inner, defaults),
            Value::Array(tables) => {
                tables.iter_mut().filter_map(Value::as_table_mut).for_each(|inner| complete(inner, defaults));
            }
            Value::Datetime(time) => *value = Value::String(time.to_string()),
            Value::String(_) if LISTS.contains(&key.as_str()) => *value = Value::Array(vec![value.clone()]),
            Value::String(_) if defaults.is_some_and(|defaults| defaults.contains_key("method")) => {
                *value = Table::from_iter([("method".to_owned(), value.clone())]).into();
            }
            _ => {}
        }
    }
}

fn typed<T: DeserializeOwned>(table: &Table) -> std::result::Result<T, Invalid> {
    serde_path_to_error::deserialize(table.clone()).map_err(|error| {
        let mut keys = Vec::new();
        for segment in error.path() {
            match (segment, &keys[..]) {
                (Segment::Map { key }, _) => keys.push(key.clone()),
                (Segment::Seq { index }, [kind]) => {
                    let network = table.get(kind).and_then(|networks| networks.get(index)?.as_table());
                    keys.push(network.and_then(name).map_or_else(|| index.to_string(), str::to_owned));
                }
                _ => break,
            }
        }
        Invalid::new(&keys.join("."), in_plain_words(error.inner().message()))
    })
}

/// Serde reads a table with a `method` as a whole and blames the table. The key at fault is the one whose
/// removal changes the complaint.
fn narrowed<T: DeserializeOwned>(table: &Table, invalid: Invalid) -> Invalid {
    fn descend<'t>(table: &'t mut Table, key: &str) -> Option<&'t mut Table> {
        let (mut table, mut parts) = (table, key.split('.'));
        while let Some(part) = parts.next() {
            table = match table.get_mut(part)? {
                Value::Array(networks) => {
                    let wanted = parts.next();
                    networks.iter_mut().filter_map(Value::as_table_mut).find(|table| name(table) == wanted)?
                }
                other => other.as_table_mut()?,
            };
        }
        Some(table)
    }
    let Some(blamed) = descend(&mut table.clone(), &invalid.key).cloned() else { return invalid };
    let is_at_fault = |key: &&String| {
        let mut without = table.clone();
        descend(&mut without, &invalid.key).and_then(|blamed| blamed.remove(*key));
        *key != "method" && typed::<T>(&without).err().as_ref() != Some(&invalid)
    };
    match blamed.keys().find(is_at_fault).filter(|_| !invalid.reason.starts_with("missing")) {
        Some(key) => narrowed::<T>(table, Invalid { key: format!("{}.{key}", invalid.key), ..invalid }),
        None => invalid,
    }
}

fn in_plain_words(message: &str) -> String {
    [
        ("unknown field", "unknown key"),
        ("missing field", "missing key"),
        ("unknown variant", "unknown choice"),
        ("there are no fields", "this method has no settings"),
        ("expected f32", "expected a number"),
        ("expected f64", "expected a number"),
        ("expected usize", "expected a whole number, 0 or more"),
        ("expected a sequence", "expected a list"),
        ("expected struct", "expected the table"),
        ("expected internally tagged enum", "expected a table with the `method` of"),
    ]
    .iter()
    .fold(message.trim().to_owned(), |message, (jargon, plain)| message.replace(jargon, plain))
}
