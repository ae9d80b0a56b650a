//! Composites in HDF5, by ODIM and by KNMI.

use isohyet_core::TimeLabel;

use super::hdf::{build, build_bare};
use super::*;

const SWISS: &str = "+proj=somerc +lat_0=46.95240555555556 +lon_0=7.439583333333333 +x_0=2600000 +y_0=1200000 \
    +ellps=bessel +towgs84=674.374,15.056,405.346";

/// Two by two cells of rain around Bern, named for midnight, with corners `half` metres from their middle.
fn composite(path: &Path, half: f64, attributes: &str, more: &[&str]) {
    let corners = [-half, half].map(|offset| Point { x: 2_600_000.0 + offset, y: 1_200_000.0 + offset });
    let [low, high] = Proj.unproject(&Proj.parse(SWISS).unwrap(), &corners).unwrap()[..] else {
        unreachable!()
    };
    let attributes = format!(
        "what/object=COMP dataset1/what/quantity=ACRR dataset1/what/gain=0.01 what/startdate=20150827 what/enddate=20150827
        where/projdef={} where/LL_lon={} where/LL_lat={} where/UR_lon={} where/UR_lat={} {attributes}",
        SWISS.replace(' ', "~"), low.lon, low.lat, high.lon, high.lat
    );
    build(path, &attributes, &[&["dataset1/data1/data"], more].concat());
}

const LAST_FIVE_MINUTES: &str = "dataset1/what/startdate=20150826 what/starttime=235500 what/endtime=000000";

#[test]
fn forecasts_are_passed_over_by_their_flag_or_by_their_times() {
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, attributes: &str| {
        composite(&folder.path().join(name), 1000.0, attributes, &[]);
        folder.path().join(name)
    };
    let paths = [
        file("a", &format!("{LAST_FIVE_MINUTES} how/simulated=True")),
        file("b", "what/starttime=000000 what/endtime=000500"),
        file("c", "what/starttime=004500 what/endtime=005000"),
        file("d", &format!("{LAST_FIVE_MINUTES} how/simulated=False")),
    ];
    let all = read_all(&paths);
    assert_eq!((all.minutes(), all.files.path(&all.files.frames()[0])), (vec![[-5, 0]], &*paths[3]));
    assert_eq!(
        Vec::from_iter(all.notes.list().iter().map(ToString::to_string)),
        ["radar: forecasts are passed over"]
    );

    // Alone, it may as well be a sum that is named by its start.
    assert!(read_plain(&paths[1]).noted(NoteKind::Warning)[0].contains("taken as measured"));
    let named_by_start = RadarOptions { time_label: Some(TimeLabel::Start), ..RadarOptions::default() };
    assert!(read(&[&paths[1]], named_by_start).unwrap().notes.list().is_empty());
}

#[test]
fn an_image_that_reports_a_malfunction_is_not_used() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    composite(&path, 1000.0, &format!("{LAST_FIVE_MINUTES} how/malfunc=True"), &[]);
    assert!(refusal(&path, RadarOptions::default()).contains("malfunction"));
}

#[test]
fn cells_are_placed_with_scales_in_km_corners_at_centres_and_degrees_on_wgs_84() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let read = |half: f64, scale: &str| {
        composite(
            &path,
            half,
            &format!("{LAST_FIVE_MINUTES} where/xscale={scale} where/yscale={scale}"),
            &[],
        );
        read_plain(&path)
    };
    // Cells of 300 km, so that the shift of the datum differs between the corners as it does in a real grid.
    for read in [read(150e3, "300.0"), read(300e3, "300.0"), read(150e3, "300000.0")] {
        let RadarGeometry::Grid(GridGeometry::Regular { x, y, .. }) = &read.files.radars()[0] else {
            unreachable!()
        };
        assert!((x[0] - 2_450_000.0).hypot(y[0] - 1_350_000.0) < 1.0, "{x:?} {y:?}");
        assert!(read.notes.list().is_empty());
    }
    assert!(read(1000.0, "7.0").noted(NoteKind::Warning)[0].contains("do not fit the corners"));
}

#[test]
fn the_quality_index_of_a_composite_comes_with_its_field() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for (group, data) in
        [("dataset2", "dataset2/data1/data"), ("dataset1/quality1", "dataset1/quality1/data")]
    {
        let index = format!(
            "{group}/what/quantity=QIND {group}/what/gain=0.005 {group}/what/nodata=255.0 {group}/what/undetect=0.0"
        );
        composite(&path, 1000.0, &format!("{LAST_FIVE_MINUTES} {index}"), &[data]);
        let read = read_plain(&path);
        assert_eq!(listed(read.field(0)), "[0.0, 0.01, 1.0, 2.55]");
        assert_eq!(
            listed(&read.data[0].clone().unwrap().split_quality().1.unwrap()),
            "[0.0, 0.005, 0.5, NaN]"
        );
    }
}

#[test]
fn knmi_sums_have_their_bounds_and_count_0_is_dry_and_a_nowcast_is_passed_over() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let file = |second: &str| {
        let attributes = format!(
            "overview/product_datetime_start=26-AUG-2015;23:55:00.000 overview/product_datetime_end=27-AUG-2015;00:00:00.000
            geographic/geo_column_offset=10.0 geographic/geo_row_offset=3650.0 geographic/geo_pixel_size_x=1.0 geographic/geo_pixel_size_y=-1.0
            geographic/map_projection/projection_proj4_params=+proj=stere~+lat_0=90~+lat_ts=60~+a=6378137~+b=6356752~+units=km
            image1/image_geo_parameter=PRECIP_[MM] image1/calibration/calibration_formulas=GEO=0.01*PV+0.0
            image1/calibration/calibration_missing_data=0.0 image1/calibration/calibration_out_of_image=65535.0
            image2/image_geo_parameter={second} image2/calibration/calibration_formulas=GEO~=~0.002~*~PV"
        );
        build_bare(&path, &attributes, &["image1/image_data", "image2/image_data"]);
    };
    file("QUALITY_[-]");
    let read = read_plain(&path);
    assert_eq!((listed(read.field(0)), read.minutes()), ("[0.0, 0.01, 1.0, NaN]".into(), vec![[-5, 0]]));
    assert_eq!(listed(&read.data[0].clone().unwrap().split_quality().1.unwrap()), "[0.0, 0.002, 0.2, 0.51]");
    let RadarGeometry::Grid(GridGeometry::Regular { x, y, .. }) = &read.files.radars()[0] else {
        unreachable!()
    };
    assert_eq!((&x[..], &y[..]), (&[10.5, 11.5][..], &[-3650.5, -3651.5][..]));
    file("PRECIP_[MM]");
    assert!(refusal(&path, RadarOptions::default()).contains("a forecast"));
}
