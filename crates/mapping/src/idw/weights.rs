//! The weights of the sensors in one tile. Everything here is inlined into the vector dispatch.
//!
//! They last until one of the sensors fails or a missing one returns, and dry sensors add nothing, so most steps
//! only sum a few rows.

use isohyet_core::Sources;

use super::tile::{CELLS, Lanes, Member};
use crate::interpolated::taper;
use crate::network::Present;

/// The result for one tile.
pub struct Block {
    pub values: Lanes,
    pub taper: Lanes,
    pub sources: [Sources; CELLS],
}

pub struct Weights {
    /// The squared radius that they were made for, if they can be used again.
    pub radius: Option<f32>,
    /// The members of the tile that were missing then. Empty if no cell missed a neighbour.
    pub absent: Vec<usize>,
    sensors: Vec<usize>,
    /// For each of the sensors.
    rows: Vec<Lanes>,
    total: Lanes,
    /// The last result, of which only the values change.
    pub block: Block,
    /// Whether that is the result of these weights for sensors that are all dry.
    is_dry: bool,
}

impl Default for Weights {
    fn default() -> Weights {
        let block = Block { values: [0.0; CELLS], taper: [0.0; CELLS], sources: [Sources::empty(); CELLS] };
        let (absent, sensors, rows) = Default::default();
        Weights { radius: None, absent, sensors, rows, total: [0.0; CELLS], block, is_dry: false }
    }
}

impl Weights {
    /// Weighs `members` in each cell as far as its `limit`. Cells are `step` km wide.
    #[inline(always)]
    pub fn set<'a>(
        &mut self,
        members: impl Iterator<Item = &'a Member>,
        limit: &Lanes,
        step: f32,
        power: f32,
        radius: f32,
    ) {
        self.is_dry = false;
        self.sensors.clear();
        self.rows.clear();
        let mut limit = *limit;
        limit.iter_mut().for_each(|limit| *limit = limit.min(radius));
        let (mut total, mut sources, mut nearest) = ([0.0f32; CELLS], [0u32; CELLS], [f32::INFINITY; CELLS]);
        for member in members {
            let (distances, source) = (member.distances(step), u32::from(member.source.bits()));
            let mut row = distances;
            row.iter_mut().for_each(|squared| *squared += member.distance_offset);
            if power != 2.0 {
                row = raised(row, power / 2.0);
            }
            let mut counts = 0;
            for cell in 0..CELLS {
                // A mask, because a branch would become a masked store, which is slow on AMD processors.
                let mask = u32::from(distances[cell] <= limit[cell]).wrapping_neg();
                row[cell] = f32::from_bits((1.0 / row[cell]).to_bits() & mask);
                total[cell] += row[cell];
                sources[cell] |= source & mask;
                nearest[cell] = nearest[cell].min(distances[cell]);
                counts |= mask;
            }
            if counts != 0 {
                self.sensors.push(member.sensor);
                self.rows.push(row);
            }
        }
        self.total = total;
        for cell in 0..CELLS {
            self.block.taper[cell] = taper((nearest[cell] / radius).sqrt());
            self.block.sources[cell] = Sources::from_bits_retain(sources[cell] as u8);
        }
    }

    /// Brings the result up to date, unless these are no longer the weights of the sensors that are present.
    #[inline(always)]
    pub fn reuse(&mut self, present: &Present, radius: f32) -> bool {
        if self.radius != Some(radius) || self.absent.iter().any(|&sensor| present.has(sensor)) {
            return false;
        }
        // Zero throughout a dry spell, and NaN if a sensor is missing.
        let total: f32 = self.sensors.iter().map(|&sensor| present.values[sensor].abs()).sum();
        if total > 0.0 || (total == 0.0 && !self.is_dry) {
            self.apply(present);
        }
        !total.is_nan()
    }

    /// The weighted mean of the values that are present.
    #[inline(always)]
    pub fn apply(&mut self, present: &Present) -> &Block {
        let mut sum = [0.0f32; CELLS];
        self.is_dry = true;
        for (&sensor, row) in self.sensors.iter().zip(&self.rows) {
            let value = present.values[sensor];
            if value != 0.0 {
                self.is_dry = false;
                sum.iter_mut().zip(row).for_each(|(sum, weight)| *sum += weight * value);
            }
        }
        for ((value, sum), &total) in self.block.values.iter_mut().zip(&sum).zip(&self.total) {
            *value = if total > 0.0 { sum / total } else { f32::NAN };
        }
        &self.block
    }
}

/// Kept out of line, so that it does not slow the usual power of 2.
#[cold]
#[inline(never)]
fn raised(values: Lanes, exponent: f32) -> Lanes {
    values.map(|value| value.powf(exponent))
}
