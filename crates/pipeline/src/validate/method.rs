//! The methods that a validation compares.

use std::fmt;
use std::str::FromStr;

use isohyet_mapping::{MappingMethod, MergingMethod};
use serde::Deserialize;
use serde::de::value::{Error as NameError, StrDeserializer};

use crate::settings::Settings;
use crate::{Error, Result};

/// An interpolation and a merging, written like `idw/additive`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Method {
    /// The value of `mapping.method`.
    pub mapping: MappingMethod,
    /// The value of `merging.method`.
    pub merging: MergingMethod,
}

impl Method {
    /// The configured method, radar alone, ground alone, and then `asked` or else the rest, as far as the
    /// input allows.
    pub(super) fn to_compare(
        config: &Settings,
        has_radar: bool,
        has_ground: bool,
        asked: &[Method],
    ) -> Result<Vec<Method>> {
        use MergingMethod::*;
        let is_possible = |method: &Method| match method.merging {
            GroundOnly => has_ground,
            RadarOnly => has_radar,
            Auto | MeanField | Additive | Multiplicative | Mixed | ExternalDrift | Conditional => {
                has_ground && has_radar
            }
        };
        if let Some(method) = asked.iter().find(|method| !is_possible(method)) {
            let lacking = if has_radar { "links or gauges" } else { "radar" };
            return Err(Error::Refused(format!("`{method}` cannot be scored: the run has no {lacking}")));
        }
        let mapping = config.mapping.method;
        let mut methods = [config.merging.method, RadarOnly, GroundOnly]
            .map(|merging| Method { mapping, merging })
            .to_vec();
        methods.extend(asked);
        if asked.is_empty() {
            let mappings = [MappingMethod::Auto, MappingMethod::Kriging, MappingMethod::Idw];
            methods.extend(mappings.map(|mapping| Method { mapping, merging: GroundOnly }));
            let mergings = [Auto, MeanField, Additive, Multiplicative, Mixed, ExternalDrift, Conditional];
            methods.extend(mergings.map(|merging| Method { mapping, merging }));
            methods.push(Method { mapping: MappingMethod::Idw, merging: Additive });
        }
        let mut distinct: Vec<Method> = Vec::new();
        for method in methods.into_iter().filter(is_possible) {
            if !distinct.iter().any(|kept| kept.to_string() == method.to_string()) {
                distinct.push(method);
            }
        }
        Ok(distinct)
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if self.merging != MergingMethod::RadarOnly {
            write!(f, "{}/", self.mapping)?;
        }
        write!(f, "{}", self.merging)
    }
}

impl FromStr for Method {
    type Err = String;

    /// A merging alone goes with `auto` interpolation.
    fn from_str(text: &str) -> std::result::Result<Method, String> {
        let (mapping, merging) = text.split_once('/').unwrap_or(("auto", text));
        let name = |name| StrDeserializer::<NameError>::new(str::trim(name));
        let refuse = |cause| format!("{cause}; write MAPPING/MERGING, like idw/additive");
        Ok(Method {
            mapping: MappingMethod::deserialize(name(mapping)).map_err(refuse)?,
            merging: MergingMethod::deserialize(name(merging)).map_err(refuse)?,
        })
    }
}
