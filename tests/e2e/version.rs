//! `--resume` keeps what the same version made, so values may change only with the version.

use std::collections::BTreeMap;

use crate::harness::Folder;

/// Mathematical libraries may differ in their last bits, and maps are rounded.
const TOLERANCE: f64 = 2e-4;

/// The sums of the maps in `dir`, of their squares, and of their two percentiles.
fn sums(folder: &Folder, dir: &str) -> [f64; 4] {
    let mut sums = [0.0; 4];
    for (_, map) in folder.maps(dir) {
        let known = map.depth.cells().iter().filter(|depth| !depth.is_nan());
        sums[0] += map.depth.statistics().1;
        sums[1] += known.map(|&depth| f64::from(depth).powi(2)).sum::<f64>();
        let band = map.band.iter().flatten();
        sums[2..].iter_mut().zip(band).for_each(|(sum, field)| *sum += field.statistics().1);
    }
    sums
}

#[test]
fn the_values_of_small_runs_are_those_recorded_for_this_version() {
    let folder = Folder::released();
    folder.isohyet("demo demo").exits(0);
    let runs = [
        "run.toml",
        "run.toml --set time.step=5min --set radar.files=[] --set gauges.files=[]",
        "run.toml --set mapping.method=idw --set merging.method=additive",
    ];
    let mut values = sums(&folder, "demo/output").to_vec();
    for (number, arguments) in runs.iter().enumerate() {
        folder.isohyet(&format!("run {arguments} --output run{number}")).exits(0);
        values.extend(sums(&folder, &format!("run{number}")));
    }

    let recorded: BTreeMap<&str, Vec<f64>> =
        serde_json::from_str(include_str!("../released/values.json")).unwrap();
    let version = env!("CARGO_PKG_VERSION");
    let Some(recorded) = recorded.get(version) else {
        panic!("add to tests/released/values.json:\n\"{version}\": {values:.3?}");
    };
    let close = |(now, then): (&f64, &f64)| (now - then).abs() <= TOLERANCE * then;
    assert!(
        values.len() == recorded.len() && values.iter().zip(recorded).all(close),
        "the values of version {version} have changed, so raise it in Cargo.toml:\n{recorded:.3?}\n{values:.3?}"
    );
}
