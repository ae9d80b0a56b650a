//! Tables whose columns are parted by spaces, although cells may hold spaces or be blank.

use std::ops::Range;

use csv::ByteRecord;

/// Some words of a line, and the characters of the line that they take.
#[derive(Clone)]
struct Cell {
    text: Vec<u8>,
    place: Range<usize>,
}

impl Cell {
    /// Whether it is a number or a time.
    fn is_figure(&self) -> bool {
        let unsigned = self.text.strip_prefix(b"-").unwrap_or(&self.text);
        unsigned.first().is_some_and(u8::is_ascii_digit)
            || [&b"NA"[..], b"NaN", b"-"].contains(&&self.text[..])
    }

    fn is_time_of_day(&self) -> bool {
        self.is_figure() && self.text.iter().take(3).any(|&byte| byte == b':')
    }
}

/// The words of a line that was split at every space.
fn words(record: &ByteRecord) -> Vec<Cell> {
    let (mut words, mut at) = (Vec::new(), 0);
    for field in record {
        let end = at + str::from_utf8(field).map_or(field.len(), |text| text.chars().count());
        words.extend((!field.trim_ascii().is_empty()).then(|| Cell { text: field.to_vec(), place: at..end }));
        at = end + 1;
    }
    words
}

/// Joins the words that only one space parts, where `belong` says so.
fn joined(words: &[Cell], belong: impl Fn(&Cell, &Cell) -> bool) -> Vec<Cell> {
    let join = |run: &[Cell]| Cell {
        text: Vec::from_iter(run.iter().map(|word| &word.text[..])).join(&b' '),
        place: run[0].place.start..run[run.len() - 1].place.end,
    };
    words.chunk_by(|a, b| b.place.start == a.place.end + 1 && belong(a, b)).map(join).collect()
}

/// A line as one cell.
pub(super) fn sentence(record: &ByteRecord) -> Vec<u8> {
    Vec::from_iter(words(record).into_iter().map(|word| word.text)).join(&b' ')
}

/// The headings of a table, and where they stand.
pub(super) struct Columns(Vec<Cell>);

impl Columns {
    /// The reading of `header` that most rows `below` fit, and how many do. A heading is one word with its unit, or
    /// all words up to a wider gap.
    pub fn best(header: &ByteRecord, below: &[ByteRecord]) -> Option<(Columns, usize)> {
        let mut words = words(header);
        words.retain(|word| word.text != b"#");
        let readings = [
            joined(&words, |_, _| true),
            joined(&words, |_, next| next.text.starts_with(b"(") || next.text.starts_with(b"[")),
        ];
        let fitted = readings.into_iter().filter(|headings| headings.len() > 1).map(|headings| {
            let columns = Columns(headings);
            let count = below.iter().filter(|row| columns.arrange(row).is_some()).count();
            (columns, count)
        });
        fitted.max_by_key(|(_, count)| *count)
    }

    pub fn headings(&self) -> Vec<Vec<u8>> {
        self.0.iter().map(|heading| heading.text.clone()).collect()
    }

    /// A cell for each heading, if the words of a line can be dealt out so.
    pub fn arrange(&self, record: &ByteRecord) -> Option<Vec<Vec<u8>>> {
        let words = words(record);
        let texts = |cells: Vec<Cell>| cells.into_iter().map(|cell| cell.text).collect();
        if words.len() == self.0.len() {
            return self
                .by_place(&joined(&words, |a, b| !a.is_figure() && !b.is_figure()))
                .or(Some(texts(words)));
        }
        // From the likeliest spaces within a cell to all single ones.
        let rules: [fn(&Cell, &Cell) -> bool; 5] = [
            |a, b| !a.is_figure() && !b.is_figure(),
            |a, b| a.is_figure() && b.is_time_of_day(),
            |a, b| if a.is_figure() { b.is_time_of_day() } else { !b.is_figure() },
            |a, b| !a.is_figure() || b.is_time_of_day(),
            |_, _| true,
        ];
        let readings = rules.map(|rule| joined(&words, rule));
        let placed = readings.iter().find_map(|cells| self.by_place(cells));
        placed
            .or_else(|| readings.iter().find(|cells| cells.len() == self.0.len()).cloned().map(texts))
            .or_else(|| {
                // Names end the line, and only a remark after them is blank.
                let cells = &readings[0];
                let ends_in_names = cells.len() + 1 == self.0.len()
                    && cells.iter().rev().take(2).all(|cell| !cell.is_figure());
                ends_in_names
                    .then(|| cells.iter().map(|cell| cell.text.clone()).chain([Vec::new()]).collect())
            })
    }

    /// The cells under their headings, if each stands under exactly one, and no two under the same.
    fn by_place(&self, cells: &[Cell]) -> Option<Vec<Vec<u8>>> {
        let mut arranged = vec![Vec::new(); self.0.len()];
        for cell in cells {
            let first = self.0.partition_point(|heading| heading.place.end <= cell.place.start);
            let after = self.0.partition_point(|heading| heading.place.start < cell.place.end);
            if after != first + 1 || !arranged[first].is_empty() {
                return None;
            }
            arranged[first].clone_from(&cell.text);
        }
        // Columns that are not aligned match their headings only by chance.
        let is_aligned = self.0.windows(2).any(|pair| pair[1].place.start > pair[0].place.end + 1);
        Some(arranged).filter(|_| is_aligned && cells.len() > 1)
    }
}
