//! A whole run from a program: `cargo run --example run -- CONFIG`

use std::sync::Arc;

use isohyet::{Config, Options};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let config = Config::load(std::env::args_os().nth(1).ok_or("name a configuration")?)?;
    let mut options = Options::default();
    options.resume = true;
    options.progress = Some(Arc::new(|done, total| eprintln!("{done} of {total} steps")));

    let summary = isohyet::run(&config, &options)?;
    for note in &summary.notes {
        println!("{note}");
    }
    println!("made {} steps and kept {} in {}", summary.made, summary.kept, summary.dir.display());
    Ok(())
}
