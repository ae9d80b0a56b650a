//! Rasters that GDAL reads.

use std::net::TcpListener;

use gdal::raster::Buffer;
use gdal::{DriverManager, Metadata};
use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::Coding;
use isohyet_conventions::units::RainUnit;
use isohyet_core::Duration;

use super::*;
use crate::proj::Proj;

const NORTH_UP: [f64; 6] = [500e3, 1000.0, 0.0, 5602e3, 0.0, -1000.0];

/// Three columns and two rows of hundredths, wet in the last column of the first row.
fn geotiff(path: &Path, edges: [f64; 6]) -> gdal::Dataset {
    let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
    let mut image = driver.create_with_band_type::<u16, _>(path, 3, 2, 1).unwrap();
    image.set_geo_transform(&edges).unwrap();
    image.set_projection(Proj.parse("EPSG:32632").unwrap().wkt.as_str()).unwrap();
    let mut band = image.rasterband(1).unwrap();
    band.set_scale(0.01).unwrap();
    band.set_no_data_value(Some(65535.0)).unwrap();
    band.write((0, 0), (3, 2), &mut Buffer::new((3, 2), vec![0_u16, 0, 250, 65535, 0, 0])).unwrap();
    image
}

fn hourly() -> RadarOptions {
    RadarOptions { units: Some(RainUnit::MM), interval: Some(Duration::HOUR), ..RadarOptions::default() }
}

fn in_utm(x: f64, y: f64) -> LonLat {
    Proj.unproject(&Proj.parse("EPSG:32632").unwrap(), &[Point { x, y }]).unwrap()[0]
}

#[test]
fn a_geotiff_is_scaled_placed_by_its_outer_corner_and_timed_by_its_name() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rain_201508270100.tif");
    let turned = [500e3, 0.0, 1000.0, 5602e3, 1000.0, 0.0];
    for (edges, wet) in [(NORTH_UP, in_utm(502_500.0, 5_601_500.0)), (turned, in_utm(500_500.0, 5_604_500.0))]
    {
        drop(geotiff(&path, edges));
        let read = read(&[&path], hourly()).unwrap();
        assert_eq!(format!("{:?}", read.field(0).flatten().to_vec()), "[0.0, 0.0, 2.5, NaN, 0.0, 0.0]");
        assert!(read.wet_place().distance(wet) < 0.01);
        assert_eq!(read.minutes(), [[0, 60]]);
    }
    assert_survives_damage(&path, hourly());
}

/// A raster of six bytes without a scale, with these items of metadata.
fn counts(path: &Path, cells: [u8; 6], items: &[(&str, &str)]) {
    let driver = DriverManager::get_driver_by_name("GTiff").unwrap();
    let mut image = driver.create_with_band_type::<u8, _>(path, 3, 2, 1).unwrap();
    image.set_geo_transform(&NORTH_UP).unwrap();
    image.set_projection(Proj.parse("EPSG:32632").unwrap().wkt.as_str()).unwrap();
    items.iter().for_each(|(name, value)| image.set_metadata_item(name, value, "").unwrap());
    image.rasterband(1).unwrap().write((0, 0), (3, 2), &mut Buffer::new((3, 2), cells.into())).unwrap();
}

#[test]
fn counts_are_decoded_by_the_metadata_or_by_the_settings_and_never_pass_for_dbz() {
    let folder = tempfile::tempdir().unwrap();
    let (path, cells) = (folder.path().join("201508270100.tif"), [0, 64, 104, 124, 144, 255]);
    let nested = r#"<GDALMetadata>
        <Item name="Quantity" unit="dBZ">Corrected reflectivity</Item>
        <Item name="Gain">0.500000</Item> <Item name="Offset">-32.000000</Item>
        <Item name="Nodata">255</Item> <Item name="Undetect">0</Item></GDALMetadata>"#;
    let flat =
        [("quantity", "DBZH"), ("GAIN", "0.5"), ("offset", "-32"), ("what_nodata", "255"), ("undetect", "0")];
    let dbz = RadarOptions { units: Some(RainUnit::Dbz), ..RadarOptions::default() };
    let coding = Coding { gain: Some(0.5), offset: Some(-32.0), nodata: Some(255.0), undetect: Some(0.0) };
    for (items, options) in [
        (&[("GDAL_METADATA", nested)][..], RadarOptions::default()),
        (&flat, RadarOptions::default()),
        (&[("gain", "7")], RadarOptions { coding, ..dbz.clone() }),
    ] {
        counts(&path, cells, items);
        let read = read(&[&path], options).unwrap();
        assert_eq!(listed(read.field(0)), "[-inf, 0.0, 20.0, 30.0, 40.0, NaN]");
        assert!(read.notes.list().is_empty());
    }
    counts(&path, cells, &[]);
    assert!(refusal(&path, dbz.clone()).ends_with("set `radar.gain`"));
    counts(&path, [0, 0, 20, 30, 40, 0], &[]);
    assert!(read(&[&path], dbz).unwrap().noted(NoteKind::Warning)[0].contains("`radar.gain`"));
}

#[test]
fn a_sum_of_fmi_needs_no_settings() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let nested = r#"<GDALMetadata><Item name="Observation time" format="YYYYMMDDhhmm">201508270300</Item>
        <Item name="Quantity" unit="mm">Precipitation accumulation</Item><Item name="Gain">0.25</Item>
        <Item name="Undetect">0</Item><Item name="Accumulation time" unit="h">3</Item></GDALMetadata>"#;
    counts(&path, [0, 0, 0, 0, 0, 10], &[("GDAL_METADATA", nested)]);
    let read = read_plain(&path);
    assert_eq!(
        (listed(read.field(0)), read.minutes()),
        ("[0.0, 0.0, 0.0, 0.0, 0.0, 2.5]".into(), vec![[0, 180]])
    );
}

#[test]
fn an_ascii_grid_takes_its_projection_from_beside_it_or_from_the_settings() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("27.08.15_01.asc");
    let text = "ncols 2\nnrows 2\nxllcorner 500000\nyllcorner 5600000\ncellsize 1000\nNODATA_value -1\n0 0\n-1 0.5\n";
    std::fs::write(&path, text).unwrap();
    assert!(refusal(&path, RadarOptions::default()).ends_with("set `radar.units`"));
    assert!(refusal(&path, hourly()).ends_with("set `radar.time_format`"));
    let timed = RadarOptions { time_format: Some("%d.%m.%y_%H".into()), ..hourly() };
    assert!(refusal(&path, timed.clone()).ends_with("set `radar.crs`"));
    let configured =
        read(&[&path], RadarOptions { crs: Some("EPSG:32632".into()), ..timed.clone() }).unwrap();
    std::fs::write(path.with_extension("prj"), Proj.parse("EPSG:32632").unwrap().wkt.as_str()).unwrap();
    for read in [configured, read(&[&path], timed).unwrap()] {
        assert!(read.wet_place().distance(in_utm(501_500.0, 5_600_500.0)) < 0.01);
        assert_eq!(read.minutes(), [[0, 60]]);
    }
}

#[test]
fn no_raster_makes_gdal_call_a_server() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    // So that a call, should one be made, fails the test and does not hang it.
    gdal::config::set_thread_local_config_option("GDAL_HTTP_TIMEOUT", "1").unwrap();
    let url = format!("http://{}/rain_201508270100.tif", listener.local_addr().unwrap());
    let virtual_raster = format!(
        r#"<VRTDataset rasterXSize="3" rasterYSize="2"><SRS>EPSG:32632</SRS><GeoTransform>0,1,0,0,0,-1</GeoTransform>
        <Metadata><MDI key="INTERNAL_MASK_FLAGS_1">2</MDI></Metadata><VRTRasterBand dataType="Byte" band="1">
        <SimpleSource><SourceFilename>/vsicurl/{url}</SourceFilename></SimpleSource></VRTRasterBand></VRTDataset>"#
    );
    let service = format!("<GDAL_WMTS><GetCapabilitiesUrl>{url}</GetCapabilitiesUrl></GDAL_WMTS>");
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rain_201508270100.tif");
    for text in [&virtual_raster, &service] {
        std::fs::write(&path, text).unwrap();
        assert!(refusal(&path, hourly()).contains("holds its own cells"));
    }
    for remote in [url.clone(), format!("/vsicurl/{url}")] {
        assert!(refusal(Path::new(&remote), hourly()).contains("No such file"));
    }
    std::fs::remove_file(&path).unwrap();
    geotiff(&path, NORTH_UP).rasterband(1).unwrap().set_no_data_value(None).unwrap();
    for sidecar in ["tif.msk", "tif.ovr"] {
        std::fs::write(path.with_extension(sidecar), &virtual_raster).unwrap();
    }
    assert_eq!(read(&[&path], hourly()).unwrap().field(0)[(0, 2)], 2.5);
    assert_eq!(listener.accept().unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
}
