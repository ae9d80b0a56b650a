//! Reading the configuration, and refusals that point at their cause.

use crate::harness::{Folder, Outcome, SMALL};

#[test]
fn a_wrong_key_value_or_path_is_refused_with_its_place_and_the_choices() {
    let folder = Folder::simulated(SMALL);
    for (text, expected) in [
        ("[mapping]\nmethod = 'idw'\nneighbors = 8", ["bad.toml:4:1: mapping.neighbors", "`neighbours`"]),
        ("[merging]\n  method = 'addative'", ["bad.toml:3:3: merging.method", "`additive`"]),
        ("[tiem]\nstep = '1h'", ["bad.toml:2:2: tiem", "`time`"]),
        ("[time]\nstep = 15", ["bad.toml:3:1: time.step", "15"]),
        ("[time]\nstep = '0min'", ["bad.toml:3:1: time.step", "from 10s to 1d"]),
        ("[time]\nstart = 2024-06-02\nend = 2024-06-01", ["bad.toml:4:1: time.end", "not after"]),
        ("[time]\nstart = 2030-01-01", ["time.start", "links 2024-06-01T00:00:00Z to"]),
        ("[grid]\ncrs = 'EPSG:4326'", ["bad.toml:3:1: grid.crs", "metres"]),
        (
            "[grid]\ncrs = 'EPSG:32632'\nbounds = [0, 0, 9000, 9000]",
            ["bad.toml:4:1: grid.bounds", "does not overlap"],
        ),
        ("[grid]\nresolution = 1", ["bad.toml:3:1: grid.resolution", "larger cells"]),
        ("[radar]\nfiles = ['radar/*.h5']", ["bad.toml:3:1: radar.files", "*.h5: no such file"]),
        (
            "[radar.z_r]\nmethod = 'power-law'\na = 200\nb = 'steep'",
            ["bad.toml:5:1: radar.z_r.b", "a number"],
        ),
        ("[radar.z_r]\nc = 1", ["bad.toml:3:1: radar.z_r.c", "`a`"]),
        ("[output\n", ["bad.toml:2:8", "not valid TOML"]),
    ] {
        folder.write("bad.toml", format!("links.files = ['links/*.nc']\n{text}"));
        folder.isohyet("run bad.toml").exits(2).says(expected[0]).says(expected[1]);
    }
    let refusal = folder.isohyet("run run.toml --set output.formats=tiff").exits(2);
    refusal.says("--set output.formats=tiff").says("`geotiff`");
    folder.isohyet("run run.toml --set time.step").exits(2).says("KEY=VALUE");
    folder.isohyet("run absent.toml").exits(2).says("absent.toml");
    assert!(!folder.path("output").exists());
}

#[test]
fn paths_are_relative_to_the_configuration_whatever_its_folder_is_called() {
    let folder = Folder::new();
    folder.simulate("run [1]*", SMALL);
    Outcome::of(&mut folder.command(["run", "run [1]*/run.toml", "--set", "time.step=1d"])).exits(0);
    assert_eq!(folder.maps("run [1]*/output").len(), 1);
}
