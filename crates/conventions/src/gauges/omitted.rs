//! Files that list only rain, so that the time between their records is dry.

use isohyet_core::{Duration, Span};

use super::intervals::Amount;
use super::network::Network;
use crate::records::Archive;

/// For each gauge, the whole UTC days on which its silence means no rain. With `of_network` those are the days
/// from the first record of any gauge to the last; otherwise, and for a gauge that was moved, only its own.
pub(super) fn listed_days(archive: &Archive, network: &Network, of_network: bool) -> Vec<Span> {
    let mut own = vec![None; network.gauges.len()];
    for (channel, row) in archive.channels.iter().zip(&network.rows) {
        if let Some((row, [first, last])) = row.zip(channel.ends()) {
            let days =
                Span::new((first.time - Duration(1)).floor(Duration::DAY), last.time.ceil(Duration::DAY));
            own[row] = Some(own[row].map_or(days, |other| days.hull(other)));
        }
    }
    let all = own.iter().flatten().copied().reduce(Span::hull).expect("every gauge has records");
    let days =
        |(own, &was_moved): (Option<Span>, &bool)| own.filter(|_| was_moved || !of_network).unwrap_or(all);
    own.into_iter().zip(&network.were_moved).map(days).collect()
}

/// `amounts`, which are in order, with dry ones of this `resolution` in all gaps of `span`.
pub(super) fn with_dry_gaps(amounts: Vec<Amount>, span: Span, resolution: Duration) -> Vec<Amount> {
    let (mut all, mut reached) = (Vec::new(), span.start);
    for amount in amounts.into_iter().map(Some).chain([None]) {
        let until = amount.map_or(span.end, |amount| amount.span.start.min(span.end));
        if reached < until {
            all.push(Amount { span: Span::new(reached, until), depth: 0.0, resolution });
        }
        reached = reached.max(amount.map_or(until, |amount| amount.span.end));
        all.extend(amount);
    }
    all
}
