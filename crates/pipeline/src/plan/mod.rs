//! Settings resolved against the input: the steps and the grid.

mod grid;

use std::sync::Arc;

use isohyet_conventions::limits;
use isohyet_conventions::projection::{Crs, Projection};
use isohyet_conventions::radar::RadarGeometry;
use isohyet_core::{Axis, Duration, Grid, Invalid, Notes, Span};

use crate::Result;
use crate::inputs::Inputs;
use crate::radar::RadarInput;
use crate::settings::{Settings, TimeConfig};

/// Kinds of input that are further apart than this have a wrong clock among them (tuned by judgement).
const LONGEST_GAP: Duration = Duration::from_hours(180 * 24);

/// Everything that is settled before any work.
#[derive(Clone)]
pub struct Plan {
    /// The settings, with the grid filled in.
    pub settings: Settings,
    /// The opened input.
    pub inputs: Inputs,
    /// The steps to make.
    pub steps: Axis,
    /// The cells to make.
    pub grid: Grid,
    /// The coordinates of the grid.
    pub crs: Crs,
    /// What transforms them.
    pub projection: Arc<dyn Projection>,
    /// Whether finished steps carry their corrected sweeps.
    pub keep_sweeps: bool,
    /// Called where memory is about to peak, for a program that has its allocator keep freed memory.
    pub release_memory: fn(),
}

impl Plan {
    /// Settles the steps and the grid. The grid of `earlier` products is kept, unless the settings give another.
    pub fn new(
        mut settings: Settings,
        inputs: Inputs,
        projection: Arc<dyn Projection>,
        keep_sweeps: bool,
        earlier: Option<(Grid, Crs)>,
        notes: &Notes,
    ) -> Result<Plan> {
        let steps = steps(&settings.time, &inputs, keep_sweeps, notes)
            .map_err(|invalid| settings.refuse(&invalid.under("time")))?;
        let (grid, crs) = grid::resolve(&settings.grid, &inputs, &*projection, earlier, notes)
            .map_err(|invalid| settings.refuse(&invalid.under("grid")))?;
        if settings.grid.crs.is_none() {
            settings.grid.crs = Some(projection.name(&crs)?);
        }
        (settings.grid.resolution, settings.grid.bounds) =
            (Some(grid.resolution), Some(grid.bounds().into()));
        Ok(Plan { settings, inputs, steps, grid, crs, projection, keep_sweeps, release_memory: || () })
    }
}

fn steps(
    time: &TimeConfig,
    inputs: &Inputs,
    keep_sweeps: bool,
    notes: &Notes,
) -> std::result::Result<Axis, Invalid> {
    let input = inputs.span().ok_or_else(|| Invalid::new("start", "there is no input"))?;
    // A scan belongs to the step that begins with it, so the last one may need a step of its own.
    let writes_scans = |radar: &&RadarInput| {
        keep_sweeps && radar.radars().iter().any(|radar| matches!(radar, RadarGeometry::Polar { .. }))
    };
    let last_scan =
        inputs.radars.iter().filter(writes_scans).map(|radar| radar.span().end + Duration(1)).max();
    let end = last_scan.map_or(input.end, |scan| scan.max(input.end));
    let wanted = Span::new(time.start.unwrap_or(input.start), time.end.unwrap_or(end));
    let spans = inputs.spans();
    let kinds: Vec<_> = spans.each().into_iter().filter_map(|(kind, span)| Some((kind, (*span)?))).collect();
    let covered = kinds.iter().map(|(kind, span)| format!("{kind} {span}")).collect::<Vec<_>>().join(", ");
    if !kinds.iter().any(|(_, span)| span.overlaps(wanted)) {
        let key = if time.start.is_some_and(|start| start > input.start) { "start" } else { "end" };
        let cause = format!("the steps do not overlap the input, which covers: {covered}");
        return Err(Invalid::new(key, cause));
    }
    let gap = |&(_, span): &(_, Span)| kinds.iter().map(|other| other.1.start - span.end).max();
    if kinds.iter().filter_map(gap).any(|gap| gap > LONGEST_GAP) && time.start.or(time.end).is_none() {
        let advice = "mend the times that are wrong, or set `time.start` and `time.end`";
        return Err(Invalid::new("start", format!("the kinds of input lie far apart: {covered}; {advice}")));
    }
    for &(kind, span) in &kinds {
        let meets_another =
            kinds.len() == 1 || kinds.iter().any(|other| other.0 != kind && other.1.overlaps(span));
        if !span.overlaps(wanted) || !meets_another {
            let missed = if meets_another { "the steps" } else { "the other input" };
            notes.warn(kind, format!("the data cover {span} and do not overlap {missed}"));
        }
    }
    let origin = time.start.unwrap_or(input.start.floor(Duration::DAY));
    let steps = Axis { start: origin, step: time.step, len: 0 }.over(wanted);
    let too_many = |cause| {
        Invalid::new("step", format!("{wanted}: {cause}; set `time.start` and `time.end`, or a longer step"))
    };
    limits::STEPS.check(steps.len).map_err(too_many)?;
    if time.end.is_some_and(|end| end != steps.span().end) {
        notes.assume("time", format!("the last step ends at {}, to be whole", steps.span().end));
    }
    Ok(steps)
}
