//! The sink that fills NumPy arrays with maps.

use std::sync::{Mutex, PoisonError};

use isohyet_core::{Axis, Notes};
use isohyet_pipeline::step::FinishedStep;
use isohyet_pipeline::{Error, Result, Sink, Timings};
use ndarray::{ArrayViewMut2, ArrayViewMut3};

use crate::control::Control;

/// Where the map of one step goes: its depths in the order of the product, and its sources.
type Slot<'a> = (Vec<ArrayViewMut2<'a, f32>>, ArrayViewMut2<'a, i8>);

/// Copies each map to its place as soon as it is made, on the thread that made it.
pub struct MapArrays<'a> {
    steps: Axis,
    slots: Vec<Mutex<Slot<'a>>>,
    control: &'a Control,
    notes: &'a Notes,
}

impl<'a> MapArrays<'a> {
    /// For arrays of `steps` by rows by columns.
    pub fn new(
        steps: Axis,
        depths: Vec<ArrayViewMut3<'a, f32>>,
        sources: ArrayViewMut3<'a, i8>,
        control: &'a Control,
        notes: &'a Notes,
    ) -> MapArrays<'a> {
        let mut depths = Vec::from_iter(depths.into_iter().map(ArrayViewMut3::into_outer_iter_mut));
        let slot = |sources| Mutex::new((depths.iter_mut().filter_map(Iterator::next).collect(), sources));
        MapArrays { steps, slots: sources.into_outer_iter_mut().map(slot).collect(), control, notes }
    }
}

impl Sink for MapArrays<'_> {
    type Packed = ();

    fn begin(&self, _: Axis) -> Result<()> {
        self.control.check(self.notes)
    }

    fn pack(&self, FinishedStep { span, map, .. }: FinishedStep) -> Result<()> {
        self.control.check(self.notes)?;
        let slot = self.steps.index(span.start).and_then(|index| self.slots.get(index));
        let slot = slot.ok_or_else(|| Error::Failed(format!("the step {span} was not asked for")))?;
        let (depths, sources) = &mut *slot.lock().unwrap_or_else(PoisonError::into_inner);
        let mut fields = [&map.depth].into_iter().chain(map.band.iter().flatten());
        for depth in depths {
            match fields.next() {
                Some(field) => depth.assign(&field.values),
                None => depth.fill(f32::NAN),
            }
        }
        sources.zip_mut_with(&map.sources, |stored, flags| *stored = flags.bits().cast_signed());
        self.control.advance(1);
        Ok(())
    }

    fn take(&self, _: Vec<()>, _: Timings) -> Result<()> {
        Ok(())
    }
}
