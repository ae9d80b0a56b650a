//! The sets of links that share parameters.

use isohyet_core::Link;

use super::Grouping;
use crate::links::Rule;

/// Frequencies in GHz that lie between the bands in which operators are licensed.
const BAND_EDGES: [f32; 16] =
    [0.0, 5.0, 9.5, 12.0, 14.0, 16.5, 20.5, 24.0, 27.0, 30.5, 35.0, 44.0, 57.0, 68.0, 100.0, 1001.0];

/// For each group, a rule that selects it and sets nothing yet.
pub(super) fn selectors(grouping: Grouping, links: &[Link]) -> Vec<Rule> {
    match grouping {
        Grouping::All => vec![Rule::default()],
        Grouping::Band => BAND_EDGES
            .windows(2)
            .map(|edges| Rule { band: Some([edges[0], edges[1]]), ..Rule::default() })
            .collect(),
        Grouping::Link => {
            links.iter().map(|link| Rule { link: Some(link.id.clone()), ..Rule::default() }).collect()
        }
    }
}

/// What to call the group of a rule.
pub(super) fn name(rule: &Rule) -> String {
    match (&rule.link, rule.band) {
        (Some(id), _) => format!("link {}", id.escape_debug()),
        (None, Some([low, high])) => format!("{low} to {high} GHz"),
        (None, None) => "all links".to_owned(),
    }
}
