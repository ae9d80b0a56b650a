//! Names that are put together from known words, such as `Min Rx Power` or `PERIOD_START_TIME`.

use isohyet_core::Duration;

use super::Column;
use crate::units;

pub(crate) const START: &str = "start begin beginn beginning from von från";
pub(crate) const END: &str = "end ende ending to until bis till";
pub(crate) const RATE: &str = "rate intensity intensität intensitaet";
pub(crate) const CUMULATIVE: &str =
    "cumulative cumulated cumul cum accum accumulated running daily today since";

/// Abbreviations of time zones, each with its minutes east of UTC. It has none if it is used for several zones, or
/// both with and without summer time.
#[rustfmt::skip]
pub(crate) const ZONES: [(&str, Option<i32>); 34] = [
    ("cest", Some(120)), ("mesz", Some(120)), ("eest", Some(180)), ("est", Some(-300)), ("edt", Some(-240)),
    ("cdt", Some(-300)), ("mst", Some(-420)), ("mdt", Some(-360)), ("pst", Some(-480)), ("pdt", Some(-420)),
    ("akst", Some(-540)), ("akdt", Some(-480)), ("hst", Some(-600)), ("jst", Some(540)), ("kst", Some(540)),
    ("aest", Some(600)), ("aedt", Some(660)), ("acst", Some(570)), ("acdt", Some(630)), ("awst", Some(480)),
    ("nzst", Some(720)), ("nzdt", Some(780)), ("sast", Some(120)), ("brt", Some(-180)),
    ("cet", None), ("mez", None), ("eet", None), ("cst", None), ("ist", None), ("bst", None), ("ast", None),
    ("lst", None), ("ldt", None), ("lt", None),
];

const RECEIVED: &str = "rsl rx rssi received receive input";
const TRANSMITTED: &str = "tsl tx transmitted transmit output";
const LOSS: &str = "tl trsl loss";
const RAIN: &str = "rain rainfall precipitation precip prcp niederschlag niederschlagshöhe nederbördsmängd \
                    neerslag";
const LEAST: &str = "min minimum lowest";
const GREATEST: &str = "max maximum highest";
const MEAN: &str = "avg mean average";
const LON: &str = "lon long longitude";
const LAT: &str = "lat latitude";
const FIRST_SITE: &str = "a 0 near";
const SECOND_SITE: &str = "b far";

// Words that may stand beside those above without changing the meaning.
const OF_TIMES: &str = "time date datetime timestamp stamp datum zeit tid mess period interval of valid \
                        collection measurement observation obs reading sample utc gmt local";
const OF_LEVELS: &str = "level power signal rf radio value cur current actual db dbm in";
const OF_LOSS: &str = "total path db in";
const OF_RAIN: &str = "amount depth height total tot sum last mm cm in inch inches tips tenths hundredths";
const OF_PLACES: &str = "deg degree degrees dec decimal dd dms wgs84 wgs gps geo north south east west n s e w \
                         station site end";

/// Each meaning, with the lists that must each give a word, and the words that may stand beside them.
const PHRASES: [(Column, &[&str], &[&str]); 24] = [
    (Column::Start, &[START], &[OF_TIMES]),
    (Column::End, &[END], &[OF_TIMES]),
    (Column::Time, &["time datetime timestamp zeit tid"], &[OF_TIMES]),
    (Column::Date, &["date datum"], &[OF_TIMES]),
    (Column::Rsl, &[RECEIVED], &[OF_LEVELS]),
    (Column::RslMin, &[RECEIVED, LEAST], &[OF_LEVELS]),
    (Column::RslMax, &[RECEIVED, GREATEST], &[OF_LEVELS]),
    (Column::RslAvg, &[RECEIVED, MEAN], &[OF_LEVELS]),
    (Column::Tsl, &[TRANSMITTED], &[OF_LEVELS]),
    (Column::TslMin, &[TRANSMITTED, LEAST], &[OF_LEVELS]),
    (Column::TslMax, &[TRANSMITTED, GREATEST], &[OF_LEVELS]),
    (Column::TslAvg, &[TRANSMITTED, MEAN], &[OF_LEVELS]),
    (Column::Loss, &[LOSS], &[OF_LOSS]),
    (Column::LossMin, &[LOSS, LEAST], &[OF_LOSS]),
    (Column::LossMax, &[LOSS, GREATEST], &[OF_LOSS]),
    (Column::LossAvg, &[LOSS, MEAN], &[OF_LOSS]),
    (Column::Rain, &[RAIN], &[OF_RAIN, CUMULATIVE]),
    (Column::Rate, &[RAIN, RATE], &["mm in"]),
    (Column::Lon, &[LON], &[OF_PLACES]),
    (Column::Lat, &[LAT], &[OF_PLACES]),
    (Column::Site0Lon, &[LON, FIRST_SITE], &[OF_PLACES]),
    (Column::Site0Lat, &[LAT, FIRST_SITE], &[OF_PLACES]),
    (Column::Site1Lon, &[LON, SECOND_SITE], &[OF_PLACES]),
    (Column::Site1Lat, &[LAT, SECOND_SITE], &[OF_PLACES]),
];

/// The words of a name, in lower case. They are parted by any mark, and where a capital follows a small letter.
#[derive(Clone, Debug, Default)]
pub(crate) struct Words(pub Vec<String>);

fn lists(list: &str, word: &str) -> bool {
    list.split(' ').any(|own| own == word)
}

/// The time that a word such as `1h` or `15min` stands for.
pub(crate) fn duration(word: &str) -> Option<Duration> {
    let (count, unit) = word.split_at(word.find(char::is_alphabetic)?);
    let seconds = f64::from(count.trim().parse::<u16>().ok()?) * units::seconds(unit)?;
    (seconds >= 60.0).then_some(Duration(seconds as i64))
}

impl Words {
    pub fn of(name: &str) -> Words {
        let (mut spaced, mut after_small) = (String::new(), false);
        for letter in name.replace("dB", "db").chars() {
            spaced.extend((after_small && letter.is_uppercase()).then_some(' '));
            spaced.extend(letter.to_lowercase());
            after_small = letter.is_lowercase();
        }
        let words = spaced.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
        Words(words.map(str::to_owned).collect())
    }

    /// Whether it has one of the words in `list`, which are parted by spaces.
    pub fn has(&self, list: &str) -> bool {
        self.0.iter().any(|word| lists(list, word))
    }

    /// The meaning that accounts for every word.
    pub(super) fn meaning(&self) -> Option<Column> {
        // What follows the name of a zone is its offset.
        let length = self.0.iter().position(|word| lists("utc gmt", word)).unwrap_or(self.0.len());
        let is_offset = |word: &String| word.bytes().all(|byte| byte.is_ascii_digit());
        let fits = |&&(column, needed, beside): &&(Column, &[&str], &[&str])| {
            let is_known = |(at, word): (usize, &String)| {
                needed.iter().chain(beside).any(|list| lists(list, word))
                    || (column.tells_time() && at > length && is_offset(word))
                    || (column.tells_time() && ZONES.iter().any(|(zone, _)| zone == word))
                    || (column == Column::Rain && duration(word).is_some())
            };
            needed.iter().all(|list| self.has(list)) && self.0.iter().enumerate().all(is_known)
        };
        // Most names of a wide table are ids, which end here.
        self.0.first().filter(|word| word.starts_with(char::is_alphabetic) || duration(word).is_some())?;
        PHRASES.iter().find(fits).map(|(column, ..)| *column)
    }
}
