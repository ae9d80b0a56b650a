//! From the numbers in a file to loss or rain rate, with what cannot be a measurement taken out.

use super::Content;
use crate::records::Block;
use crate::table::Column;

/// Open bounds in dBm. Receivers lose their lock above -99, and files mark that with -99, -99.9, -128 or 0.
const RECEIVED: (f32, f32) = (-98.95, 0.0);
/// Open bounds in dBm. No radio sends 100 W; files mark a silent one with 255 or -99.
const TRANSMITTED: (f32, f32) = (-50.0, 50.0);

/// The values of one channel, one for each stamp of its block.
pub(super) struct Samples {
    /// The loss; or the least and the greatest loss; or rain as the file counts it.
    pub layers: Vec<Vec<f32>>,
    /// Whether the loss is counted from a known transmitted level, not from 0 dBm.
    pub referenced: bool,
    /// How many values were present, and how many of those impossible.
    pub counts: [usize; 2],
}

impl Samples {
    pub fn of(block: &Block, index: usize, content: Content) -> Option<Samples> {
        let mut samples = Samples { layers: Vec::new(), referenced: false, counts: [0; 2] };
        let mut read = |column, (low, high): (f32, f32)| {
            let mut values = block.series(column, index)?;
            let (mut present, mut kept) = (0, 0);
            for value in &mut values {
                let possible = (*value > low) & (*value < high);
                present += u32::from(!value.is_nan());
                kept += u32::from(possible);
                *value = if possible { *value } else { f32::NAN };
            }
            samples.counts[0] += present as usize;
            samples.counts[1] += (present - kept) as usize;
            (kept > 0).then_some((values, kept))
        };
        // Power control raises the transmitted level as the received one fades, so their extremes coincide.
        let pairs: &[_] = match content {
            Content::Levels => &[(Column::Rsl, Column::Tsl)],
            Content::MinMax => &[(Column::RslMax, Column::TslMin), (Column::RslMin, Column::TslMax)],
            Content::Amounts | Content::Rates => {
                let column = if content == Content::Rates { Column::Rate } else { Column::Rain };
                let layers =
                    read(column, (-f32::MIN_POSITIVE, f32::MAX)).map(|(rain, _)| rain).into_iter().collect();
                return Some(Samples { layers, ..samples });
            }
        };
        let read_pair = |&(received, sent)| {
            let received = read(received, RECEIVED)?;
            let steady = if content == Content::MinMax { read(Column::Tsl, TRANSMITTED) } else { None };
            Some((received, read(sent, TRANSMITTED).or(steady)))
        };
        let Some(levels) = pairs.iter().map(read_pair).collect::<Option<Vec<_>>>() else {
            return Some(samples);
        };
        samples.referenced = levels.iter().all(|(_, sent)| sent.is_some());
        for ((mut loss, received), sent) in levels {
            match sent.filter(|_| samples.referenced) {
                Some((sent, known)) => match seldom_and_steady(&sent, known, received) {
                    Some(sent) => loss.iter_mut().for_each(|level| *level = sent - *level),
                    None => loss.iter_mut().zip(sent).for_each(|(level, sent)| *level = sent - *level),
                },
                None => loss.iter_mut().for_each(|level| *level = -*level),
            }
            samples.layers.push(loss);
        }
        if let [least, greatest] = &mut samples.layers[..] {
            // Some exports name the extremes of the loss, not of the level.
            least.iter_mut().zip(greatest).filter(|(a, b)| **a > **b).for_each(|(a, b)| std::mem::swap(a, b));
        }
        Some(samples)
    }
}

/// The transmitted level, if it is logged only now and then because it never changes.
fn seldom_and_steady(sent: &[f32], known: u32, received: u32) -> Option<f32> {
    let mut levels = sent.iter().filter(|level| !level.is_nan());
    let first = *levels.next().filter(|_| 2 * known < received)?;
    levels.all(|&level| level == first).then_some(first)
}
