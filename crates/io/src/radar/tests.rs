//! Reading files that the tests write.

use isohyet_core::{Ghz, LonLat, NO_ECHO, Notes, Site, Sweep, Time};
use ndarray::Array2;

use super::*;

#[test]
fn a_written_sweep_reads_back() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sweep.h5");
    let mut dbzh = Array2::from_shape_fn((361, 5), |(ray, gate)| (ray % 40 + gate) as f32 / 2.0);
    (dbzh[(0, 0)], dbzh[(0, 1)]) = (NO_ECHO, f32::NAN);
    let sweep = Sweep {
        site: Site { place: LonLat { lon: 7.0, lat: 50.0 }, altitude: 100.0 },
        time: Time(1_440_633_600),
        elevation: 1.0,
        azimuths: (0..361).map(|ray| (200.25 + f64::from(ray)) % 360.0).collect(),
        first_gate: 1125.0,
        gate_length: 250.0,
        frequency: Some(Ghz(9.4)),
        beam_width: Some(1.0),
        phidp: Some(Array2::from_elem(dbzh.dim(), -179.5)),
        rhohv: Some(Array2::from_elem(dbzh.dim(), 0.75)),
        dbzh,
    };
    write_sweep(&path, &sweep, None).unwrap();
    let notes = Notes::default();
    let files = RadarFiles::open(&[path], &RadarOptions::default(), &notes).unwrap();
    let Some(RadarData::Volume(read)) = files.read(files.frames(), &notes).remove(0) else { panic!() };
    assert_eq!(format!("{:?}", read[0]), format!("{sweep:?}"));
}
