//! Prints the median seconds that one thread takes to correct the first sweep of a file, once it is in memory.
//! `benches/sweep.py` holds them against the peers.
//!
//! `time_correction FILE REPEATS SETTINGS`, where the settings are the table `radar.attenuation` as TOML.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use isohyet_conventions::radar::RadarData;
use isohyet_core::{Notes, stats};
use isohyet_io::Files;
use isohyet_operations::allocator;
use isohyet_pipeline::radar::RadarConfig;

fn main() -> Result<(), Box<dyn Error>> {
    allocator::keep_freed_grids();
    let [path, repeats, settings] = &Vec::from_iter(std::env::args().skip(1))[..] else {
        return Err("usage: time_correction FILE REPEATS SETTINGS".into());
    };
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let (config, notes) =
        (RadarConfig { attenuation: toml::from_str(settings)?, ..RadarConfig::default() }, Notes::silent());
    let reader = Files::radars(&[path.into()], &config.options(), &notes)?;
    let Some(Some(RadarData::Volume(sweeps))) = reader.read(&reader.frames()[..1], &notes).pop() else {
        return Err(format!("{path} holds no sweep").into());
    };
    let seconds = |_| {
        let (sweep, began) = (sweeps[0].clone(), Instant::now());
        black_box(config.attenuation.correct(sweep, &[]));
        began.elapsed().as_secs_f32()
    };
    let mut seconds = Vec::from_iter((0..repeats.parse::<usize>()?).map(seconds));
    println!("{}", stats::median(&mut seconds).ok_or("REPEATS must be at least 1")?);
    Ok(())
}
