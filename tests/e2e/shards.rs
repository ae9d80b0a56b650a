//! What a shard reads: the inventory of the input, and of the files only those of its own windows.

use std::fs::{self, File};
use std::path::Path;

use isohyet_operations::simulate::Country;

use crate::harness::{Folder, SMALL};

const RUN: &str = "run run.toml --set time.step=3h";

/// Fills a file with zeros, leaving its size and its time as they were.
fn blank(path: &Path) {
    let before = path.metadata().unwrap();
    fs::write(path, vec![0; before.len() as usize]).unwrap();
    File::options().write(true).open(path).unwrap().set_modified(before.modified().unwrap()).unwrap();
}

#[test]
fn a_later_shard_opens_no_file_outside_its_windows() {
    let folder = Folder::simulated(Country { days: 6, ..SMALL });
    folder.isohyet(&format!("{RUN} --output one")).exits(0);
    for shard in 0..2 {
        folder.isohyet(&format!("{RUN} --shard {shard}/3")).exits(0);
    }
    let files = ["links", "gauges", "radar"].into_iter().flat_map(|kind| folder.files(kind, ""));
    let first_day: Vec<_> = files.filter(|path| path.to_string_lossy().contains("20240601")).collect();
    assert_eq!(first_day.len(), 26);
    first_day.iter().for_each(|path| blank(path));

    folder.isohyet(&format!("{RUN} --shard 2/3")).exits(0);
    folder.assert_same_maps("one", "output");
    let (one, shards) = (folder.record("one"), folder.record("output"));
    assert_eq!((one.notes, one.inputs, one.links), (shards.notes, shards.inputs, shards.links));
    folder.isohyet(&format!("{RUN} --output unshared")).exits(3).says("20240601.csv: skipped");
}

#[test]
fn an_inventory_that_no_longer_fits_is_made_anew() {
    let folder = Folder::simulated(SMALL);
    let shard = |more: &str| folder.isohyet(&format!("{RUN} --shard 0/2 {more}"));
    shard("").exits(0);
    let path = folder.path("output/.inventory-radar");
    let whole = fs::read(&path).unwrap();
    let mut flipped = whole.clone();
    flipped[whole.len() / 2] ^= 1;
    for damaged in [&flipped[..], &whole[..whole.len() / 2], &whole[..7]] {
        fs::write(&path, damaged).unwrap();
        shard("").exits(0);
        assert!(fs::read(&path).unwrap() == whole);
    }

    shard("--set radar.variable=absent").exits(2).says("`absent`");
    shard("").exits(0);
    folder.write("radar/20240601T05.nc", "a file that has changed");
    for _ in ["finding it", "recalling it"] {
        shard("").exits(3).says("20240601T05.nc: skipped");
    }
}

#[test]
fn a_network_large_enough_to_displace_the_radar_gives_the_same_values() {
    let folder = Folder::simulated(Country { days: 2, links: 3000, size: 120, ..SMALL });
    // Two batches: the second day is retrieved when the radar of the second batch has been made in part.
    let run = "run run.toml --set time.step=5min --set time.start=2024-06-01T13:00:00Z \
               --set time.end=2024-06-02T00:30:00Z --set mapping.method=idw";
    folder.isohyet(&format!("{run} --output one --threads 1")).exits(0);
    folder
        .isohyet(&format!("{run} --output other --threads 1 --set time.start=2024-06-01T23:00:00Z"))
        .exits(0);
    folder.isohyet(&format!("{run} --output other --resume")).exits(0).says("Made 120 steps");
    folder.assert_same_maps("one", "other");
}
