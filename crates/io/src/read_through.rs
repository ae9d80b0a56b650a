//! Reading all of a file for no other end than to see whether the libraries survive it.
//!
//! Errors are passed over, since a run survives those. `progress` is called after each piece, and no sound
//! piece takes more than seconds.

use std::fmt;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use isohyet_conventions::cf::Variable;
use isohyet_conventions::frames::RadarReader;
use isohyet_conventions::limits::ARRAY_VALUES;
use isohyet_conventions::radar::{Catalogue, Content, Entry, RadarOptions};
use isohyet_conventions::{Result, Source};
use isohyet_core::Notes;

use crate::{Files, Proj, container};

/// The values in a piece, unless a chunk has more.
const PIECE_VALUES: usize = 4 << 20;
/// The fields in a piece.
const PIECE_FIELDS: usize = 4;
/// Deflate packs at most 1032 bytes into one. A header that declares more values than that is not followed.
const VALUES_PER_BYTE: usize = 1032;

/// Reads the header of a NetCDF file and every variable.
pub fn dataset(path: &Path, progress: impl Fn()) {
    let (Ok(dataset), Ok(found)) = (Files::default().dataset(path), container::holder(path).metadata())
    else {
        return;
    };
    let most = (found.len() as usize).saturating_mul(VALUES_PER_BYTE).max(ARRAY_VALUES.most);
    for variable in dataset.variables() {
        progress();
        if !variable.is_numeric() {
            let _ = dataset.read_text(variable);
            continue;
        }
        let (shape, piece) = (variable.shape(), piece_shape(variable));
        // Coordinates take another way through the library than measurements.
        if product(&shape) <= PIECE_VALUES {
            let _ = dataset.read_f64(variable);
        }
        for ranges in pieces(&shape, &piece).take(most.div_ceil(product(&piece))) {
            progress();
            let _ = dataset.read(variable, &ranges);
        }
    }
}

fn product(lengths: &[usize]) -> usize {
    lengths.iter().copied().fold(1, usize::saturating_mul)
}

/// Whole chunks, as many as fit in a piece.
fn piece_shape(variable: &Variable) -> Vec<usize> {
    let shape = variable.shape();
    let chunk = |axis: usize| variable.chunk.as_ref().and_then(|chunk| chunk.get(axis)).map_or(1, |&len| len);
    let mut piece: Vec<_> = (0..shape.len()).map(|axis| chunk(axis).min(shape[axis]).max(1)).collect();
    for axis in (0..shape.len()).rev() {
        let room = (PIECE_VALUES / product(&piece)).max(1);
        piece[axis] = (piece[axis] * room).min(shape[axis]).max(1);
    }
    piece
}

/// The hyperslabs of the shape `piece` that tile `shape`.
fn pieces(shape: &[usize], piece: &[usize]) -> impl Iterator<Item = Vec<Range<usize>>> {
    let counts: Vec<_> = shape.iter().zip(piece).map(|(len, piece)| len.div_ceil(*piece)).collect();
    (0..product(&counts)).map(move |mut number| {
        let range = |axis: usize| {
            let start = number % counts[axis] * piece[axis];
            number /= counts[axis];
            start..start.saturating_add(piece[axis]).min(shape[axis])
        };
        (0..shape.len()).map(range).collect()
    })
}

/// Reads the header of a radar file, and the sweeps or fields that `options` choose.
pub fn radar(path: &Path, options: &RadarOptions, progress: impl Fn() + Send + Sync + 'static) {
    let source = Arc::new(Eager { files: Files::default(), progress });
    let _ = RadarReader::open(source, &Proj, &[path.to_owned()], options, &Notes::silent());
}

/// Reads the values along with the header: a reader may refuse a lone file, whose interval it cannot tell.
struct Eager<P> {
    files: Files,
    progress: P,
}

impl<P: Fn() + Send + Sync> Source for Eager<P> {
    fn radar(&self, path: &Path, catalogue: &mut Catalogue) -> Result<Entry> {
        let entry = self.files.radar(path, catalogue)?;
        (self.progress)();
        match &entry.header.content {
            Content::PassedOver(_) => {}
            Content::Sweeps { sweeps, .. } => {
                for sweep in sweeps {
                    let _ = self.files.sweeps(&entry, &[sweep.index]);
                    (self.progress)();
                }
            }
            Content::Grids { stamps, .. } => {
                for indices in Vec::from_iter(0..stamps.len()).chunks(PIECE_FIELDS) {
                    self.files.fields(&entry, indices);
                    (self.progress)();
                }
            }
        }
        Ok(entry)
    }
}

impl<P> fmt::Debug for Eager<P> {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.files.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pieces_cover_each_value_once() {
        let mut seen = ndarray::Array2::<u8>::zeros((5, 7));
        for ranges in pieces(&[5, 7], &[2, 3]) {
            seen.slice_mut(ndarray::s![ranges[0].clone(), ranges[1].clone()]).mapv_inplace(|count| count + 1);
        }
        assert!(seen.iter().all(|&count| count == 1));
        assert_eq!((pieces(&[], &[]).count(), pieces(&[0, 7], &[1, 7]).count()), (1, 0));
    }
}
