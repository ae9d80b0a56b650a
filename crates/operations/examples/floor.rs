//! Prints the seconds that it takes only to read the input of a run, and only to write its maps and its link files.
//! `benches/peers.py` holds whole runs against them.
//!
//! `floor CONFIG FOLDER [KEY=VALUE]...`
//!
//! Reading is opening, inflating and unpacking each value of the run's time once. Writing is compressing, storing and
//! syncing maps that are in memory, so this needs room for all of them.

use std::error::Error;
use std::hint::black_box;
use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use isohyet_core::{Axis, Duration, Link, Notes};
use isohyet_io::Files;
use isohyet_io::product::{GeoTiffWriter, MapWriter, PackedMap, Provenance, Skeleton, write_link_file};
use isohyet_operations::config::{Config, FilePeriod, Format};
use isohyet_operations::job::{FileList, Job};
use isohyet_operations::{Result, allocator};
use isohyet_pipeline::step::FinishedStep;
use isohyet_pipeline::{Pipeline, Plan, Sink, Timings};
use rayon::prelude::*;

#[derive(Default)]
struct Kept(Mutex<Vec<FinishedStep>>);

impl Sink for Kept {
    type Packed = FinishedStep;

    fn pack(&self, step: FinishedStep) -> Result<FinishedStep> {
        Ok(step)
    }

    fn take(&self, steps: Vec<FinishedStep>, _: Timings) -> Result<()> {
        self.0.lock().expect("no thread has panicked").extend(steps);
        Ok(())
    }
}

fn main() -> std::result::Result<(), Box<dyn Error>> {
    allocator::keep_freed_grids();
    let arguments = Vec::from_iter(std::env::args().skip(1));
    let [config, folder, settings @ ..] = &arguments[..] else {
        return Err("usage: floor CONFIG FOLDER [KEY=VALUE]...".into());
    };
    let (notes, kept) = (Notes::silent(), Kept::default());
    let Job { config, plan, .. } = Job::new(Config::load(Path::new(config), settings)?, &notes)?;

    let began = Instant::now();
    let links = read(&config, plan.steps, &notes)?;
    let reading = began.elapsed().as_secs_f64();

    Pipeline::new(plan.clone(), &notes)?.run(&[plan.steps], &kept)?;
    let steps = kept.0.into_inner()?;
    // Twice as many threads as cores keep those busy while some wait for the disk.
    let threads = rayon::ThreadPoolBuilder::new().num_threads(2 * rayon::current_num_threads()).build()?;
    let began = Instant::now();
    threads.install(|| write(&config, &plan, &links, &steps, Path::new(folder)))?;
    println!("{reading} {}", began.elapsed().as_secs_f64());
    Ok(())
}

/// Gives the links.
fn read(config: &Config, steps: Axis, notes: &Notes) -> Result<Vec<Link>> {
    let (files, settings, mut links) = (FileList::find_all(config)?.paths, &config.settings, Vec::new());
    let days = Axis::covering(steps.span(), Duration::DAY).intervals();
    let days = Vec::from_iter(days.filter_map(|day| day.intersection(steps.span())));
    for (table, paths) in settings.links.iter().zip(&files.links).filter(|(_, paths)| !paths.is_empty()) {
        let reader = Files::links(paths, &table.options(), notes)?;
        days.par_iter().for_each(|&day| drop(black_box(reader.read(day, notes))));
        links.extend_from_slice(reader.links());
    }
    for (table, paths) in settings.gauges.iter().zip(&files.gauges).filter(|(_, paths)| !paths.is_empty()) {
        let reader = Files::gauges(paths, table, notes)?;
        days.par_iter().for_each(|&day| drop(black_box(reader.depths(steps.over(day), notes))));
    }
    for (table, paths) in settings.radar.iter().zip(&files.radar).filter(|(_, paths)| !paths.is_empty()) {
        let reader = Files::radars(paths, &table.options(), notes)?;
        let frames = reader.frames().iter().copied();
        let frames = Vec::from_iter(frames.filter(|frame| steps.span().contains(frame.span.start)));
        frames.par_chunks(12).for_each(|frames| drop(black_box(reader.read(frames, notes))));
    }
    Ok(links)
}

fn write(config: &Config, plan: &Plan, links: &[Link], steps: &[FinishedStep], folder: &Path) -> Result<()> {
    let (Plan { grid, crs, .. }, provenance) = (plan, Provenance::default());
    let has_geotiffs = config.output.formats.contains(&Format::Geotiff);
    let geotiff = has_geotiffs.then(|| GeoTiffWriter::new(folder, grid, crs)).transpose()?;
    let skeletons = [(); 2].map(|()| Mutex::new(Skeleton::default()));
    let skeleton = |kind: usize| skeletons[kind].lock().expect("no thread has panicked");
    let share_a_file = |a: &FinishedStep, b: &FinishedStep| match config.output.file_period {
        FilePeriod::Step => false,
        FilePeriod::Day => a.span.start.floor(Duration::DAY) == b.span.start.floor(Duration::DAY),
    };
    steps.par_chunk_by(share_a_file).try_for_each(|steps| {
        let path =
            |step: &FinishedStep, ending: &str| folder.join(format!("{}{ending}", step.span.end.stamp()));
        let pack = |step: &FinishedStep| -> Result<PackedMap> {
            if let Some(geotiff) = &geotiff {
                geotiff.write(&path(step, ".tif"), &step.map.depth, step.span, false)?.commit()?;
            }
            Ok(PackedMap::new(&step.map))
        };
        let maps = steps.par_iter().map(pack).collect::<Result<Vec<_>>>()?;
        let (axis, has_band) =
            (Axis { start: steps[0].span.start, len: steps.len(), ..plan.steps }, maps[0].has_band());
        let mut file = MapWriter::create(
            &path(&steps[0], ".nc"),
            axis,
            grid,
            crs,
            has_band,
            &provenance,
            &mut skeleton(0),
        )?;
        maps.iter().enumerate().try_for_each(|(index, map)| file.put(index, map))?;
        file.finish()?;
        if !links.is_empty() {
            let values = Vec::from_iter(steps.iter().flat_map(|step| &step.links).copied());
            write_link_file(
                &path(&steps[0], "_links.nc"),
                links,
                axis,
                &values,
                &provenance,
                &mut skeleton(1),
            )?;
        }
        Ok(())
    })
}
