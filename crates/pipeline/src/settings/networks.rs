//! A table that may be repeated, once for each network of its kind.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::path::PathBuf;

use isohyet_conventions::gauges::GaugeConfig;
use isohyet_core::Invalid;
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::links::LinksConfig;
use crate::radar::RadarConfig;

/// The settings of one network.
pub trait NetworkTable {
    /// The name of the table: `links`, `gauges` or `radar`.
    const KIND: &str;

    /// What the user calls the network.
    fn name(&self) -> Option<&str>;

    /// Its paths or globs.
    fn files(&self) -> &[PathBuf];

    /// The same, to be changed.
    fn files_mut(&mut self) -> &mut Vec<PathBuf>;

    /// What keys, notes and records call it: `gauges.official`, or `gauges` if it has no name.
    fn label(&self) -> String {
        self.name().map_or_else(|| Self::KIND.to_owned(), |name| format!("{}.{name}", Self::KIND))
    }
}

macro_rules! network_table {
    ($($table:ty => $kind:literal),*) => {$(
        impl NetworkTable for $table {
            const KIND: &str = $kind;

            fn name(&self) -> Option<&str> {
                self.name.as_deref()
            }

            fn files(&self) -> &[PathBuf] {
                &self.files
            }

            fn files_mut(&mut self) -> &mut Vec<PathBuf> {
                &mut self.files
            }
        }
    )*};
}
network_table!(LinksConfig => "links", GaugeConfig => "gauges", RadarConfig => "radar");

/// The tables of one kind, as `[gauges]` or `[[gauges]]` gives them. There is at least one, perhaps without files.
#[derive(Clone, Debug, PartialEq)]
pub struct Networks<T>(Vec<T>);

impl<T: NetworkTable> Networks<T> {
    /// Whether any has files.
    pub fn are_used(&self) -> bool {
        self.0.iter().any(|table| !table.files().is_empty())
    }

    /// Takes the files from those that are not `kept`, which leaves them out of a run.
    pub fn use_only(&mut self, kept: impl Fn(&T) -> bool) {
        self.0.iter_mut().filter(|table| !kept(table)).for_each(|table| table.files_mut().clear());
    }

    /// Refuses names that do not tell the networks apart, and what `check` refuses of any table.
    pub(super) fn check(&self, check: impl Fn(&T) -> Result<(), Invalid>) -> Result<(), Invalid> {
        for (number, table) in self.0.iter().enumerate() {
            let is_word = |name: &str| {
                name.starts_with(char::is_alphabetic)
                    && name.chars().all(|letter| letter.is_alphanumeric() || "-_".contains(letter))
            };
            let fault = match table.name() {
                None if self.0.len() > 1 => "each of several networks needs one, like name = \"official\"",
                Some(name) if !is_word(name) => {
                    "begin it with a letter, and use only letters, digits, - and _"
                }
                Some(name) if self.0[..number].iter().any(|other| other.name() == Some(name)) => {
                    "another network of this kind has the same"
                }
                None | Some(_) => {
                    check(table).map_err(|invalid| invalid.under(&table.label()))?;
                    continue;
                }
            };
            return Err(Invalid::new(&format!("{}.{number}.name", T::KIND), fault));
        }
        Ok(())
    }
}

impl<T: Default> Default for Networks<T> {
    fn default() -> Networks<T> {
        Networks(vec![T::default()])
    }
}

impl<T> Deref for Networks<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T> DerefMut for Networks<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<T: Serialize> Serialize for Networks<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.0[..] {
            [single] => single.serialize(serializer),
            several => several.serialize(serializer),
        }
    }
}

impl<'de, T: Default + Deserialize<'de>> Deserialize<'de> for Networks<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Networks<T>, D::Error> {
        deserializer.deserialize_any(OneOrSeveral(PhantomData))
    }
}

struct OneOrSeveral<T>(PhantomData<T>);

impl<'de, T: Default + Deserialize<'de>> Visitor<'de> for OneOrSeveral<T> {
    type Value = Networks<T>;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a table, or one for each network")
    }

    fn visit_map<A: MapAccess<'de>>(self, table: A) -> Result<Networks<T>, A::Error> {
        Ok(Networks(vec![T::deserialize(MapAccessDeserializer::new(table))?]))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, tables: A) -> Result<Networks<T>, A::Error> {
        let tables = Vec::deserialize(SeqAccessDeserializer::new(tables))?;
        Ok(if tables.is_empty() { Networks::default() } else { Networks(tables) })
    }
}
