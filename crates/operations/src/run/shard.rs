//! One of several disjoint shares of a run.

use std::fmt;
use std::ops::Range;
use std::str::FromStr;

/// Share `I` of `N`, counted from 0 and written `I/N`. The default is the whole.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shard {
    pub(crate) index: u32,
    pub(crate) count: u32,
}

impl Default for Shard {
    fn default() -> Shard {
        Shard { index: 0, count: 1 }
    }
}

impl Shard {
    /// Its part of `periods`. The part is one stretch of time, so that little input is read by two shards.
    pub(crate) fn range(self, periods: usize) -> Range<usize> {
        let edge = |index: u32| (periods * index as usize).div_ceil(self.count as usize);
        edge(self.index)..edge(self.index + 1)
    }
}

impl FromStr for Shard {
    type Err = String;

    fn from_str(text: &str) -> Result<Shard, String> {
        let parsed =
            text.split_once('/').and_then(|(index, count)| Some((index.parse().ok()?, count.parse().ok()?)));
        match parsed {
            Some((index, count)) if index < count => Ok(Shard { index, count }),
            _ => Err("write it as I/N with I from 0 to N-1, like 0/4".into()),
        }
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_cover_every_period_once() {
        for (periods, count) in [(11, 4), (3, 7), (0, 2), (288, 1)] {
            let covered: Vec<_> =
                (0..count).flat_map(|index| Shard { index, count }.range(periods)).collect();
            assert_eq!(covered, (0..periods).collect::<Vec<_>>());
        }
    }

    #[test]
    fn shards_count_from_zero() {
        assert_eq!("3/4".parse(), Ok(Shard { index: 3, count: 4 }));
        assert!(["4/4", "0/0", "-1/4", "2"].iter().all(|text| text.parse::<Shard>().is_err()));
    }
}
