//! RADOLAN composites.

use std::io::Write;

use isohyet_core::NO_ECHO;
use tempfile::TempPath;

use super::*;
use crate::radar::radolan::Header;

fn header(product: &str, keys: &str) -> Vec<u8> {
    format!("{product}270100100000815BY1620150{keys}MS 10<boo,ros> \x03").into_bytes()
}

/// A gzipped file of `size` bytes of cells that begin with `first`.
fn gzipped(header: &[u8], first: &[u8], size: usize) -> TempPath {
    let mut file = flate2::write::GzEncoder::new(tempfile::NamedTempFile::new().unwrap(), Default::default());
    file.write_all(&[header, first, &vec![0; size - first.len()]].concat()).unwrap();
    file.finish().unwrap().into_temp_path()
}

const HOURLY: &str = "VS 3SW   2.13.1PR E-01INT  60GP 900x 900";

#[test]
fn flags_are_not_rain_and_the_first_cell_is_the_south_western() {
    let cells = [0x1000 + 123, 0x29c4, 0x8000 + 2490_u16].map(u16::to_le_bytes);
    let packed = gzipped(&header("RW", HOURLY), cells.as_flattened(), 1_620_000);
    let plain = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let mut inflated = flate2::read::GzDecoder::new(std::fs::File::open(&packed).unwrap());
    std::io::copy(&mut inflated, &mut std::fs::File::create(&plain).unwrap()).unwrap();
    for path in [packed, plain] {
        let read = read_plain(&path);
        assert_eq!(format!("{:?}", &read.field(0).as_slice().unwrap()[..4]), "[12.3, NaN, NaN, 0.0]");
        assert_eq!(read.minutes(), [[0, 60]]);
        // The format's description puts the outer corner here; half a diagonal is 656 m at this latitude.
        let (corner, centre) = (LonLat { lon: 3.5889, lat: 46.9526 }, read.wet_place());
        assert!((corner.distance(centre) - 656.0).abs() < 10.0 && corner.bearing(centre) < 90.0);
    }
}

#[test]
fn reflectivity_is_an_instant_and_one_scan_of_rain_begins_at_its_time() {
    let keys = "VS 3PR E+00INT   5GP1100x 900";
    let echo = read_plain(&gzipped(&header("WX", keys), &[145, 249, 250], 990_000));
    assert_eq!(
        format!("{:?}", &echo.field(0).as_slice().unwrap()[..4]),
        format!("{:?}", [40.0, f32::NAN, f32::NAN, NO_ECHO])
    );
    assert_eq!((echo.minutes(), echo.field(0).dim()), (vec![[60, 60]], (1100, 900)));
    assert_eq!(read_plain(&gzipped(&header("YW", keys), &[], 1_980_000)).minutes(), [[60, 65]]);
}

#[test]
fn rv_ends_at_its_time_its_forecasts_are_passed_over_and_a_week_lasts_seven_days() {
    let rv = |lead: &str| {
        gzipped(&header("RV", &format!("VS 5PR E-02INT   5GP1200x1100VV {lead}")), &[], 2_640_000)
    };
    let files = [rv("000"), rv("005")];
    let both = read(&[&files[0], &files[1]], RadarOptions::default()).unwrap();
    assert_eq!((both.minutes(), both.files.path(&both.files.frames()[0])), (vec![[55, 60]], &*files[0]));
    assert_eq!(both.noted(NoteKind::Assumed), ["radar: forecasts are passed over"]);
    assert!(refusal(&files[1], RadarOptions::default()).contains("a forecast is not a measurement"));
    for interval in ["INT1008", "INT   7U1"] {
        let week = gzipped(&header("W1", &format!("VS 3PR E-01{interval}GP 900x 900")), &[], 1_620_000);
        assert_eq!(read_plain(&week).minutes(), [[60 - 7 * 1440, 60]]);
    }
}

#[test]
fn what_is_not_measured_rain_on_a_known_grid_is_refused() {
    for (header, cause) in [
        (header("RD", HOURLY), "product RD is neither"),
        (header("RW", "PR E-01INT  60GP99999x99999"), "no known RADOLAN grid"),
        (header("RW", "PR E-01INT   0GP 900x 900"), "`INT`"),
        (b"RW320100100000815BY1\x03".to_vec(), "day 32"),
    ] {
        assert!(Header::parse(&header).unwrap_err().contains(cause), "{cause}");
    }
    assert!(
        refusal(&gzipped(&header("RW", HOURLY), &[], 100), RadarOptions::default())
            .contains("100 of 1620000")
    );
}

#[test]
fn damage_never_causes_a_panic() {
    assert_survives_damage(&gzipped(&header("RX", HOURLY), &[7; 1000], 810_000), RadarOptions::default());
}
