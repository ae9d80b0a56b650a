//! A program written against the library of release 0.1.0, as strictly as that allowed. Never edit it.
//!
//! It names every exported item, builds structs from whole literals and matches without a wildcard. Only the
//! settings are taken as their documentation asks: with `..Default::default()` and a wildcard arm.
//! If it no longer compiles, users' programs do not either. Nothing in it is run.

#![allow(warnings, clippy::all, clippy::undocumented_unsafe_blocks)]

use std::error::Error;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Range, RangeInclusive};
use std::path::PathBuf;
use std::str::FromStr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::vec::IntoIter;

use isohyet::ndarray::Array2;
use isohyet::types::*;
use isohyet::{links, mapping, radar};

/// Stands for a value that a user has.
fn any<T>() -> T {
    unreachable!("this program is only compiled")
}

macro_rules! implements {
    ($type:ty: $($bound:path),*) => {{
        fn check<T: $($bound +)*>() {}
        check::<$type>();
    }};
}

mod of_root {
    use super::*;

    fn options() {
        let _: isohyet::Shard = any::<isohyet::Options>().shard;
        let _: bool = any::<isohyet::Options>().resume;
        let _: Arc<AtomicBool> = any::<isohyet::Options>().stop;
        let _: Option<isohyet::Progress> = any::<isohyet::Options>().progress;
        implements!(isohyet::Options: Clone, Default, Send, Sync);
    }

    use isohyet::Progress as _;

    fn shard() {
        implements!(isohyet::Shard: Clone, Copy, Debug, Default, PartialEq, Eq, Display, FromStr, Send, Sync);
    }

    fn summary() {
        let _: PathBuf = any::<isohyet::Summary>().dir;
        let _: Option<Span> = any::<isohyet::Summary>().span;
        let _: usize = any::<isohyet::Summary>().made;
        let _: usize = any::<isohyet::Summary>().kept;
        let _: usize = any::<isohyet::Summary>().empty;
        let _: Vec<Note> = any::<isohyet::Summary>().notes;
        let _: bool = isohyet::Summary::is_complete(any::<&isohyet::Summary>());
        implements!(isohyet::Summary: Clone, Debug, Send, Sync);
    }

    fn error() {
        match any::<isohyet::Error>() {
            isohyet::Error::Refused(_) => drop(isohyet::Error::Refused(any::<String>())),
            isohyet::Error::Failed(_) => drop(isohyet::Error::Failed(any::<String>())),
            isohyet::Error::Stopped => {}
            _ => {}
        }
        implements!(isohyet::Error: Debug, Display, Send, Sync, Error);
    }

    use isohyet::Result as _;

    fn config() {
        let _: isohyet::Result<isohyet::Config> = isohyet::Config::load(any::<&str>());
        let _: isohyet::Result<isohyet::Config> = isohyet::Config::parse(any::<&str>(), any::<&str>());
        let _: isohyet::Result<isohyet::Config> =
            isohyet::Config::with(any::<&isohyet::Config>(), any::<&str>());
        let _: isohyet::Result<isohyet::Config> =
            isohyet::Config::with_output(any::<&isohyet::Config>(), any::<&str>());
        implements!(isohyet::Config: Clone, Debug, Send, Sync);
    }

    fn run() {
        let _: isohyet::Result<isohyet::Summary> =
            isohyet::run(any::<&isohyet::Config>(), any::<&isohyet::Options>());
    }
}

mod of_types {
    use super::*;

    fn power_law() {
        let _ = PowerLaw { a: any::<f32>(), b: any::<f32>() };
        let _: PowerLaw = PowerLaw::itu(any::<Ghz>(), any::<Polarization>());
        let _: Db = PowerLaw::attenuation(any::<PowerLaw>(), any::<Rate>(), any::<Km>());
        let _: Rate = PowerLaw::rate(any::<PowerLaw>(), any::<Db>(), any::<Km>());
        implements!(PowerLaw: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&PowerLaw>());
        serde_json::from_str::<PowerLaw>("");
    }

    fn contingency() {
        let _ = Contingency {
            hits: any::<u64>(),
            misses: any::<u64>(),
            false_alarms: any::<u64>(),
            correct_negatives: any::<u64>(),
        };
        let _: Contingency = Contingency::of(any::<IntoIter<(bool, bool)>>());
        let _: Option<f64> = Contingency::wet_error(any::<Contingency>());
        let _: Option<f64> = Contingency::dry_error(any::<Contingency>());
        let _: Option<f64> = Contingency::weighted_error(any::<Contingency>());
        let _: Option<f64> = Contingency::mcc(any::<Contingency>());
        implements!(Contingency: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
        serde_json::to_string(any::<&Contingency>());
        serde_json::from_str::<Contingency>("");
    }

    fn scores() {
        let _ = Scores {
            count: any::<usize>(),
            relative_bias: any::<Option<f64>>(),
            rmse: any::<Option<f64>>(),
            mae: any::<Option<f64>>(),
            pearson: any::<Option<f64>>(),
            spearman: any::<Option<f64>>(),
            contingency: any::<Contingency>(),
        };
        let _: Scores = Scores::of(any::<IntoIter<(f32, f32)>>(), any::<f32>());
        implements!(Scores: Clone, Copy, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Scores>());
        serde_json::from_str::<Scores>("");
    }

    fn celsius() {
        let _ = Celsius(any::<f32>());
        implements!(Celsius: Clone, Copy, Debug, Default, PartialEq, PartialOrd, Send, Sync);
        serde_json::to_string(any::<&Celsius>());
        serde_json::from_str::<Celsius>("");
    }

    fn axis() {
        let _ = Axis { start: any::<Time>(), step: any::<Duration>(), len: any::<usize>() };
        let _: Axis = Axis::covering(any::<Span>(), any::<Duration>());
        let _: Axis = Axis::over(any::<Axis>(), any::<Span>());
        let _: Span = Axis::span(any::<Axis>());
        let _: Span = Axis::interval(any::<Axis>(), any::<usize>());
        let _: Option<Span> = Axis::intervals(any::<Axis>()).next();
        let _: Option<usize> = Axis::index(any::<Axis>(), any::<Time>());
        let _: Range<usize> = Axis::range(any::<Axis>(), any::<Span>());
        let _: Axis = Axis::slice(any::<Axis>(), any::<Range<usize>>());
        let _: usize = Axis::count(any::<Axis>(), any::<Duration>());
        implements!(Axis: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
        serde_json::to_string(any::<&Axis>());
        serde_json::from_str::<Axis>("");
    }

    fn db() {
        let _ = Db(any::<f32>());
        implements!(Db: Clone, Copy, Debug, Default, PartialEq, PartialOrd, Send, Sync);
        serde_json::to_string(any::<&Db>());
        serde_json::from_str::<Db>("");
    }

    fn dbz() {
        let _ = Dbz(any::<f32>());
        let _: f32 = Dbz::linear(any::<Dbz>());
        implements!(Dbz: Clone, Copy, Debug, Default, PartialEq, PartialOrd, Send, Sync);
        serde_json::to_string(any::<&Dbz>());
        serde_json::from_str::<Dbz>("");
    }

    fn depth() {
        let _ = Depth(any::<f32>());
        let _: Rate = Depth::per(any::<Depth>(), any::<Duration>());
        implements!(Depth: Clone, Copy, Debug, Default, PartialEq, PartialOrd, Send, Sync);
        serde_json::to_string(any::<&Depth>());
        serde_json::from_str::<Depth>("");
    }

    fn duration() {
        let _ = Duration(any::<i64>());
        let _: Duration = Duration::ZERO;
        let _: Duration = Duration::MINUTE;
        let _: Duration = Duration::HOUR;
        let _: Duration = Duration::DAY;
        let _: Duration = Duration::from_minutes(any::<i64>());
        let _: Duration = Duration::from_hours(any::<i64>());
        let _: f64 = Duration::hours(any::<Duration>());
        let _ = any::<Duration>() + any::<Duration>();
        let _ = any::<Duration>() - any::<Duration>();
        let _ = any::<Duration>() * any::<i64>();
        implements!(Duration: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, FromStr, Send, Sync);
        serde_json::to_string(any::<&Duration>());
        serde_json::from_str::<Duration>("");
    }

    fn field() {
        let _: Array2<f32> = any::<Field<Depth>>().values;
        let _: Field<Depth> = Field::<Depth>::new(any::<Array2<f32>>());
        let _: Field<Depth> = Field::<Depth>::missing(any::<&Grid>());
        let _: Option<Depth> = Field::<Depth>::get(any::<&Field<Depth>>(), any::<usize>(), any::<usize>());
        let _: &[f32] = Field::<Depth>::cells(any::<&Field<Depth>>());
        let _: (usize, f64, f32) = Field::<Depth>::statistics(any::<&Field<Depth>>());
        let _: &mut [f32] = Field::<Depth>::cells_mut(any::<&mut Field<Depth>>());
        implements!(Field<Depth>: Clone, Debug, Send, Sync);
    }

    fn gauge() {
        let _ = Gauge { id: any::<String>(), place: any::<LonLat>() };
        implements!(Gauge: Clone, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Gauge>());
        serde_json::from_str::<Gauge>("");
    }

    fn ghz() {
        let _ = Ghz(any::<f32>());
        implements!(Ghz: Clone, Copy, Debug, Default, PartialEq, PartialOrd, Send, Sync);
        serde_json::to_string(any::<&Ghz>());
        serde_json::from_str::<Ghz>("");
    }

    fn grid() {
        let _ = Grid {
            west: any::<f64>(),
            north: any::<f64>(),
            resolution: any::<f64>(),
            columns: any::<usize>(),
            rows: any::<usize>(),
        };
        let _: (usize, usize) = Grid::shape(any::<&Grid>());
        let _: usize = Grid::cells(any::<&Grid>());
        let _: [f64; 4] = Grid::bounds(any::<&Grid>());
        let _: Point = Grid::centre(any::<&Grid>(), any::<usize>(), any::<usize>());
        let _: Option<Point> = Grid::centres(any::<&Grid>()).next();
        let _: Option<(usize, usize)> = Grid::cell(any::<&Grid>(), any::<Point>());
        implements!(Grid: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Grid>());
        serde_json::from_str::<Grid>("");
    }

    fn invalid() {
        let _ = Invalid { key: any::<String>(), reason: any::<String>() };
        let _: Invalid = Invalid::new(any::<&str>(), any::<&str>());
        let _: Invalid = Invalid::under(any::<Invalid>(), any::<&str>());
        implements!(Invalid: Clone, Debug, PartialEq, Eq, Display, Send, Sync, Error);
    }

    fn km() {
        let _ = Km(any::<f32>());
        implements!(Km: Clone, Copy, Debug, Default, PartialEq, PartialOrd, Send, Sync);
        serde_json::to_string(any::<&Km>());
        serde_json::from_str::<Km>("");
    }

    fn link() {
        let _ = Link {
            id: any::<String>(),
            sites: any::<[LonLat; 2]>(),
            length: any::<Km>(),
            sublinks: any::<Vec<Sublink>>(),
        };
        let _: Vec<Range<usize>> = Link::sublink_rows(any::<&[Link]>());
        implements!(Link: Clone, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Link>());
        serde_json::from_str::<Link>("");
    }

    fn link_flags() {
        let _: LinkFlags = LinkFlags::WET;
        let _: LinkFlags = LinkFlags::GAP_FILLED;
        let _: LinkFlags = LinkFlags::BLACKOUT;
        let _: LinkFlags = LinkFlags::NO_BASELINE;
        let _: LinkFlags = LinkFlags::DEAD;
        let _: LinkFlags = LinkFlags::NOISY;
        let _: LinkFlags = LinkFlags::DRIFTING;
        let _: LinkFlags = LinkFlags::LEVEL_JUMP;
        let _: LinkFlags = LinkFlags::SUBLINKS_DISAGREE;
        let _: LinkFlags = LinkFlags::FROZEN;
        let _: LinkFlags = LinkFlags::OUTLIER;
        let _: LinkFlags = LinkFlags::empty();
        let _: LinkFlags = LinkFlags::all();
        let _: u16 = LinkFlags::bits(any::<&LinkFlags>());
        let _: Option<LinkFlags> = LinkFlags::from_bits(any::<u16>());
        let _: LinkFlags = LinkFlags::from_bits_truncate(any::<u16>());
        let _: LinkFlags = LinkFlags::from_bits_retain(any::<u16>());
        let _: Option<LinkFlags> = LinkFlags::from_name(any::<&str>());
        let _: bool = LinkFlags::is_empty(any::<&LinkFlags>());
        let _: bool = LinkFlags::is_all(any::<&LinkFlags>());
        let _: bool = LinkFlags::intersects(any::<&LinkFlags>(), any::<LinkFlags>());
        let _: bool = LinkFlags::contains(any::<&LinkFlags>(), any::<LinkFlags>());
        LinkFlags::insert(any::<&mut LinkFlags>(), any::<LinkFlags>());
        LinkFlags::remove(any::<&mut LinkFlags>(), any::<LinkFlags>());
        LinkFlags::toggle(any::<&mut LinkFlags>(), any::<LinkFlags>());
        LinkFlags::set(any::<&mut LinkFlags>(), any::<LinkFlags>(), any::<bool>());
        let _: LinkFlags = LinkFlags::intersection(any::<LinkFlags>(), any::<LinkFlags>());
        let _: LinkFlags = LinkFlags::union(any::<LinkFlags>(), any::<LinkFlags>());
        let _: LinkFlags = LinkFlags::difference(any::<LinkFlags>(), any::<LinkFlags>());
        let _: LinkFlags = LinkFlags::symmetric_difference(any::<LinkFlags>(), any::<LinkFlags>());
        let _: LinkFlags = LinkFlags::complement(any::<LinkFlags>());
        let _: _ = LinkFlags::iter(any::<&LinkFlags>());
        let _: _ = LinkFlags::iter_names(any::<&LinkFlags>());
        let _ = any::<LinkFlags>() | any::<LinkFlags>();
        let _ = any::<LinkFlags>() & any::<LinkFlags>();
        let _ = any::<LinkFlags>() - any::<LinkFlags>();
        implements!(LinkFlags: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
    }

    fn link_signal() {
        match any::<LinkSignal>() {
            LinkSignal::Loss(_) => drop(LinkSignal::Loss(any::<Series<Db>>())),
            LinkSignal::MinMax { .. } => {
                drop(LinkSignal::MinMax { min: any::<Series<Db>>(), max: any::<Series<Db>>() })
            }
            LinkSignal::Rain(_) => drop(LinkSignal::Rain(any::<Series<Rate>>())),
        }
        let _: Axis = LinkSignal::axis(any::<&LinkSignal>());
        implements!(LinkSignal: Clone, Debug, Send, Sync);
    }

    fn lon_lat() {
        let _ = LonLat { lon: any::<f64>(), lat: any::<f64>() };
        let _: f64 = LonLat::distance(any::<LonLat>(), any::<LonLat>());
        let _: f64 = LonLat::bearing(any::<LonLat>(), any::<LonLat>());
        let _: LonLat = LonLat::towards(any::<LonLat>(), any::<f64>(), any::<f64>());
        implements!(LonLat: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&LonLat>());
        serde_json::from_str::<LonLat>("");
    }

    fn no_echo() {
        let _: f32 = NO_ECHO;
    }

    fn note() {
        let _ = Note { kind: any::<NoteKind>(), subject: any::<String>(), text: any::<String>() };
        implements!(Note: Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Display, Send, Sync);
        serde_json::to_string(any::<&Note>());
        serde_json::from_str::<Note>("");
    }

    fn note_kind() {
        match any::<NoteKind>() {
            NoteKind::Unreadable => {}
            NoteKind::Warning => {}
            NoteKind::SetAside => {}
            NoteKind::Assumed => {}
        }
        implements!(NoteKind: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Send, Sync);
        serde_json::to_string(any::<&NoteKind>());
        serde_json::from_str::<NoteKind>("");
    }

    fn path() {
        let _ = Path { a: any::<Point>(), b: any::<Point>() };
        let _: Path = Path::at(any::<Point>());
        let _: f64 = Path::length(any::<Path>());
        let _: Point = Path::along(any::<Path>(), any::<f64>());
        let _: Option<Point> = Path::points(any::<Path>(), any::<usize>()).next();
        let _: f64 = Path::distance(any::<Path>(), any::<Point>());
        implements!(Path: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Path>());
        serde_json::from_str::<Path>("");
    }

    fn path_rain() {
        let _ = PathRain {
            rate: any::<Series<Rate>>(),
            error: any::<Series<Rate>>(),
            flags: any::<Array2<LinkFlags>>(),
            attenuation: any::<Series<Db>>(),
        };
        implements!(PathRain: Clone, Debug, Send, Sync);
    }

    fn point() {
        let _ = Point { x: any::<f64>(), y: any::<f64>() };
        let _: f64 = Point::distance(any::<Point>(), any::<Point>());
        implements!(Point: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Point>());
        serde_json::from_str::<Point>("");
    }

    fn polarization() {
        match any::<Polarization>() {
            Polarization::Horizontal => {}
            Polarization::Vertical => {}
        }
        implements!(Polarization: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Send, Sync);
        serde_json::to_string(any::<&Polarization>());
        serde_json::from_str::<Polarization>("");
    }

    fn rain_map() {
        let _ = RainMap {
            depth: any::<Field<Depth>>(),
            sources: any::<Array2<Sources>>(),
            band: any::<Option<[Field<Depth>; 2]>>(),
        };
        implements!(RainMap: Clone, Debug, Send, Sync);
    }

    fn rate() {
        let _ = Rate(any::<f32>());
        let _: Depth = Rate::over(any::<Rate>(), any::<Duration>());
        implements!(Rate: Clone, Copy, Debug, Default, PartialEq, PartialOrd, Send, Sync);
        serde_json::to_string(any::<&Rate>());
        serde_json::from_str::<Rate>("");
    }

    fn series() {
        let _: Axis = any::<Series<Depth>>().axis;
        let _: Array2<f32> = any::<Series<Depth>>().values;
        let _: Series<Depth> = Series::<Depth>::new(any::<Axis>(), any::<Array2<f32>>());
        let _: Series<Depth> = Series::<Depth>::missing(any::<Axis>(), any::<usize>());
        let _: usize = Series::<Depth>::sensors(any::<&Series<Depth>>());
        let _: Option<Depth> = Series::<Depth>::get(any::<&Series<Depth>>(), any::<usize>(), any::<usize>());
        let _: &[f32] = Series::<Depth>::row(any::<&Series<Depth>>(), any::<usize>());
        let _: &mut [f32] = Series::<Depth>::row_mut(any::<&mut Series<Depth>>(), any::<usize>());
        Series::<Depth>::paste(any::<&mut Series<Depth>>(), any::<&Series<Depth>>());
        let _: Option<(Depth, f32)> =
            Series::<Depth>::mean(any::<&Series<Depth>>(), any::<usize>(), any::<Span>());
        implements!(Series<Depth>: Clone, Debug, Send, Sync);
    }

    fn site() {
        let _ = Site { place: any::<LonLat>(), altitude: any::<f64>() };
        implements!(Site: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Site>());
        serde_json::from_str::<Site>("");
    }

    fn sources() {
        let _: Sources = Sources::LINKS;
        let _: Sources = Sources::GAUGES;
        let _: Sources = Sources::RADAR;
        let _: Sources = Sources::empty();
        let _: Sources = Sources::all();
        let _: u8 = Sources::bits(any::<&Sources>());
        let _: Option<Sources> = Sources::from_bits(any::<u8>());
        let _: Sources = Sources::from_bits_truncate(any::<u8>());
        let _: Sources = Sources::from_bits_retain(any::<u8>());
        let _: Option<Sources> = Sources::from_name(any::<&str>());
        let _: bool = Sources::is_empty(any::<&Sources>());
        let _: bool = Sources::is_all(any::<&Sources>());
        let _: bool = Sources::intersects(any::<&Sources>(), any::<Sources>());
        let _: bool = Sources::contains(any::<&Sources>(), any::<Sources>());
        Sources::insert(any::<&mut Sources>(), any::<Sources>());
        Sources::remove(any::<&mut Sources>(), any::<Sources>());
        Sources::toggle(any::<&mut Sources>(), any::<Sources>());
        Sources::set(any::<&mut Sources>(), any::<Sources>(), any::<bool>());
        let _: Sources = Sources::intersection(any::<Sources>(), any::<Sources>());
        let _: Sources = Sources::union(any::<Sources>(), any::<Sources>());
        let _: Sources = Sources::difference(any::<Sources>(), any::<Sources>());
        let _: Sources = Sources::symmetric_difference(any::<Sources>(), any::<Sources>());
        let _: Sources = Sources::complement(any::<Sources>());
        let _: _ = Sources::iter(any::<&Sources>());
        let _: _ = Sources::iter_names(any::<&Sources>());
        let _ = any::<Sources>() | any::<Sources>();
        let _ = any::<Sources>() & any::<Sources>();
        let _ = any::<Sources>() - any::<Sources>();
        implements!(Sources: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
    }

    fn span() {
        let _ = Span { start: any::<Time>(), end: any::<Time>() };
        let _: Span = Span::new(any::<Time>(), any::<Time>());
        let _: Span = Span::block(any::<Time>(), any::<Duration>());
        let _: Duration = Span::duration(any::<Span>());
        let _: bool = Span::contains(any::<Span>(), any::<Time>());
        let _: Option<Span> = Span::intersection(any::<Span>(), any::<Span>());
        let _: bool = Span::overlaps(any::<Span>(), any::<Span>());
        let _: Span = Span::hull(any::<Span>(), any::<Span>());
        let _: Span = Span::widened(any::<Span>(), any::<Duration>());
        let _: Span = Span::aligned(any::<Span>(), any::<Duration>());
        implements!(Span: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, Send, Sync);
        serde_json::to_string(any::<&Span>());
        serde_json::from_str::<Span>("");
    }

    fn sublink() {
        let _ = Sublink { id: any::<String>(), frequency: any::<Ghz>(), polarization: any::<Polarization>() };
        implements!(Sublink: Clone, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&Sublink>());
        serde_json::from_str::<Sublink>("");
    }

    fn sweep() {
        let _ = Sweep {
            site: any::<Site>(),
            time: any::<Time>(),
            elevation: any::<f64>(),
            azimuths: any::<Vec<f64>>(),
            first_gate: any::<f64>(),
            gate_length: any::<f64>(),
            frequency: any::<Option<Ghz>>(),
            beam_width: any::<Option<f64>>(),
            dbzh: any::<Array2<f32>>(),
            phidp: any::<Option<Array2<f32>>>(),
            rhohv: any::<Option<Array2<f32>>>(),
        };
        implements!(Sweep: Clone, Debug, Send, Sync);
    }

    fn time() {
        let _ = Time(any::<i64>());
        let _: Time = Time::floor(any::<Time>(), any::<Duration>());
        let _: Time = Time::ceil(any::<Time>(), any::<Duration>());
        let _: String = Time::format(any::<Time>(), any::<&str>());
        let _: String = Time::stamp(any::<Time>());
        let _ = any::<Time>() + any::<Duration>();
        let _ = any::<Time>() - any::<Duration>();
        let _ = any::<Time>() - any::<Time>();
        implements!(Time: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Display, FromStr, Send, Sync);
        serde_json::to_string(any::<&Time>());
        serde_json::from_str::<Time>("");
    }

    use isohyet::types::Unit as _;
}

mod of_links {
    use super::*;

    fn baseline() {
        match any::<links::Baseline>() {
            links::Baseline::Linear(_) => drop(links::Baseline::Linear(any::<links::baseline::Linear>())),
            links::Baseline::LastDry(_) => drop(links::Baseline::LastDry(any::<links::baseline::LastDry>())),
            links::Baseline::DryMean(_) => drop(links::Baseline::DryMean(any::<links::baseline::DryMean>())),
            links::Baseline::DryMedian(_) => {
                drop(links::Baseline::DryMedian(any::<links::baseline::DryMedian>()))
            }
            _ => {}
        }
        let _: Result<(), Invalid> = links::Baseline::check(any::<&links::Baseline>());
        let _: Vec<f32> = links::Baseline::level(
            any::<&links::Baseline>(),
            any::<&[f32]>(),
            any::<&[links::State]>(),
            any::<Duration>(),
        );
        let _: Vec<f32> = links::Baseline::attenuation(
            any::<&links::Baseline>(),
            any::<&[f32]>(),
            any::<&[links::State]>(),
            any::<Duration>(),
        );
        implements!(links::Baseline: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::Baseline>());
        serde_json::from_str::<links::Baseline>("");
    }

    fn channel() {
        let _ = links::Channel { frequency: any::<Ghz>(), length: any::<Km>(), law: any::<PowerLaw>() };
        let _: links::Channel = links::Channel::itu(any::<&Link>(), any::<&Sublink>());
        implements!(links::Channel: Clone, Copy, Debug, PartialEq, Send, Sync);
    }

    fn checks() {
        let _ = links::Checks {
            max_gap: any::<Duration>(),
            max_blackout: any::<Duration>(),
            ..Default::default()
        };
        let _: Result<(), Invalid> = links::Checks::check(any::<&links::Checks>());
        let _: links::checks::Findings =
            links::Checks::mend(any::<&links::Checks>(), any::<&mut [f32]>(), any::<Duration>());
        implements!(links::Checks: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::Checks>());
        serde_json::from_str::<links::Checks>("");
    }

    fn context() {
        let _ = links::Context {
            radar: any::<Option<&Series<Rate>>>(),
            gauges: any::<Option<(&[Gauge], &Series<Rate>)>>(),
            weather: any::<Option<&links::weather::Weather>>(),
            withheld: any::<&[bool]>(),
        };
        implements!(links::Context: Clone, Copy, Debug, Default, Send, Sync);
    }

    fn min_max() {
        match any::<links::MinMax>() {
            links::MinMax::LogMean { .. } => drop(links::MinMax::LogMean {}),
            links::MinMax::Weighted { .. } => drop(links::MinMax::Weighted { alpha: any::<f32>() }),
            _ => {}
        }
        let _: Result<(), Invalid> = links::MinMax::check(any::<&links::MinMax>());
        let _: Vec<(Vec<f32>, f32)> = links::MinMax::parts(
            any::<&links::MinMax>(),
            any::<&[f32]>(),
            any::<&[f32]>(),
            any::<&[links::State]>(),
        );
        implements!(links::MinMax: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::MinMax>());
        serde_json::from_str::<links::MinMax>("");
    }

    fn retrieval() {
        let _ = links::Retrieval {
            checks: any::<links::Checks>(),
            weather: any::<links::weather::Corrections>(),
            wet_dry: any::<links::WetDry>(),
            baseline: any::<links::Baseline>(),
            wet_antenna: any::<links::WetAntenna>(),
            min_max: any::<links::MinMax>(),
            ..Default::default()
        };
        let _: Result<(), Invalid> = links::Retrieval::check(any::<&links::Retrieval>());
        implements!(links::Retrieval: Clone, Debug, Default, PartialEq, Send, Sync);
    }

    fn retriever() {
        let _: Result<links::Retriever, Invalid> =
            links::Retriever::new(any::<Vec<Link>>(), any::<links::Retrieval>());
        let _: &[Link] = links::Retriever::links(any::<&links::Retriever>());
        let _: &links::Retrieval = links::Retriever::retrieval(any::<&links::Retriever>());
        let _: &[links::Tuning] = links::Retriever::tuning(any::<&links::Retriever>());
        let _: &mut [links::Tuning] = links::Retriever::tuning_mut(any::<&mut links::Retriever>());
        let _: Option<links::Channel> =
            links::Retriever::channels(any::<&links::Retriever>(), any::<usize>()).next();
        let _: (PathRain, Option<links::Trace>) = links::Retriever::rain(
            any::<&links::Retriever>(),
            any::<LinkSignal>(),
            any::<&links::Context>(),
            any::<Span>(),
        );
        implements!(links::Retriever: Clone, Debug, Send, Sync);
    }

    fn signals() {
        let _: Result<links::Signals, Series<Rate>> = links::Signals::new(
            any::<&[Link]>(),
            any::<LinkSignal>(),
            any::<&links::Checks>(),
            any::<&[bool]>(),
        );
        let _: Axis = links::Signals::axis(any::<&links::Signals>());
        implements!(links::Signals: Debug, Send, Sync);
    }

    fn state() {
        match any::<links::State>() {
            links::State::Dry => {}
            links::State::Wet => {}
            links::State::Unknown => {}
        }
        implements!(links::State: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
    }

    fn trace() {
        let _ = links::Trace {
            id: any::<String>(),
            axis: any::<Axis>(),
            loss: any::<Vec<Option<f32>>>(),
            baseline: any::<Vec<Option<f32>>>(),
            wet: any::<Vec<bool>>(),
        };
        implements!(links::Trace: Clone, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::Trace>());
        serde_json::from_str::<links::Trace>("");
    }

    fn tuning() {
        let _ = links::Tuning {
            laws: any::<Vec<PowerLaw>>(),
            wet_antenna: any::<links::WetAntenna>(),
            stft_threshold: any::<Option<f32>>(),
        };
        implements!(links::Tuning: Clone, Debug, PartialEq, Send, Sync);
    }

    fn wet_antenna() {
        match any::<links::WetAntenna>() {
            links::WetAntenna::Auto(_) => drop(links::WetAntenna::Auto(any::<links::wet_antenna::Auto>())),
            links::WetAntenna::None(_) => drop(links::WetAntenna::None(any::<links::wet_antenna::NoLoss>())),
            links::WetAntenna::Constant(_) => {
                drop(links::WetAntenna::Constant(any::<links::wet_antenna::Constant>()))
            }
            links::WetAntenna::Schleiss(_) => {
                drop(links::WetAntenna::Schleiss(any::<links::wet_antenna::Schleiss>()))
            }
            links::WetAntenna::KharadlyRoss(_) => {
                drop(links::WetAntenna::KharadlyRoss(any::<links::wet_antenna::KharadlyRoss>()))
            }
            links::WetAntenna::KrAlt(_) => drop(links::WetAntenna::KrAlt(any::<links::wet_antenna::KrAlt>())),
            links::WetAntenna::Valtr(_) => drop(links::WetAntenna::Valtr(any::<links::wet_antenna::Valtr>())),
            links::WetAntenna::VAlt(_) => drop(links::WetAntenna::VAlt(any::<links::wet_antenna::VAlt>())),
            links::WetAntenna::MindaNakamura(_) => {
                drop(links::WetAntenna::MindaNakamura(any::<links::wet_antenna::MindaNakamura>()))
            }
            links::WetAntenna::WaterFilm(_) => {
                drop(links::WetAntenna::WaterFilm(any::<links::wet_antenna::WaterFilm>()))
            }
            _ => {}
        }
        let _: Result<(), Invalid> = links::WetAntenna::check(any::<&links::WetAntenna>());
        let _: Vec<f32> = links::WetAntenna::rain(
            any::<&links::WetAntenna>(),
            any::<&[f32]>(),
            any::<Duration>(),
            any::<&links::Channel>(),
        );
        let _: Db =
            links::WetAntenna::in_rain(any::<&links::WetAntenna>(), any::<Rate>(), any::<&links::Channel>());
        implements!(links::WetAntenna: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::WetAntenna>());
        serde_json::from_str::<links::WetAntenna>("");
    }

    fn wet_dry() {
        match any::<links::WetDry>() {
            links::WetDry::Network { .. } => drop(links::WetDry::Network {}),
            links::WetDry::RollingStd(_) => {
                drop(links::WetDry::RollingStd(any::<links::wet_dry::RollingStd>()))
            }
            links::WetDry::Stft(_) => drop(links::WetDry::Stft(any::<links::wet_dry::Stft>())),
            links::WetDry::NearbyLinks(_) => {
                drop(links::WetDry::NearbyLinks(any::<links::wet_dry::NearbyLinks>()))
            }
            links::WetDry::Radar(_) => drop(links::WetDry::Radar(any::<links::wet_dry::Radar>())),
            links::WetDry::Gauges(_) => drop(links::WetDry::Gauges(any::<links::wet_dry::Gauges>())),
            _ => {}
        }
        let _: Result<(), Invalid> = links::WetDry::check(any::<&links::WetDry>());
        let _: Vec<links::wet_dry::Verdict> = links::WetDry::classify(
            any::<&links::WetDry>(),
            any::<&links::Signals>(),
            any::<&links::Context>(),
        );
        implements!(links::WetDry: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::WetDry>());
        serde_json::from_str::<links::WetDry>("");
    }

    fn baseline_dry_mean() {
        let _ = links::baseline::DryMean {
            window: any::<Duration>(),
            min_share: any::<f32>(),
            ..Default::default()
        };
        implements!(links::baseline::DryMean: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::baseline::DryMean>());
        serde_json::from_str::<links::baseline::DryMean>("");
    }

    fn baseline_dry_median() {
        let _ = links::baseline::DryMedian { window: any::<Duration>(), ..Default::default() };
        implements!(links::baseline::DryMedian: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::baseline::DryMedian>());
        serde_json::from_str::<links::baseline::DryMedian>("");
    }

    fn baseline_last_dry() {
        let _ = links::baseline::LastDry { anchor: any::<Duration>(), ..Default::default() };
        implements!(links::baseline::LastDry: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::baseline::LastDry>());
        serde_json::from_str::<links::baseline::LastDry>("");
    }

    fn baseline_linear() {
        let _ = links::baseline::Linear { anchor: any::<Duration>(), ..Default::default() };
        implements!(links::baseline::Linear: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::baseline::Linear>());
        serde_json::from_str::<links::baseline::Linear>("");
    }

    use isohyet::links::baseline::Baseline as _;

    use isohyet::links::checks::Checks as _;

    fn checks_findings() {
        let _ = links::checks::Findings {
            marks: any::<Vec<(Range<usize>, LinkFlags)>>(),
            level: any::<Option<f32>>(),
            resolution: any::<Option<f32>>(),
        };
        implements!(links::checks::Findings: Clone, Debug, Default, PartialEq, Send, Sync);
    }

    use isohyet::links::power_law::PowerLaw as _;

    fn power_law_distribution() {
        match any::<links::power_law::Distribution>() {
            links::power_law::Distribution::MarshallPalmer => {}
            links::power_law::Distribution::JossDrizzle => {}
            links::power_law::Distribution::JossThunderstorm => {}
            _ => {}
        }
        let _: links::power_law::DropSizes =
            links::power_law::Distribution::drop_sizes(any::<links::power_law::Distribution>());
        implements!(links::power_law::Distribution: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
        serde_json::to_string(any::<&links::power_law::Distribution>());
        serde_json::from_str::<links::power_law::Distribution>("");
    }

    fn power_law_drop_sizes() {
        let _: Result<links::power_law::DropSizes, String> =
            links::power_law::DropSizes::new(any::<Vec<f64>>(), any::<Vec<Vec<f64>>>());
        let _: Option<PowerLaw> = links::power_law::DropSizes::power_law(
            any::<&links::power_law::DropSizes>(),
            any::<Ghz>(),
            any::<Celsius>(),
        );
        implements!(links::power_law::DropSizes: Clone, Debug, PartialEq, Send, Sync);
    }

    fn weather_temperature_slope() {
        let _: Option<f32> = links::weather::temperature_slope(
            any::<&[f32]>(),
            any::<&[links::State]>(),
            any::<&[Option<links::weather::Air>]>(),
            any::<Duration>(),
        );
    }

    fn weather_vapour_absorption() {
        let _: Option<f32> = links::weather::vapour_absorption(any::<Ghz>(), any::<links::weather::Air>());
    }

    fn weather_longest_gap() {
        let _: Duration = links::weather::LONGEST_GAP;
    }

    fn weather_air() {
        let _ = links::weather::Air {
            temperature: any::<Celsius>(),
            humidity: any::<Option<f32>>(),
            pressure: any::<Option<f32>>(),
        };
        implements!(links::weather::Air: Clone, Copy, Debug, PartialEq, Send, Sync);
    }

    fn weather_corrections() {
        let _ = links::weather::Corrections {
            frozen_below: any::<Celsius>(),
            vapour: any::<bool>(),
            temperature: any::<bool>(),
            ..Default::default()
        };
        let _: Result<(), Invalid> =
            links::weather::Corrections::check(any::<&links::weather::Corrections>());
        implements!(links::weather::Corrections: Clone, Debug, Default, PartialEq, Send, Sync);
    }

    fn weather_weather() {
        let _: links::weather::Weather =
            links::weather::Weather::new(any::<IntoIter<(Time, links::weather::Air)>>());
        let _: Option<links::weather::Air> =
            links::weather::Weather::at(any::<&links::weather::Weather>(), any::<Time>());
        implements!(links::weather::Weather: Clone, Debug, Default, PartialEq, Send, Sync);
    }

    fn wet_antenna_auto() {
        let _ = links::wet_antenna::Auto { max: any::<f32>(), ..Default::default() };
        implements!(links::wet_antenna::Auto: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::Auto>());
        serde_json::from_str::<links::wet_antenna::Auto>("");
    }

    fn wet_antenna_constant() {
        let _ = links::wet_antenna::Constant { loss: any::<f32>(), ..Default::default() };
        implements!(links::wet_antenna::Constant: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::Constant>());
        serde_json::from_str::<links::wet_antenna::Constant>("");
    }

    fn wet_antenna_kharadly_ross() {
        let _ = links::wet_antenna::KharadlyRoss { max: any::<f32>(), d: any::<f32>(), ..Default::default() };
        implements!(links::wet_antenna::KharadlyRoss: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::KharadlyRoss>());
        serde_json::from_str::<links::wet_antenna::KharadlyRoss>("");
    }

    fn wet_antenna_kr_alt() {
        let _ = links::wet_antenna::KrAlt {
            max: any::<f32>(),
            d: any::<f32>(),
            z: any::<f32>(),
            ..Default::default()
        };
        implements!(links::wet_antenna::KrAlt: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::KrAlt>());
        serde_json::from_str::<links::wet_antenna::KrAlt>("");
    }

    fn wet_antenna_minda_nakamura() {
        let _ = links::wet_antenna::MindaNakamura {
            max: any::<f32>(),
            d: any::<f32>(),
            drying: any::<f32>(),
            ..Default::default()
        };
        implements!(links::wet_antenna::MindaNakamura: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::MindaNakamura>());
        serde_json::from_str::<links::wet_antenna::MindaNakamura>("");
    }

    fn wet_antenna_schleiss() {
        let _ =
            links::wet_antenna::Schleiss { max: any::<f32>(), minutes: any::<f32>(), ..Default::default() };
        implements!(links::wet_antenna::Schleiss: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::Schleiss>());
        serde_json::from_str::<links::wet_antenna::Schleiss>("");
    }

    fn wet_antenna_valt() {
        let _ = links::wet_antenna::VAlt { p: any::<f32>(), q: any::<f32>(), ..Default::default() };
        implements!(links::wet_antenna::VAlt: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::VAlt>());
        serde_json::from_str::<links::wet_antenna::VAlt>("");
    }

    fn wet_antenna_valtr() {
        let _ = links::wet_antenna::Valtr { k: any::<f32>(), alpha: any::<f32>(), ..Default::default() };
        implements!(links::wet_antenna::Valtr: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::Valtr>());
        serde_json::from_str::<links::wet_antenna::Valtr>("");
    }

    fn wet_antenna_water_film() {
        let _ =
            links::wet_antenna::WaterFilm { gamma: any::<f32>(), delta: any::<f32>(), ..Default::default() };
        implements!(links::wet_antenna::WaterFilm: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::WaterFilm>());
        serde_json::from_str::<links::wet_antenna::WaterFilm>("");
    }

    fn wet_antenna_no_loss() {
        let _ = links::wet_antenna::NoLoss { ..Default::default() };
        implements!(links::wet_antenna::NoLoss: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_antenna::NoLoss>());
        serde_json::from_str::<links::wet_antenna::NoLoss>("");
    }

    use isohyet::links::wet_antenna::WetAntenna as _;

    fn wet_dry_gauges() {
        let _ = links::wet_dry::Gauges {
            radius: any::<f64>(),
            margin: any::<Duration>(),
            drying: any::<Duration>(),
            ..Default::default()
        };
        let _: Vec<links::State> = links::wet_dry::Gauges::classify(
            any::<&links::wet_dry::Gauges>(),
            any::<&Series<Rate>>(),
            any::<IntoIter<usize>>(),
            any::<Axis>(),
        );
        implements!(links::wet_dry::Gauges: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_dry::Gauges>());
        serde_json::from_str::<links::wet_dry::Gauges>("");
    }

    fn wet_dry_radar() {
        let _ = links::wet_dry::Radar {
            threshold: any::<f32>(),
            margin: any::<Duration>(),
            drying: any::<Duration>(),
            ..Default::default()
        };
        let _: Vec<links::State> = links::wet_dry::Radar::classify(
            any::<&links::wet_dry::Radar>(),
            any::<&Series<Rate>>(),
            any::<usize>(),
            any::<Axis>(),
        );
        implements!(links::wet_dry::Radar: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_dry::Radar>());
        serde_json::from_str::<links::wet_dry::Radar>("");
    }

    fn wet_dry_nearby_links() {
        let _ = links::wet_dry::NearbyLinks {
            radius: any::<f64>(),
            min_links: any::<usize>(),
            fade: any::<f32>(),
            specific_fade: any::<f32>(),
            outlier: any::<f32>(),
            ..Default::default()
        };
        implements!(links::wet_dry::NearbyLinks: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_dry::NearbyLinks>());
        serde_json::from_str::<links::wet_dry::NearbyLinks>("");
    }

    fn wet_dry_rolling_std() {
        let _ = links::wet_dry::RollingStd {
            window: any::<Duration>(),
            centred: any::<bool>(),
            threshold: any::<Option<f32>>(),
            quantile: any::<f32>(),
            factor: any::<f32>(),
            pooled: any::<bool>(),
            with_gauges: any::<bool>(),
            drying: any::<Duration>(),
            ..Default::default()
        };
        let _: Vec<links::State> = links::wet_dry::RollingStd::classify(
            any::<&links::wet_dry::RollingStd>(),
            any::<&[f32]>(),
            any::<Duration>(),
        );
        implements!(links::wet_dry::RollingStd: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_dry::RollingStd>());
        serde_json::from_str::<links::wet_dry::RollingStd>("");
    }

    fn wet_dry_stft() {
        let _ = links::wet_dry::Stft {
            points: any::<usize>(),
            threshold: any::<f32>(),
            divide: any::<Option<f32>>(),
            ..Default::default()
        };
        let _: Vec<links::State> = links::wet_dry::Stft::classify(
            any::<&links::wet_dry::Stft>(),
            any::<&[f32]>(),
            any::<Duration>(),
            any::<Km>(),
        );
        let _: Vec<f32> = links::wet_dry::Stft::contrast(
            any::<&links::wet_dry::Stft>(),
            any::<&[f32]>(),
            any::<Duration>(),
            any::<Km>(),
        );
        implements!(links::wet_dry::Stft: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&links::wet_dry::Stft>());
        serde_json::from_str::<links::wet_dry::Stft>("");
    }

    use isohyet::links::wet_dry::State as _;

    use isohyet::links::wet_dry::WetDry as _;

    fn wet_dry_verdict() {
        let _ = links::wet_dry::Verdict {
            states: any::<Vec<links::State>>(),
            outliers: any::<Vec<Range<usize>>>(),
        };
        implements!(links::wet_dry::Verdict: Clone, Debug, Default, PartialEq, Send, Sync);
    }
}

mod of_radar {
    use super::*;

    fn attenuation() {
        let _ = radar::Attenuation {
            method: any::<radar::Method>(),
            use_phase: any::<bool>(),
            alpha: any::<Option<f64>>(),
            a: any::<Option<f64>>(),
            b: any::<f64>(),
            combine: any::<_>(),
            link: any::<Option<String>>(),
            conversion: any::<_>(),
            window: any::<Duration>(),
            max_pia: any::<f64>(),
            freezing_level: any::<f64>(),
            ..Default::default()
        };
        let _: Result<(), Invalid> = radar::Attenuation::check(any::<&radar::Attenuation>());
        let _: bool = radar::Attenuation::is_fitted(any::<&radar::Attenuation>());
        let _: radar::Corrected = radar::Attenuation::correct(
            any::<&radar::Attenuation>(),
            any::<Sweep>(),
            any::<&[radar::LinkReading]>(),
        );
        implements!(radar::Attenuation: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&radar::Attenuation>());
        serde_json::from_str::<radar::Attenuation>("");
    }

    fn corrected() {
        let _: Sweep = any::<radar::Corrected>().sweep;
        let _: Array2<f32> = any::<radar::Corrected>().pia;
        let _: Array2<f32> = any::<radar::Corrected>().specific;
        let _: radar::ScanRecord = any::<radar::Corrected>().record;
        let _: Array2<f32> = radar::Corrected::rates(any::<&radar::Corrected>(), any::<&radar::ZR>());
        implements!(radar::Corrected: Clone, Debug, Send, Sync);
    }

    fn link_reading() {
        let _ = radar::LinkReading {
            id: any::<String>(),
            sites: any::<[LonLat; 2]>(),
            length: any::<Km>(),
            frequency: any::<Ghz>(),
            polarization: any::<Polarization>(),
            attenuation: any::<Result<Db, _>>(),
        };
        let _: radar::LinkReading = radar::LinkReading::from_rain(
            any::<&Link>(),
            any::<usize>(),
            any::<Range<usize>>(),
            any::<&PathRain>(),
            any::<Span>(),
        );
        implements!(radar::LinkReading: Clone, Debug, PartialEq, Send, Sync);
    }

    fn method() {
        match any::<radar::Method>() {
            radar::Method::Auto => {}
            radar::Method::None => {}
            radar::Method::HitschfeldBordan => {}
            radar::Method::Dpr => {}
            radar::Method::Rsml => {}
            radar::Method::Rmml => {}
            radar::Method::Sml => {}
            radar::Method::Mml => {}
            _ => {}
        }
        implements!(radar::Method: Clone, Copy, Debug, PartialEq, Eq, Send, Sync);
        serde_json::to_string(any::<&radar::Method>());
        serde_json::from_str::<radar::Method>("");
    }

    fn scan_record() {
        let _ = radar::ScanRecord {
            radar: any::<LonLat>(),
            time: any::<Time>(),
            elevation: any::<f64>(),
            frequency: any::<Ghz>(),
            method: any::<radar::Method>(),
            alpha: any::<Option<f64>>(),
            a: any::<Option<f64>>(),
            b: any::<f64>(),
            origin: any::<_>(),
            convective: any::<bool>(),
            links: any::<Vec<_>>(),
            left_out: any::<_>(),
            max_pia: any::<Db>(),
            clutter_gates: any::<usize>(),
            extinguished_gates: any::<usize>(),
        };
        implements!(radar::ScanRecord: Clone, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&radar::ScanRecord>());
        serde_json::from_str::<radar::ScanRecord>("");
    }

    fn surface() {
        let _ =
            radar::Surface { lattice: any::<_>(), rate: any::<Field<Rate>>(), quality: any::<Array2<f32>>() };
        let _: radar::Surface = radar::Surface::new(any::<&radar::Corrected>(), any::<&radar::ZR>());
        let _: bool = radar::Surface::gains_from(any::<&radar::Surface>(), any::<&Sweep>());
        radar::Surface::fill(any::<&mut radar::Surface>(), any::<&radar::Corrected>(), any::<&radar::ZR>());
        let _: Vec<f32> = radar::Surface::uncorrected_at(any::<&Sweep>(), any::<&[_]>(), any::<&radar::ZR>());
        implements!(radar::Surface: Clone, Debug, Send, Sync);
    }

    fn zr() {
        match any::<radar::ZR>() {
            radar::ZR::PowerLaw { .. } => drop(radar::ZR::PowerLaw { a: any::<f32>(), b: any::<f32>() }),
            radar::ZR::Radolan { .. } => drop(radar::ZR::Radolan {}),
            radar::ZR::SpecificAttenuation { .. } => drop(radar::ZR::SpecificAttenuation {}),
            _ => {}
        }
        let _: Result<(), Invalid> = radar::ZR::check(any::<&radar::ZR>());
        let _: Rate = radar::ZR::rate(any::<&radar::ZR>(), any::<Dbz>());
        let _: Array2<f32> = radar::ZR::rates(any::<&radar::ZR>(), any::<&Array2<f32>>());
        implements!(radar::ZR: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&radar::ZR>());
        serde_json::from_str::<radar::ZR>("");
    }
}

mod of_mapping {
    use super::*;

    fn estimator() {
        match any::<mapping::Estimator>() {
            mapping::Estimator::Plain => {}
            mapping::Estimator::Robust => {}
            _ => {}
        }
        implements!(mapping::Estimator: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
        serde_json::to_string(any::<&mapping::Estimator>());
        serde_json::from_str::<mapping::Estimator>("");
    }

    fn fit() {
        implements!(mapping::Fit: Clone, Debug, Send, Sync);
    }

    fn map_record() {
        let _ = mapping::MapRecord {
            mapping: any::<mapping::MappingMethod>(),
            merging: any::<mapping::MergingMethod>(),
            lags: any::<Vec<_>>(),
            variogram: any::<Option<mapping::Variogram>>(),
            radius: any::<f64>(),
            radar_factor: any::<Option<f32>>(),
            link_factor: any::<Option<f32>>(),
            learned: any::<Option<_>>(),
            fallbacks: any::<Vec<_>>(),
            set_aside: any::<Vec<(usize, _)>>(),
        };
        implements!(mapping::MapRecord: Clone, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&mapping::MapRecord>());
        serde_json::from_str::<mapping::MapRecord>("");
    }

    fn mapper() {
        let _: mapping::Fit = mapping::Mapper::fit(any::<&mapping::Mapper>(), any::<&[&mapping::Sample]>());
        let _: mapping::Mapper = mapping::Mapper::new(
            any::<Grid>(),
            any::<Vec<mapping::Sensor>>(),
            any::<Duration>(),
            any::<bool>(),
            any::<&mapping::Mapping>(),
            any::<&mapping::Merging>(),
        );
        let _: bool = mapping::Mapper::has_band(any::<&mapping::Mapper>());
        let _: mapping::Sample = mapping::Mapper::sample(
            any::<&mapping::Mapper>(),
            any::<Vec<Option<mapping::Observation>>>(),
            any::<Option<&Field<Depth>>>(),
        );
        let _: Span = mapping::Mapper::pool(any::<&mapping::Mapper>(), any::<Span>());
        let _: (RainMap, mapping::MapRecord) = mapping::Mapper::map(
            any::<&mapping::Mapper>(),
            any::<&mapping::Sample>(),
            any::<&mapping::Fit>(),
            any::<Option<&Field<Depth>>>(),
        );
        let _: (RainMap, mapping::MapRecord) = mapping::Mapper::map_alone(
            any::<&mapping::Mapper>(),
            any::<Vec<Option<mapping::Observation>>>(),
            any::<Option<&Field<Depth>>>(),
        );
        implements!(mapping::Mapper: Send, Sync);
    }

    fn mapping() {
        let _ = mapping::Mapping {
            method: any::<mapping::MappingMethod>(),
            neighbours: any::<Option<usize>>(),
            radius: any::<Option<mapping::Radius>>(),
            power: any::<f64>(),
            checks: any::<bool>(),
            uncertainty: any::<bool>(),
            window: any::<Duration>(),
            variogram: any::<mapping::VariogramSettings>(),
            ..Default::default()
        };
        let _: Result<(), Invalid> = mapping::Mapping::check(any::<&mapping::Mapping>());
        implements!(mapping::Mapping: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&mapping::Mapping>());
        serde_json::from_str::<mapping::Mapping>("");
    }

    fn mapping_method() {
        match any::<mapping::MappingMethod>() {
            mapping::MappingMethod::Auto => {}
            mapping::MappingMethod::Idw => {}
            mapping::MappingMethod::Kriging => {}
            _ => {}
        }
        implements!(mapping::MappingMethod: Clone, Copy, Debug, PartialEq, Eq, Display, Send, Sync);
        serde_json::to_string(any::<&mapping::MappingMethod>());
        serde_json::from_str::<mapping::MappingMethod>("");
    }

    fn merging() {
        let _ = mapping::Merging {
            method: any::<mapping::MergingMethod>(),
            max_difference: any::<Rate>(),
            max_ratio: any::<f32>(),
            ..Default::default()
        };
        let _: Result<(), Invalid> = mapping::Merging::check(any::<&mapping::Merging>());
        implements!(mapping::Merging: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&mapping::Merging>());
        serde_json::from_str::<mapping::Merging>("");
    }

    fn merging_method() {
        match any::<mapping::MergingMethod>() {
            mapping::MergingMethod::Auto => {}
            mapping::MergingMethod::RadarOnly => {}
            mapping::MergingMethod::GroundOnly => {}
            mapping::MergingMethod::MeanField => {}
            mapping::MergingMethod::Additive => {}
            mapping::MergingMethod::Multiplicative => {}
            mapping::MergingMethod::Mixed => {}
            mapping::MergingMethod::ExternalDrift => {}
            mapping::MergingMethod::Conditional => {}
            _ => {}
        }
        implements!(mapping::MergingMethod: Clone, Copy, Debug, PartialEq, Eq, Display, Send, Sync);
        serde_json::to_string(any::<&mapping::MergingMethod>());
        serde_json::from_str::<mapping::MergingMethod>("");
    }

    fn model() {
        match any::<mapping::Model>() {
            mapping::Model::Spherical => {}
            mapping::Model::Exponential => {}
            mapping::Model::Gaussian => {}
            _ => {}
        }
        implements!(mapping::Model: Clone, Copy, Debug, Default, PartialEq, Eq, Send, Sync);
        serde_json::to_string(any::<&mapping::Model>());
        serde_json::from_str::<mapping::Model>("");
    }

    fn observation() {
        let _ = mapping::Observation { depth: any::<Depth>(), error: any::<Option<Depth>>() };
        implements!(mapping::Observation: Clone, Copy, Debug, PartialEq, Send, Sync);
    }

    fn radius() {
        match any::<mapping::Radius>() {
            mapping::Radius::Variogram => {}
            mapping::Radius::Metres(_) => drop(mapping::Radius::Metres(any::<f64>())),
            _ => {}
        }
        implements!(mapping::Radius: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&mapping::Radius>());
        serde_json::from_str::<mapping::Radius>("");
    }

    fn sample() {
        implements!(mapping::Sample: Clone, Debug, Default, Send, Sync);
    }

    fn sensor() {
        let _ = mapping::Sensor { path: any::<Path>(), kind: any::<mapping::SensorKind>() };
        let _: mapping::Sensor = mapping::Sensor::gauge(any::<Point>());
        let _: mapping::Sensor = mapping::Sensor::link(any::<Point>(), any::<Point>());
        implements!(mapping::Sensor: Clone, Copy, Debug, PartialEq, Send, Sync);
    }

    fn sensor_kind() {
        match any::<mapping::SensorKind>() {
            mapping::SensorKind::Link => {}
            mapping::SensorKind::Gauge => {}
        }
        implements!(mapping::SensorKind: Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Send, Sync);
    }

    fn variogram() {
        let _ = mapping::Variogram {
            model: any::<mapping::Model>(),
            range: any::<f64>(),
            sill: any::<f64>(),
            nugget: any::<f64>(),
        };
        let _: Option<mapping::Variogram> =
            mapping::Variogram::fit(any::<&[_]>(), any::<&mapping::VariogramSettings>());
        let _: f64 = mapping::Variogram::at(any::<&mapping::Variogram>(), any::<f64>());
        implements!(mapping::Variogram: Clone, Copy, Debug, PartialEq, Send, Sync);
        serde_json::to_string(any::<&mapping::Variogram>());
        serde_json::from_str::<mapping::Variogram>("");
    }

    fn variogram_settings() {
        let _ = mapping::VariogramSettings {
            model: any::<mapping::Model>(),
            estimator: any::<mapping::Estimator>(),
            range: any::<Option<f64>>(),
            nugget: any::<Option<f64>>(),
            ..Default::default()
        };
        let _: Result<(), Invalid> = mapping::VariogramSettings::check(any::<&mapping::VariogramSettings>());
        implements!(mapping::VariogramSettings: Clone, Debug, Default, PartialEq, Send, Sync);
        serde_json::to_string(any::<&mapping::VariogramSettings>());
        serde_json::from_str::<mapping::VariogramSettings>("");
    }
}
