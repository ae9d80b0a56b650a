//! Values of some channels that share their time stamps.

use isohyet_core::Span;

use crate::cf::Stamp;
use crate::names::Column;

/// One quantity of a block, in the order that the file keeps it.
#[derive(Clone, Debug)]
pub(super) struct Plane {
    pub quantity: Column,
    pub values: Vec<f32>,
    /// The steps through `values` to the next sensor, sublink and time.
    pub strides: [usize; 3],
}

/// What one file, or all tables together, hold of some channels in a window.
pub(crate) struct Block<'a> {
    /// In order of time. A time may repeat.
    pub stamps: &'a [Stamp],
    /// The channels: the sublinks of the first sensor, then those of the next.
    pub channels: &'a [u32],
    pub(super) sublinks: usize,
    /// Where each stamp lies along the time axis of the planes.
    /// None if they lie there in their own order.
    pub(super) positions: Option<&'a [usize]>,
    pub(super) planes: Vec<Plane>,
}

impl Block<'_> {
    /// Whether it has values of this quantity.
    pub fn has(&self, quantity: Column) -> bool {
        self.planes.iter().any(|plane| plane.quantity == quantity)
    }

    /// A value for each stamp of the block's channel number `index`, if the block has this quantity.
    pub fn series(&self, quantity: Column, index: usize) -> Option<Vec<f32>> {
        let Plane { values, strides: [sensor, sublink, time], .. } =
            self.planes.iter().find(|plane| plane.quantity == quantity)?;
        let values = &values[index / self.sublinks * sensor + index % self.sublinks * sublink..];
        Some(match self.positions {
            None if *time == 1 => values[..self.stamps.len()].to_vec(),
            None => (0..self.stamps.len()).map(|position| values[position * time]).collect(),
            Some(positions) => positions.iter().map(|position| values[position * time]).collect(),
        })
    }
}

/// All values of a small dataset.
#[derive(Debug)]
pub(super) struct WholeBlock {
    stamps: Vec<Stamp>,
    positions: Vec<usize>,
    sublinks: usize,
    planes: Vec<Plane>,
}

impl WholeBlock {
    pub fn of(block: &Block) -> WholeBlock {
        let positions = block.positions.map_or_else(|| (0..block.stamps.len()).collect(), <[usize]>::to_vec);
        WholeBlock {
            stamps: block.stamps.to_vec(),
            positions,
            sublinks: block.sublinks,
            planes: block.planes.clone(),
        }
    }

    /// The records stamped within `window`, if there are any.
    pub fn within<'a>(&'a self, window: Span, channels: &'a [u32]) -> Option<Block<'a>> {
        let [from, to] =
            [window.start, window.end].map(|time| self.stamps.partition_point(|one| one.time < time));
        let (stamps, positions) = (self.stamps.get(from..to)?, Some(&self.positions[from..to]));
        (from < to).then(|| Block {
            stamps,
            channels,
            sublinks: self.sublinks,
            positions,
            planes: self.planes.clone(),
        })
    }
}
