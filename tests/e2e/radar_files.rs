//! Radar files, from the disk to the products.

use std::fs;
use std::process::Command;

use isohyet_conventions::projection::Projection;
use isohyet_core::{Depth, Duration, Field, Grid, Span, Time};
use isohyet_io::Proj;
use isohyet_io::product::GeoTiffWriter;
use isohyet_io::radar::write_composite;
use ndarray::Array2;

use crate::feed::Feed;
use crate::harness::{Folder, Outcome};

const GRID: Grid = Grid { west: 500e3, north: 5605e3, resolution: 1000.0, columns: 7, rows: 5 };
const WET: (usize, usize) = (1, 4);
const CONFIG: &str = r#"
    time.step = "1h"
    grid = { crs = "EPSG:32632", resolution = 1000, bounds = [500000, 5600000, 507000, 5605000] }
    radar = { files = ["radar/*"], units = "mm", interval = "1h" }
    output.dir = "out"
"#;

fn hour(index: i64) -> Span {
    Span::block(Time(1_440_633_600) + Duration::from_hours(index), Duration::HOUR)
}

fn one_wet_cell() -> Field<Depth> {
    Field::new(Array2::from_shape_fn(GRID.shape(), |cell| if cell == WET { 4.0 } else { 0.0 }))
}

/// The same field as NetCDF with y rising and in km, for the third hour.
fn write_netcdf(folder: &Folder) {
    let mut file = netcdf::create(folder.path("radar/2.nc")).unwrap();
    let x: Vec<f64> = (0..GRID.columns).map(|column| GRID.centre(0, column).x / 1000.0).collect();
    let y: Vec<f64> = (0..GRID.rows).rev().map(|row| GRID.centre(row, 0).y / 1000.0).collect();
    for (name, values, units) in
        [("time", vec![3.0], "hours since 2015-08-27"), ("y", y, "km"), ("x", x, "km")]
    {
        file.add_dimension(name, values.len()).unwrap();
        let mut axis = file.add_variable::<f64>(name, &[name]).unwrap();
        axis.put_attribute("units", units).unwrap();
        axis.put_values(&values, ..).unwrap();
    }
    file.add_attribute("proj4", "+proj=utm +zone=32 +datum=WGS84").unwrap();
    let from_south: Vec<f32> = one_wet_cell().cells().rchunks(GRID.columns).flatten().copied().collect();
    file.add_variable::<f32>("rain", &["time", "y", "x"]).unwrap().put_values(&from_south, ..).unwrap();
}

/// An hour each of ODIM, GeoTIFF and NetCDF.
fn mixed_formats() -> Folder {
    let (folder, crs) = (Folder::new(), Proj.parse("EPSG:32632").unwrap());
    folder.write("run.toml", CONFIG);
    write_composite(&folder.path("radar/0"), &one_wet_cell(), hour(0), &GRID, &crs).unwrap();
    GeoTiffWriter::new(&folder.path("radar"), &GRID, &crs)
        .unwrap()
        .write(&folder.path("radar/1_201508270200.tif"), &one_wet_cell(), hour(1), false)
        .unwrap()
        .commit()
        .unwrap();
    write_netcdf(&folder);
    folder
}

#[test]
fn one_wet_pixel_lands_in_the_same_cell_of_both_products_from_any_format() {
    let folder = mixed_formats();
    folder.isohyet("run run.toml").exits(0);
    let (maps, geotiffs) = (folder.maps("out"), folder.files("out", ".tif"));
    assert_eq!((maps.len(), geotiffs.len()), (3, 3));
    for ((span, map), geotiff) in maps.iter().zip(geotiffs) {
        assert_eq!(map.depth.values, one_wet_cell().values, "{span}");
        let image = gdal::Dataset::open(geotiff).unwrap();
        assert_eq!(image.geo_transform().unwrap(), [GRID.west, 1000.0, 0.0, GRID.north, 0.0, -1000.0]);
        let band = image.rasterband(1).unwrap().read_band_as::<f32>().unwrap();
        assert_eq!(band.data(), one_wet_cell().cells());
    }
}

#[test]
fn a_damaged_file_is_named_and_its_step_is_missing_not_dry() {
    let folder = mixed_formats();
    let cut = |name: &str| folder.write(name, &std::fs::read(folder.path(name)).unwrap()[..300]);
    cut("radar/1_201508270200.tif");
    folder.isohyet("run run.toml").exits(3).says("1_201508270200.tif");
    let wet: Vec<_> = folder.maps("out").iter().map(|(_, map)| map.depth.get(WET.0, WET.1)).collect();
    assert_eq!(wet, [Some(Depth(4.0)), None, Some(Depth(4.0))]);

    ["radar/0", "radar/2.nc"].into_iter().for_each(cut);
    folder.isohyet("run run.toml --output none").exits(2).says("truncated");
    assert!(folder.files("none", ".nc").is_empty());
}

#[test]
fn its_own_geotiffs_read_back_with_no_settings_also_from_an_archive() {
    let folder = mixed_formats();
    folder.isohyet("run run.toml").exits(0);
    Outcome::of(Command::new("sh").args(["-c", "tar czf maps.tgz out/*.tif"]).current_dir(folder.path("")))
        .exits(0);
    for (files, output) in [("out/*.tif", "again"), ("maps.tgz", "packed"), ("*.tgz/out/rain_*", "members")] {
        folder.write("back.toml", format!("time.step = '1h'\nradar.files = ['{files}']"));
        folder.isohyet(&format!("run back.toml --output {output}")).exits(0);
        folder.assert_same_maps("out", output);
    }
}

#[test]
fn the_keys_for_counts_decode_rasters_and_netcdf_and_say_where_they_do_not_apply() {
    let folder = mixed_formats();
    let outcome =
        folder.isohyet("run run.toml --set radar.gain=0.5 --set radar.offset=1 --set radar.undetect=0");
    outcome.exits(0).says("do not apply to ODIM_H5");
    let totals =
        Vec::from_iter(folder.maps("out").iter().map(|(_, map)| map.depth.cells().iter().sum::<f32>()));
    assert_eq!(totals, [4.0, 3.0, 3.0]);
    folder.isohyet("run run.toml --set radar.gain=0").exits(2).says("radar.gain");
}

/// The demo, whose sweeps are copied to `split/` with reflectivity apart from the other moments, and the names
/// of both kinds of copy.
fn split_demo() -> (Folder, [Vec<String>; 2]) {
    let (folder, mut names) = (Folder::new(), [Vec::new(), Vec::new()]);
    folder.isohyet("demo .").exits(0);
    for (number, path) in folder.files("input/sweeps", ".h5").into_iter().enumerate() {
        for (kept, dropped) in [(0, &["data2", "data3"][..]), (1, &["data1"])] {
            let name = format!("{}_{number:02}.h5", ["z", "phase"][kept]);
            // A child of another test could inherit HDF5's lock on the file that is edited, so that one is copied.
            let scratch = folder.path(format!("scratch_{name}"));
            fs::copy(&path, &scratch).unwrap();
            let file = hdf5::File::open_rw(&scratch).unwrap();
            let dataset = file.group("dataset1").unwrap();
            dropped
                .iter()
                .filter(|name| dataset.link_exists(name))
                .for_each(|name| dataset.unlink(name).unwrap());
            drop((dataset, file));
            folder.write(&format!("split/{name}"), fs::read(scratch).unwrap());
            names[kept].push(name);
        }
    }
    (folder, names)
}

#[test]
fn one_quantity_a_file_gives_the_same_maps_in_shards_after_resuming_and_live() {
    let (folder, [reflectivity, phase]) = split_demo();
    let run =
        |more: &str| folder.isohyet(&format!("run run.toml --set radar.files=['arrived/*'] {more}")).exits(0);
    let deliver = |names: &[String]| {
        for name in names {
            folder.write(&format!("arrived/{name}"), fs::read(folder.path("split").join(name)).unwrap());
        }
    };
    fs::rename(folder.path("output"), folder.path("whole")).unwrap();
    deliver(&reflectivity);
    run("--output resumed");
    let total = |dir: &str| folder.maps(dir).iter().map(|(_, map)| map.depth.statistics().1).sum::<f64>();
    assert_ne!(total("resumed"), total("whole"), "the phase should matter");
    deliver(&phase);
    run("--output resumed --resume");
    folder.assert_same_maps("whole", "resumed");
    for shard in 0..2 {
        run(&format!("--output shards --shard {shard}/2"));
    }
    folder.assert_same_maps("whole", "shards");

    // The phase comes first, and alone gives no map.
    reflectivity.iter().for_each(|name| fs::remove_file(folder.path("arrived").join(name)).unwrap());
    let end = folder.maps("whole").last().unwrap().0.end;
    let mut feed = Feed::new(folder, end);
    feed.start("--set radar.files=['arrived/*'] --deadline 1h");
    feed.until("the complaint", |status| {
        status["error"].to_string().contains("needs the files of the reflectivity")
    });
    for name in &reflectivity {
        feed.deliver(&format!("arrived/{name}"), fs::read(feed.folder.path("split").join(name)).unwrap());
    }
    feed.until("the maps", |status| status["newest_step"] == end.to_string());
    // Until then, more link data could still change the maps.
    feed.advance_to(end + Duration::DAY * 2);
    feed.until("the final maps", |status| status["newest_final_step"] == end.to_string());
    feed.stop();
    feed.folder.assert_same_maps("whole", "output");
}
