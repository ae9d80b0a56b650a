//! Huffman codes for the symbols of one block, and their description in its header (RFC 1951, 3.2.2 and 3.2.7).

use super::Code;

/// Four codes of this many bits fit between two flushes.
const LONGEST: u32 = 14;
/// A code of 15 bits needs a symbol rarer than one in 1,597, the 17th Fibonacci number. So none is counted as
/// rarer than one in this many, which with 286 symbols raised to that still leaves one in 1,486.
const RAREST: u32 = 1200;

/// The code of each symbol, from how often it occurs. Those that do not occur get none.
pub(super) fn codes<const N: usize>(counts: &[u32; N]) -> [Code; N] {
    let lengths = lengths(counts);
    let mut of_length = [0; LONGEST as usize + 1];
    lengths.iter().for_each(|&length| of_length[length as usize] += 1);
    let mut next = [0u32; LONGEST as usize + 1];
    for length in 2..next.len() {
        next[length] = (next[length - 1] + of_length[length - 1]) << 1;
    }
    lengths.map(|length| {
        next[length as usize] += 1;
        ((next[length as usize] - 1).reverse_bits().unbounded_shr(32 - length), length)
    })
}

fn lengths<const N: usize>(counts: &[u32; N]) -> [u32; N] {
    let least = counts.iter().sum::<u32>().div_ceil(RAREST).max(1);
    // Some inflaters refuse a code of fewer than two symbols, so the first two always take part.
    let symbols = (0..N).filter(|&symbol| counts[symbol] > 0 || symbol < 2);
    let mut leaves = Vec::from_iter(symbols.map(|symbol| (counts[symbol].max(least), symbol)));
    leaves.sort_unstable();
    // The leaves and then the inner nodes. Both are in rising order, so the lightest node heads one of the two.
    let mut weights = Vec::from_iter(leaves.iter().map(|leaf| leaf.0));
    let mut parents = vec![0; 2 * leaves.len() - 1];
    let (mut leaf, mut inner) = (0, leaves.len());
    while weights.len() < parents.len() {
        let mut take_lightest = || {
            let is_leaf =
                leaf < leaves.len() && weights.get(inner).is_none_or(|&inner| weights[leaf] <= inner);
            let head = if is_leaf { &mut leaf } else { &mut inner };
            parents[*head] = weights.len();
            *head += 1;
            weights[*head - 1]
        };
        let weight = take_lightest() + take_lightest();
        weights.push(weight);
    }
    let mut depths = vec![0; parents.len()];
    for node in (0..parents.len() - 1).rev() {
        depths[node] = depths[parents[node]] + 1;
    }
    let mut lengths = [0; N];
    leaves.iter().zip(depths).for_each(|(&(_, symbol), depth)| lengths[symbol] = depth);
    lengths
}

/// The header of a block, not the last, with these codes for literals and lengths, and for distances.
pub(super) fn header(literals: &[Code; 286], distances: &[Code; 30]) -> Vec<Code> {
    const DYNAMIC_BLOCK: Code = (0b100, 3);
    /// Stands for 11 to 138 symbols that have no code.
    const MANY_UNUSED: usize = 18;
    /// The order in which the header gives the codes of the code lengths.
    const ORDER: [usize; 19] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];
    let lengths = Vec::from_iter(literals.iter().chain(distances).map(|code| code.1 as usize));
    let mut symbols = Vec::with_capacity(lengths.len());
    for same in lengths.chunk_by(|a, b| a == b).flat_map(|same| same.chunks(138)) {
        match same {
            [0, ..] if same.len() >= 11 => symbols.push((MANY_UNUSED, (same.len() as u32 - 11, 7))),
            _ => symbols.extend(same.iter().map(|&length| (length, (0, 0)))),
        }
    }
    let mut counts = [0; ORDER.len()];
    symbols.iter().for_each(|&(symbol, _)| counts[symbol] += 1);
    // These codes have at most 7 bits. An eighth needs a symbol rarer than one in 55, and none is after this.
    let of_lengths = codes(&counts.map(|count| count + 10));
    let sizes = [(literals.len() - 257, 5), (distances.len() - 1, 5), (ORDER.len() - 4, 4)];
    let header = [DYNAMIC_BLOCK].into_iter().chain(sizes.map(|(size, bits)| (size as u32, bits)));
    let header = header.chain(ORDER.map(|length| (of_lengths[length].1, 3)));
    header.chain(symbols.into_iter().flat_map(|(symbol, extra)| [of_lengths[symbol], extra])).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_skewed_counts_give_a_complete_code_within_the_limit() {
        for symbols in [2, 17, 40, 286] {
            let mut counts = [0; 286];
            (0..symbols).for_each(|at| counts[at] = 1.618f64.powi(at as i32 % 40).ceil() as u32);
            let lengths = lengths(&counts);
            assert!(lengths.iter().all(|&length| length <= LONGEST));
            assert_eq!(
                lengths[..symbols].iter().map(|length| 1 << (LONGEST - length)).sum::<u32>(),
                1 << LONGEST
            );
        }
    }
}
