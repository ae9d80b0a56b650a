//! Clutter by the sweeps above: rain reaches upwards, and the echo of ground and sea does not.
//!
//! This is the test of vertical continuity of Steiner and Smith (2002), against the strongest echo nearby in any
//! higher sweep. Unmarked constants are tuned on dry volumes from Belgium, the Netherlands and Norway, and on wet ones
//! from Belgium and Australia.

use isohyet_core::{Duration, Sweep, Time};
use ndarray::{Array2, s};

use crate::beam::{Beam, Gates, HIGHEST_FILL};

/// Higher sweeps are compared on bins of one degree by this many metres.
const BIN: f64 = 500.0;
/// An echo above counts within this many metres, as rain leans, and this many more for each second to the nearest
/// higher sweep in time, as it drifts. A wider allowance would spare the clutter around every shower.
const LEAN: f64 = 250.0;
const DRIFT: f64 = 5.0;
/// A sweep that is further apart in time shows other rain.
const LONGEST_LAG: Duration = Duration::from_minutes(5);
/// The absence of echo counts as this many dBZ.
const FLOOR: f32 = -5.0;

/// A fall of the echo towards the next beam that rain does not show.
struct Fall {
    db: f32,
    db_per_km: f32,
    /// It counts while the higher beam is within this many metres of the antenna's height. Above, it overshoots rain.
    ceiling: f32,
}

/// This fall is clutter unless RHOHV reaches `PURE_RAIN`, as it does in shallow rain.
const STEEP: Fall = Fall { db: 10.0, db_per_km: 10.0, ceiling: 2000.0 };
const PURE_RAIN: f32 = 0.95;
/// This one is clutter where the echo zigzags along the ray by a mean of `ROUGH` dB².
const GENTLE: Fall = Fall { db: 8.0, db_per_km: 5.0, ceiling: HIGHEST_FILL as f32 };
const ROUGH: f32 = 5.0;
/// An echo is clutter too if this share of the gates within two rays and `FRINGE` metres is.
const AMONG_CLUTTER: f32 = 0.15;
const FRINGE: f64 = 1000.0;

/// The strongest echo of a sweep in each bin, while its beam is low. NaN where it has no measurement.
pub(super) struct Peaks {
    dbz: Array2<f32>,
    beam: Beam,
    time: Time,
}

impl Peaks {
    /// None for a sweep without any echo, which may as well have been made with the transmitter off.
    pub fn new(sweep: &Sweep, gates: &Gates) -> Option<Peaks> {
        /// Bounds the lattice, in metres. No beam is low enough to matter further out (physical).
        const FURTHEST: f64 = 300e3;
        sweep.dbzh.iter().find(|dbz| dbz.is_finite())?;
        let distances = (0..sweep.dbzh.ncols()).map(|gate| gates.distance(gate));
        let bins = Vec::from_iter(distances.take_while(|&metres| metres < FURTHEST).map(bin));
        let mut dbz = Array2::from_elem((360, bins.last()? + 1), f32::NAN);
        for &(azimuth, row) in &gates.rays {
            let mut peaks = dbz.row_mut(azimuth as usize % 360);
            for (&bin, &own) in bins.iter().zip(sweep.dbzh.row(row)) {
                peaks[bin] = peaks[bin].max(own);
            }
        }
        Some(Peaks { dbz, beam: Beam::new(sweep.elevation), time: sweep.time })
    }

    /// For the first `bins` bins, the strongest echo within `metres`.
    fn within(&self, metres: f64, bins: usize) -> Array2<f32> {
        let (own_bins, along) = (self.dbz.ncols(), (metres / BIN).round().max(1.0) as usize);
        let mut strongest = Array2::from_elem((360, bins), f32::NAN);
        for bin in 0..bins.min(own_bins) {
            let near = self.dbz.slice(s![.., bin.saturating_sub(along)..own_bins.min(bin + along + 1)]);
            let ring =
                Vec::from_iter(near.rows().into_iter().map(|ray| ray.fold(f32::NAN, |a, &b| a.max(b))));
            let across = ((metres / ((bin as f64 + 0.5) * BIN)).to_degrees().ceil() as usize).min(180);
            for (degree, dbz) in strongest.column_mut(bin).iter_mut().enumerate() {
                let around = degree + 360 - across..=degree + 360 + across;
                *dbz = around.map(|degree| ring[degree % 360]).fold(f32::NAN, f32::max);
            }
        }
        strongest
    }

    fn height(&self, bin: usize) -> f32 {
        self.beam.height(self.beam.range((bin as f64 + 0.5) * BIN)) as f32
    }
}

fn bin(distance: f64) -> usize {
    (distance / BIN) as usize
}

/// For each bin, the strongest echo above `sweep` and the height of the lowest beam that has a measurement there.
fn aloft(sweep: &Sweep, higher: &[Peaks]) -> Option<Array2<(f32, f32)>> {
    let lag = |peaks: &Peaks| (peaks.time - sweep.time).0.abs();
    let recent = Vec::from_iter(higher.iter().filter(|peaks| lag(peaks) <= LONGEST_LAG.0));
    let low_bins = |peaks: &&Peaks| (0..peaks.dbz.ncols()).rfind(|&bin| peaks.height(bin) <= GENTLE.ceiling);
    let bins = recent.iter().filter_map(low_bins).max()? + 1;
    let allowance = LEAN + DRIFT * recent.iter().map(|peaks| lag(peaks)).min()? as f64;
    let mut aloft = Array2::from_elem((360, bins), (FLOOR, f32::INFINITY));
    for peaks in recent {
        let heights = Vec::from_iter((0..bins).map(|bin| peaks.height(bin)));
        let strongest = peaks.within(allowance, bins);
        for (((_, bin), (dbz, height)), &own) in aloft.indexed_iter_mut().zip(&strongest) {
            if !own.is_nan() {
                (*dbz, *height) = (dbz.max(own), height.min(heights[bin]));
            }
        }
    }
    Some(aloft)
}

/// Marks the gates of `sweep` whose echo the `higher` sweeps show not to be rain.
pub(super) fn find(sweep: &Sweep, gates: &Gates, higher: &[Peaks]) -> Array2<bool> {
    let mut marks = Array2::from_elem(sweep.dbzh.dim(), false);
    let Some(aloft) = aloft(sweep, higher) else { return marks };
    let columns = (0..marks.ncols()).map(|gate| (bin(gates.distance(gate)), gates.height(gate) as f32));
    let columns = Vec::from_iter(columns.take_while(|&(bin, _)| bin < aloft.ncols()));
    for (rank, &(azimuth, row)) in gates.rays.iter().enumerate() {
        let beside = Vec::from_iter((-1..=1).filter_map(|step| gates.neighbour(rank, step)));
        for (gate, &(bin, own_height)) in columns.iter().enumerate() {
            let (above, height) = aloft[(azimuth as usize % 360, bin)];
            let (db, km) = (sweep.dbzh[(row, gate)] - above, (height - own_height).max(0.0) / 1000.0);
            let exceeds = |fall: Fall| height <= fall.ceiling && db > fall.db + fall.db_per_km * km;
            let is_pure = || sweep.rhohv.as_ref().is_some_and(|rhohv| rhohv[(row, gate)] >= PURE_RAIN);
            marks[(row, gate)] =
                (exceeds(STEEP) && !is_pure()) || (exceeds(GENTLE) && zigzag(sweep, &beside, gate) > ROUGH);
        }
    }
    let mut marks = with_fringe(&marks, gates);
    marks.zip_mut_with(&sweep.dbzh, |marked, dbz| *marked &= dbz.is_finite());
    marks.slice_mut(s![.., columns.len()..]).fill(false);
    marks
}

/// The mean product in dB² of steps that go up and straight down again, or the reverse, around a gate of some rays.
fn zigzag(sweep: &Sweep, rows: &[usize], gate: usize) -> f32 {
    let (mut sum, mut count) = (0.0, 0.0);
    for &row in rows {
        for middle in gate.saturating_sub(2).max(1)..(gate + 3).min(sweep.dbzh.ncols() - 1) {
            let [before, at, after] =
                [middle - 1, middle, middle + 1].map(|at| sweep.dbzh[(row, at)].max(FLOOR));
            (sum, count) = (sum + ((at - before) * (at - after)).max(0.0), count + 1.0);
        }
    }
    sum / count
}

/// The marks, and the gates that lie among them.
fn with_fringe(marks: &Array2<bool>, gates: &Gates) -> Array2<bool> {
    let (mut grown, along, count) = (marks.clone(), gates.count_in(FRINGE), marks.ncols());
    // How many gates of its ray are marked before each gate.
    let mut before = Array2::<u32>::zeros((marks.nrows(), count + 1));
    for ((row, gate), &marked) in marks.indexed_iter() {
        before[(row, gate + 1)] = before[(row, gate)] + u32::from(marked);
    }
    for (rank, &(_, row)) in gates.rays.iter().enumerate() {
        let beside = Vec::from_iter((-2..=2).filter_map(|step| gates.neighbour(rank, step)));
        for (gate, marked) in grown.row_mut(row).iter_mut().enumerate() {
            let (from, to) = (gate.saturating_sub(along), count.min(gate + along + 1));
            let near: u32 = beside.iter().map(|&row| before[(row, to)] - before[(row, from)]).sum();
            *marked |= near as f32 > AMONG_CLUTTER * (beside.len() * (to - from)) as f32;
        }
    }
    grown
}
