//! Mapping, merging and validation.

use isohyet_io::records;
use isohyet_pipeline::validate::Validation;

use crate::harness::{Folder, SMALL};

const HOURLY: &str = "run.toml --set time.step=1h";

fn validated(folder: &Folder, arguments: &str) -> Validation {
    folder.isohyet(&format!("validate {HOURLY} --output scores {arguments}")).exits(0).says("RMSE");
    records::read_validation(&folder.path("scores")).unwrap().unwrap()
}

#[test]
fn the_band_comes_by_default_and_switching_it_off_changes_no_rain() {
    let folder = Folder::simulated(SMALL);
    folder.isohyet(&format!("run {HOURLY} --output with")).exits(0);
    folder.isohyet(&format!("run {HOURLY} --output without --set mapping.uncertainty=false")).exits(0);
    let (with, without) = (folder.maps("with"), folder.maps("without"));
    assert!(with.iter().any(|(_, map)| map.depth.cells().iter().any(|&depth| depth > 0.1)));
    for ((_, with), (_, without)) in with.iter().zip(&without) {
        assert!(with.band.is_some() && without.band.is_none());
        assert!(
            with.depth.cells().iter().zip(without.depth.cells()).all(|(a, b)| a.to_bits() == b.to_bits())
        );
    }
}

#[test]
fn all_methods_are_scored_on_the_same_values_beside_radar_and_ground() {
    let Validation { rows, .. } = validated(&Folder::simulated(SMALL), "--folds 2");
    let names: Vec<&str> = rows.iter().map(|row| row.name.as_str()).collect();
    assert_eq!(names[..3], ["auto/auto", "radar-only", "auto/ground-only"]);
    assert!(names.contains(&"auto/external-drift") && names.contains(&"idw/additive"));
    assert!(rows.iter().all(|row| row.scores.count == rows[0].scores.count && row.scores.count > 200));
    assert!(rows[0].scores.rmse < rows[2].scores.rmse, "{rows:#?}");
}

/// The scores of a run without the gauge are what leaving it out must give, in every digit.
#[test]
fn a_withheld_gauge_has_no_influence_at_all() {
    let folder = Folder::simulated(isohyet_operations::simulate::Country { gauges: 1, ..SMALL });
    let withheld = validated(&folder, "--leave-one-out --methods auto");
    let file = folder.files("gauges", "").remove(0);
    let absent =
        validated(&folder, &format!("--set gauges.files=[] --methods auto --gauges {}", file.display()));
    assert!(withheld.rows[0].scores.contingency.hits > 0);
    assert_eq!(withheld.rows, absent.rows);
}

#[test]
fn links_can_be_withheld_too() {
    let validation = validated(&Folder::simulated(SMALL), "--withhold links --folds 2 --methods idw/mixed");
    assert!(validation.scheme.contains("links, withheld in 2 folds"), "{}", validation.scheme);
    assert_eq!(validation.rows[3].name, "idw/mixed");
}

#[test]
fn a_validation_that_could_mean_nothing_is_refused() {
    let folder = Folder::simulated(SMALL);
    let refused = |arguments: &str| folder.isohyet(&format!("validate {HOURLY} {arguments}")).exits(2);
    refused(&format!("--gauges {}", folder.files("gauges", "")[0].display())).says("not independent");
    refused("--set gauges.files=[] --set links.files=[]").says("--gauges");
    refused("--set radar.files=[] --methods idw/additive").says("no radar");
    refused("--methods idw/addative").says("`additive`");
}

#[test]
fn scores_in_a_newer_format_are_refused() {
    let folder = Folder::new();
    folder.write("validation.json", r#"{"version": 2}"#);
    assert!(records::read_validation(&folder.path("")).unwrap_err().to_string().contains("version is 2"));
}
