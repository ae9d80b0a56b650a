//! Writing simulated input with a configuration that runs it: a small storm for the demo, or a country.

use std::path::{Path, PathBuf};

use isohyet_conventions::projection::Projection;
use isohyet_core::{Axis, Duration, Grid, LonLat, Span, Time};
use isohyet_io::{Proj, atomic, simulated};
use isohyet_sim::{GaugeNetwork, LinkNetwork, Plane, Storm, XBand};

use crate::{Error, Result};

/// Midnight of 2024-06-01, when every simulation begins.
const START: Time = Time(1_717_200_000);
const PLANE: Plane = Plane { centre: LonLat { lon: 9.0, lat: 50.0 } };
const FIVE_MINUTES: Duration = Duration::from_minutes(5);

/// How every simulated configuration begins. A `run.toml` without it is the user's, and is not replaced.
const MARK: &str = "# Simulated input, written by isohyet.";

/// The size of a simulated country.
#[derive(Clone, Copy, Debug)]
pub struct Country {
    /// Days of data.
    pub days: u32,
    /// Links, each with two sublinks sampled every minute.
    pub links: u32,
    /// Gauges that report every five minutes.
    pub gauges: u32,
    /// The side of the country in km, and of its five-minute radar composite in cells.
    pub size: u32,
    /// The seed of the weather and the networks.
    pub seed: u64,
}

impl Country {
    /// The true rain, and the plane that it falls on.
    pub fn truth(&self) -> (Storm, Plane) {
        (Storm::unsettled(self.seed), PLANE)
    }

    /// Writes a file of links and of gauges for each day and one of radar for each hour into `dir`, and
    /// returns the path of their configuration.
    pub fn write(&self, dir: &Path) -> Result<PathBuf> {
        self.write_in_files_of(None, dir)
    }

    /// The same, but with this `length` of time in every file if one is given.
    pub fn write_in_files_of(&self, length: Option<Duration>, dir: &Path) -> Result<PathBuf> {
        if length.is_some_and(|Duration(seconds)| {
            seconds == 0 || seconds % FIVE_MINUTES.0 != 0 || Duration::DAY.0 % seconds != 0
        }) {
            return Err(Error::Refused(
                "the length of a file must be a multiple of 5min that divides a day".into(),
            ));
        }
        let configuration = claim(dir)?;
        let ((storm, _), side) = (self.truth(), self.size as usize);
        let half_width = 500.0 * side as f64;
        let grid =
            Grid { west: -half_width, north: half_width, resolution: 1000.0, columns: side, rows: side };
        let crs = Proj.parse(&PLANE.proj_string())?;
        let links = LinkNetwork::new(self.seed, PLANE, half_width, self.links as usize);
        let gauges = GaugeNetwork::new(self.seed, PLANE, half_width, self.gauges as usize);
        let days = Axis { start: START, step: Duration::DAY, len: self.days as usize };
        for day in days.intervals() {
            let files = |usual: Duration, usual_name: &'static str| {
                let name = length.map_or(usual_name, |_| "%Y%m%dT%H%M");
                Axis::covering(day, length.unwrap_or(usual))
                    .intervals()
                    .map(move |span| (span, span.start.format(name)))
            };
            for (span, name) in files(Duration::DAY, "%Y%m%d") {
                if self.links > 0 {
                    write_links(&dir.join(format!("links/{name}.nc")), &links, &storm, span)?;
                }
                if self.gauges > 0 {
                    write_gauges(&dir.join(format!("gauges/{name}.csv")), &gauges, &storm, span)?;
                }
            }
            for (span, name) in files(Duration::HOUR, "%Y%m%dT%H") {
                let (path, steps) =
                    (dir.join(format!("radar/{name}.nc")), Axis::covering(span, FIVE_MINUTES));
                let field = |span| isohyet_sim::composite(&storm, &grid, span);
                simulated::write_composite(&path, steps, &grid, &crs, field)?;
            }
            tracing::info!("simulated {}", day.start.format("%Y-%m-%d"));
        }
        let tables =
            [("links", "nc", self.links), ("gauges", "csv", self.gauges), ("radar", "nc", self.size)];
        let tables = tables
            .iter()
            .filter(|table| table.2 > 0)
            .map(|(kind, ending, _)| format!("\n[{kind}]\nfiles = [\"{kind}/*.{ending}\"]\n"));
        let Span { start, end } = days.span();
        let text = format!(
            "{MARK}\n\n[time]\nstep = \"5min\"\nstart = {start}\nend = {end}\n{}",
            tables.collect::<String>()
        );
        atomic::write(&configuration, text)?;
        Ok(configuration)
    }
}

/// The true rain of the demo, and the plane that it falls on.
pub fn demo_truth() -> (Storm, Plane) {
    (Storm::front(DEMO_SEED, START + Duration::from_hours(15)), PLANE)
}

const DEMO_SEED: u64 = 7;

/// Writes a band of showers that crosses a city with links, gauges and an X-band radar into `dir`, and
/// returns the path of its configuration.
pub fn write_demo(dir: &Path) -> Result<PathBuf> {
    let configuration = claim(dir)?;
    let (storm, _) = demo_truth();
    let day = Span::block(START, Duration::DAY);
    let rain = Span::new(START + Duration::from_hours(14), START + Duration::from_hours(16));
    write_links(&dir.join("input/links.nc"), &LinkNetwork::new(DEMO_SEED, PLANE, 20e3, 80), &storm, day)?;
    write_gauges(&dir.join("input/gauges.csv"), &GaugeNetwork::new(DEMO_SEED, PLANE, 22e3, 12), &storm, day)?;
    let radar = XBand { plane: PLANE, range: 40e3, seed: DEMO_SEED };
    for scan in Axis::covering(Span::new(rain.start, rain.end + FIVE_MINUTES), FIVE_MINUTES).intervals() {
        let path = dir.join(format!("input/sweeps/{}.h5", scan.start.stamp()));
        isohyet_io::radar::write_sweep(&path, &radar.scan(&storm, scan.start), None)?;
    }
    atomic::write(&configuration, format!("{MARK}\n{}", include_str!("demo.toml")))?;
    Ok(configuration)
}

/// The path of the configuration in `dir`, unless simulating there could replace files of the user.
fn claim(dir: &Path) -> Result<PathBuf> {
    let configuration = dir.join("run.toml");
    let is_ours = std::fs::read_to_string(&configuration).is_ok_and(|text| text.starts_with(MARK));
    let mut entries = std::fs::read_dir(dir).into_iter().flatten().flatten();
    let clashes = |name: &str| ["run.toml", "input", "output", "links", "gauges", "radar"].contains(&name);
    if let Some(entry) = entries.find(|entry| !is_ours && clashes(&entry.file_name().to_string_lossy())) {
        return Err(Error::Refused(format!(
            "{} is not from a simulation; choose another folder",
            entry.path().display()
        )));
    }
    // Marked at once, so that a simulation that is cut short can be started again.
    atomic::write(&configuration, MARK)?;
    Ok(configuration)
}

fn write_links(path: &Path, network: &LinkNetwork, storm: &Storm, span: Span) -> Result<()> {
    let [transmitted, received] = network.measure(storm, Axis::covering(span, Duration::MINUTE));
    Ok(simulated::write_levels(path, &network.links, &transmitted, &received)?)
}

fn write_gauges(path: &Path, network: &GaugeNetwork, storm: &Storm, span: Span) -> Result<()> {
    Ok(simulated::write_gauges(
        path,
        &network.gauges,
        &network.measure(storm, Axis::covering(span, FIVE_MINUTES)),
    )?)
}
