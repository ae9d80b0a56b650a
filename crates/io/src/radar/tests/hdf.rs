//! ODIM_H5 and GAMIC.

use hdf5::types::VarLenUnicode;
use isohyet_conventions::frames::Lineage;
use isohyet_conventions::projection::Projection;
use isohyet_conventions::radar::Identity;
use isohyet_core::{Duration, Ghz, Grid, NO_ECHO};
use ndarray::array;

use super::*;
use crate::proj::Proj;

fn sweep(elevation: f64, seconds: i64, rays: usize) -> Sweep {
    let mut dbzh = Array2::from_shape_fn((rays, 5), |(ray, gate)| (ray % 40 + gate) as f32 / 2.0);
    (dbzh[(0, 0)], dbzh[(0, 1)]) = (NO_ECHO, f32::NAN);
    Sweep {
        site: Site { place: LonLat { lon: 7.0, lat: 50.0 }, altitude: 100.0 },
        time: MIDNIGHT + Duration(seconds),
        elevation,
        azimuths: (0..rays).map(|ray| (200.25 + ray as f64) % 360.0).collect(),
        first_gate: 1125.0,
        gate_length: 250.0,
        frequency: Some(Ghz(9.4)),
        beam_width: Some(1.0),
        phidp: Some(Array2::from_elem(dbzh.dim(), -179.5)),
        rhohv: Some(Array2::from_elem(dbzh.dim(), 0.75)),
        quality: None,
        dbzh,
    }
}

/// Builds an HDF5 file from `group/name=value` words, with the counts 0, 1, 100 and 255 in each of `datasets`.
pub(super) fn build(path: &Path, attributes: &str, datasets: &[&str]) {
    let common = "what/object=PVOL what/date=20150827 what/time=000000 where/lon=7.0 where/lat=50.0";
    let is_replaced = |word: &&str| {
        attributes.split_whitespace().any(|own| own.split('=').next() == word.split('=').next())
    };
    let common = common.split(' ').filter(|word| !is_replaced(word));
    build_bare(path, &Vec::from_iter(common.chain([attributes])).join(" "), datasets);
}

/// The same without the attributes of ODIM. `~` stands for a space in a value.
pub(super) fn build_bare(path: &Path, attributes: &str, datasets: &[&str]) {
    let file = hdf5::File::create(path).unwrap();
    for word in attributes.split_whitespace() {
        let (place, value) = word.split_once('=').unwrap();
        let (group, name) = place.rsplit_once('/').unwrap();
        let group = file.group(group).or_else(|_| file.create_group(group)).unwrap();
        if let Some(number) = value.parse::<f64>().ok().filter(|_| value.contains('.')) {
            group.new_attr_builder().with_data(&[number]).create(name).unwrap();
        } else {
            let text: VarLenUnicode = value.replace('~', " ").parse().unwrap();
            group.new_attr::<VarLenUnicode>().create(name).unwrap().write_scalar(&text).unwrap();
        }
    }
    for name in datasets {
        file.new_dataset_builder().with_data(&array![[0u8, 1], [100, 255]]).create(*name).unwrap();
    }
}

#[test]
fn a_written_sweep_reads_back_from_north_with_any_number_of_rays() {
    let folder = tempfile::tempdir().unwrap();
    for rays in [1, 359, 361] {
        let (path, mut written) = (folder.path().join("sweep.h5"), sweep(1.0, 0, rays));
        written.quality = Some(Array2::from_elem(written.dbzh.dim(), 0.25));
        write_sweep(&path, &written, None).unwrap();
        let mut order = Vec::from_iter(0..rays);
        order.sort_by(|&a, &b| written.azimuths[a].total_cmp(&written.azimuths[b]));
        written.dbzh = written.dbzh.select(ndarray::Axis(0), &order);
        written.azimuths.sort_by(f64::total_cmp);
        let read = read_plain(&path);
        assert_eq!(format!("{:?}", read.sweeps(0)), format!("{:?}", [&written]));
        assert_eq!(listed(&read.sweeps(0)[0].dbzh), listed(&written.dbzh));
        assert_eq!(read.files.radars(), [RadarGeometry::Polar { site: written.site, range: 2250.0 }]);
    }
}

#[test]
fn a_corrected_sweep_keeps_its_nominal_time_its_source_and_its_first_ray() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let identity = Identity { nominal: MIDNIGHT, source: Some("NOD:behel".into()) };
    let lineage = Lineage { identity, first_ray: 3 };
    write_corrected_sweep(&path, &sweep(1.0, 240, 360), None, &lineage).unwrap();
    let read = read_plain(&path);
    assert_eq!(read.minutes(), [[4, 4]]);
    assert_eq!(read.files.lineage(&read.files.frames()[0]), Some(Lineage { first_ray: 203, ..lineage }));
}

const SCAN: &str = "where/rscale=500.0 where/elangle=0.5";

#[test]
fn each_sweep_has_its_own_start_unless_that_cannot_be_believed() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let starts = |low: &str| {
        let attributes = format!(
            "where/rscale=500.0 what/quantity=DBZH what/startdate=20150826
            dataset3/where/elangle=0.5 dataset3/what/starttime={low} dataset7/where/elangle=2.0 dataset7/what/starttime=234700"
        );
        build(&path, &attributes, &["dataset3/data1/data", "dataset7/data1/data"]);
        let read = read_plain(&path);
        let minutes = Vec::from_iter(read.sweeps(0).iter().map(|sweep| (sweep.time - MIDNIGHT).0 / 60));
        (read.minutes()[0][0], minutes, read.noted(NoteKind::Warning).len())
    };
    assert_eq!(starts("234600"), (-14, vec![-14, -13], 0));
    assert_eq!(starts("000100"), (0, vec![0, -13], 1));
}

#[test]
fn a_moment_from_another_file_lands_on_its_rays_and_gates_and_other_quantities_are_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    let file = |quantity: &str, geometry: &str| {
        let path = folder.path().join(quantity);
        build(&path, &format!("{geometry} what/quantity={quantity}"), &["dataset1/data1/data"]);
        path
    };
    let turned = format!("{SCAN} how/astart=180.0 where/rstart=0.5");
    let paths = [file("DBZH", SCAN), file("UPHIDP", &turned), file("VRADH", SCAN), file("TH", SCAN)];
    let read = read_all(&paths);
    let [sweep] = read.sweeps(0) else { panic!("there is one turn") };
    assert_eq!(listed(sweep.phidp.as_ref().unwrap()), "[NaN, 100.0, NaN, 0.0]");
    assert_eq!(Vec::from_iter(read.files.files().into_iter().map(|file| file.path)), paths[..2]);
    assert_eq!(read.notes.list().len(), 1, "{:?}", read.notes.list());
    assert!(read.noted(NoteKind::Assumed)[0].contains("only VRADH"));
    assert!(
        refusal(&paths[1], RadarOptions::default())
            .contains("holds UPHIDP, which needs the files of the reflectivity")
    );
}

#[test]
fn sweeps_that_report_a_malfunction_are_set_aside() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let volume = format!("{SCAN} what/quantity=DBZH dataset2/where/elangle=1.5");
    let datasets = ["dataset1/data1/data", "dataset2/data1/data"];
    build(&path, &format!("{volume} dataset1/how/malfunc=True dataset2/how/malfunc=False"), &datasets);
    let read = read_plain(&path);
    assert_eq!((read.sweeps(0).len(), read.sweeps(0)[0].elevation), (1, 1.5));
    assert!(read.noted(NoteKind::SetAside)[0].contains("malfunction"));
    build(&path, &format!("{volume} how/malfunc=True"), &datasets);
    assert!(refusal(&path, RadarOptions::default()).contains("malfunction"));
}

#[test]
fn quality_is_the_total_index_or_else_the_worst_of_the_fields_that_can_be_one() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let quality = |names: [&str; 2]| {
        let attributes = format!(
            "{SCAN} what/quantity=DBZH what/gain=0.5 dataset1/data1/quality1/how/task=unscaled
            dataset1/data1/quality2/what/gain=0.001953125 dataset1/data1/quality2/what/undetect=0.0 dataset1/data1/quality2/how/task={}
            dataset1/quality1/what/gain=-0.00390625 dataset1/quality1/what/offset=1.0 dataset1/quality1/how/task={}",
            names[0], names[1]
        );
        let fields = ["data1/data", "data1/quality1/data", "data1/quality2/data", "quality1/data"]
            .map(|name| format!("dataset1/{name}"));
        build(&path, &attributes, &fields.each_ref().map(String::as_str));
        read_plain(&path).sweeps(0)[0]
            .quality
            .as_ref()
            .map(|index| index.mapv(|index| (index * 512.0) as i32))
    };
    assert_eq!(quality(["beamblockage", "clutter"]), Some(array![[0, 1], [100, 2]]));
    assert_eq!(quality(["beamblockage", "pl.imgw.quality.qi_total"]), Some(array![[512, 510], [312, 2]]));
    assert_eq!(quality(["se.smhi.composite.distance.radar", "se.smhi.composite.height.radar"]), None);
}

#[test]
fn the_lowest_value_of_iris_is_no_echo() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    build(
        &path,
        &format!("{SCAN} what/quantity=DBZH what/offset=-327.68 what/gain=3.0"),
        &["dataset1/data1/data"],
    );
    assert_eq!(listed(&read_plain(&path).sweeps(0)[0].dbzh), "[-inf, NaN, -27.68, NaN]");
}

#[test]
fn attributes_are_inherited_and_a_sweep_without_reflectivity_is_passed_over() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let attributes = "where/rscale=500.0 how/wavelength=0.053
        dataset1/where/elangle=2.0 dataset1/data1/what/quantity=DBZH dataset1/data1/what/nodata=255.0
        dataset2/where/elangle=0.5 dataset2/data1/what/quantity=VRADH
        dataset10/where/elangle=1.0 dataset10/where/rstart=1.0 dataset10/what/quantity=DBZH
        dataset10/what/gain=0.5 dataset10/what/offset=-32.0 dataset10/what/nodata=255.0 dataset10/what/undetect=0.0";
    build(&path, attributes, &["dataset1/data1/data", "dataset2/data1/data", "dataset10/data1/data"]);
    let read = read_plain(&path);
    let [low, high] = read.sweeps(0) else { panic!("two sweeps hold reflectivity") };
    assert_eq!(format!("{:?}", low.dbzh.flatten().to_vec()), "[-inf, -31.5, 18.0, NaN]");
    assert_eq!(format!("{:?}", high.dbzh.flatten().to_vec()), "[0.0, 1.0, 100.0, NaN]");
    assert_eq!((low.elevation, low.first_gate, &low.azimuths[..]), (1.0, 1250.0, &[90.0, 270.0][..]));
    assert!((low.frequency.unwrap().0 - 5.656).abs() < 1e-3 && low.phidp.is_none());
}

#[test]
fn one_code_for_nodata_and_undetect_is_no_echo_and_said_to_be() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let attributes =
        "where/rscale=500.0 where/elangle=0.5 what/quantity=TH what/nodata=255.0 what/undetect=255.0";
    build(&path, attributes, &["dataset1/data1/data"]);
    let read = read_plain(&path);
    assert_eq!(read.sweeps(0)[0].dbzh[(1, 1)], NO_ECHO);
    assert!(read.noted(NoteKind::Assumed)[0].contains("`nodata` equals `undetect`"));
}

#[test]
fn faults_are_named_with_their_place() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    for (attributes, cause) in [
        ("where/rscale=500.0 what/quantity=VRADH", "the file holds VRADH"),
        ("what/quantity=DBZH", "`rscale` is missing from /where"),
        ("where/rscale=0.0 what/quantity=DBZH", "2 gates of 0 m"),
        ("where/rscale=500.0 what/quantity=DBZH what/gain=0.0", "/dataset1/data1: gain 0"),
    ] {
        build(&path, &format!("where/elangle=0.5 {attributes}"), &["dataset1/data1/data"]);
        let refusal = refusal(&path, RadarOptions::default());
        assert!(refusal.contains(cause), "{refusal}");
    }
}

#[test]
fn a_declared_size_beyond_the_limit_is_refused_unread() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    build(&path, "where/elangle=0.5 where/rscale=1.0 what/quantity=DBZH", &[]);
    let file = hdf5::File::open_rw(&path).unwrap();
    file.new_dataset::<u8>().chunk((10, 10)).shape((1 << 20, 1 << 19)).create("dataset1/data1/data").unwrap();
    drop(file);
    assert!(refusal(&path, RadarOptions::default()).contains("too many grid cells"));
}

#[test]
fn cells_that_are_wider_than_any_number_are_refused_unread() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    build(&path, "where/elangle=0.5 where/rscale=1.0 what/quantity=DBZH", &[]);
    let file = hdf5::File::open_rw(&path).unwrap();
    file.new_dataset::<[u8; 40]>().shape((2, 2)).create("dataset1/data1/data").unwrap();
    drop(file);
    assert!(refusal(&path, RadarOptions::default()).contains("layout is damaged"));
}

#[test]
fn files_of_single_sweeps_join_into_volumes_and_a_damaged_one_is_skipped() {
    let folder = tempfile::tempdir().unwrap();
    let scans = [(8.0, 0), (1.5, 60), (0.5, 120), (8.0, 300), (1.5, 360), (0.5, 420), (0.5, 720)];
    let paths: Vec<_> =
        (0..scans.len()).map(|index| folder.path().join(format!("{}.h5", 9 - index))).collect();
    for (path, (elevation, seconds)) in paths.iter().zip(scans) {
        write_sweep(path, &sweep(elevation, seconds, 4), None).unwrap();
    }
    std::fs::write(&paths[6], &std::fs::read(&paths[6]).unwrap()[..3000]).unwrap();
    let read =
        read(&paths.iter().map(PathBuf::as_path).collect::<Vec<_>>(), RadarOptions::default()).unwrap();
    assert_eq!(read.minutes(), [[2, 2], [7, 7]]);
    for frame in 0..2 {
        assert_eq!(
            read.sweeps(frame).iter().map(|sweep| sweep.elevation).collect::<Vec<_>>(),
            [0.5, 1.5, 8.0]
        );
    }
    assert_eq!(read.files.path(&read.files.frames()[1]), paths[5]);
    assert!(read.noted(NoteKind::Unreadable)[0].contains("3.h5: skipped: truncated"));
}

#[test]
fn a_written_composite_reads_back_in_place_also_on_a_shifted_datum() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let crs = Proj.parse("+proj=tmerc +lon_0=9 +x_0=500000 +ellps=bessel +towgs84=598,74,418").unwrap();
    let grid = Grid { west: 400e3, north: 5600e3, resolution: 500.0, columns: 3, rows: 2 };
    let depth = Field::new(array![[0.0, 0.0, 1.25], [f32::NAN, 0.0, 0.0]]);
    write_composite(&path, &depth, Span::new(MIDNIGHT, MIDNIGHT + Duration::HOUR), &grid, &crs).unwrap();
    let read = read_plain(&path);
    assert_eq!(format!("{:?}", read.field(0)), format!("{:?}", depth.values));
    assert!(read.wet_place().distance(Proj.unproject(&crs, &[grid.centre(0, 2)]).unwrap()[0]) < 0.01);
    assert_eq!(read.minutes(), [[0, 60]]);
}

#[test]
fn damage_never_causes_a_panic() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    write_sweep(&path, &sweep(1.0, 0, 36), None).unwrap();
    assert_survives_damage(&path, RadarOptions::default());
}

#[test]
fn gamic_counts_span_the_dynamic_range_from_one() {
    #[derive(Clone, hdf5::H5Type)]
    #[repr(C)]
    struct Ray {
        timestamp: i64,
        azimuth_stop: f64,
        azimuth_start: f64,
    }
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let attributes = "scan0/how/elevation=1.5 scan0/how/range_step=50.0 scan0/how/range_samples=2.0
        scan0/how/timestamp=2015-08-27T00:05:00Z";
    build(&path, attributes, &["scan0/moment_0"]);
    let file = hdf5::File::open_rw(&path).unwrap();
    let moment = file.dataset("scan0/moment_0").unwrap();
    moment.new_attr_builder().with_data(&["Zh".parse::<VarLenUnicode>().unwrap()]).create("moment").unwrap();
    moment.new_attr_builder().with_data(&[-31.5]).create("dyn_range_min").unwrap();
    moment.new_attr_builder().with_data(&[95.5]).create("dyn_range_max").unwrap();
    let rays = [(359.0, 0.0), (0.0, 1.0)].map(|(azimuth_start, azimuth_stop)| Ray {
        timestamp: 0,
        azimuth_stop,
        azimuth_start,
    });
    file.new_dataset_builder().with_data(&rays).create("scan0/ray_header").unwrap();
    drop((moment, file));
    let read = read_plain(&path);
    let sweep = &read.sweeps(0)[0];
    assert_eq!(sweep.dbzh, array![[NO_ECHO, -31.5], [18.0, 95.5]]);
    assert_eq!(
        (&sweep.azimuths[..], sweep.first_gate, read.minutes()),
        (&[359.5, 0.5][..], 50.0, vec![[5, 5]])
    );
}
