//! Values on a grid.

use std::marker::PhantomData;

use ndarray::Array2;

use crate::{Depth, Grid, Unit};

/// One value in unit `U` for each cell of a grid.
#[derive(Clone, Debug)]
pub struct Field<U> {
    /// Rows from north to south, in standard layout. NaN is missing.
    pub values: Array2<f32>,
    unit: PhantomData<U>,
}

impl<U: Unit> Field<U> {
    /// Gives `values` the unit `U`.
    pub fn new(values: Array2<f32>) -> Self {
        let values =
            if values.is_standard_layout() { values } else { values.as_standard_layout().into_owned() };
        Field { values, unit: PhantomData }
    }

    /// A field with every cell missing.
    pub fn missing(grid: &Grid) -> Self {
        Field::new(Array2::from_elem(grid.shape(), f32::NAN))
    }

    /// The value of a cell, unless it is missing or off the grid.
    pub fn get(&self, row: usize, column: usize) -> Option<U> {
        self.values.get((row, column)).copied().filter(|value| !value.is_nan()).map(U::new)
    }

    /// All cells, row by row.
    pub fn cells(&self) -> &[f32] {
        self.values.as_slice().expect("a field is in standard layout")
    }

    /// All cells, row by row, to change.
    pub fn cells_mut(&mut self) -> &mut [f32] {
        self.values.as_slice_mut().expect("a field is in standard layout")
    }
}

bitflags::bitflags! {
    /// The kinds of sensor behind the value of a cell. None: the cell is missing.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
    pub struct Sources: u8 {
        /// Microwave links.
        const LINKS = 1;
        /// Rain gauges.
        const GAUGES = 2;
        /// Radar.
        const RADAR = 4;
    }
}

/// The rain of one step.
#[derive(Clone, Debug)]
pub struct RainMap {
    /// The best estimate.
    pub depth: Field<Depth>,
    /// What each cell rests on.
    pub sources: Array2<Sources>,
    /// The 10th and 90th percentiles, where the method gives them and they are asked for.
    pub band: Option<[Field<Depth>; 2]>,
}
