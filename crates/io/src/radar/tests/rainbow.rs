//! Rainbow 5.

use super::*;

/// An invented volume of two sweeps, scanned from the top, each of two rays by two gates.
const VOLUME: &[u8] = include_bytes!("../../../../../fuzz/seeds/rainbow/volume");

fn stored(bytes: &[u8]) -> tempfile::TempPath {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, bytes).unwrap();
    path
}

fn replaced(old: &str, new: &str) -> Vec<u8> {
    let at = VOLUME.windows(old.len()).rposition(|window| window == old.as_bytes()).unwrap();
    [&VOLUME[..at], new.as_bytes(), &VOLUME[at + old.len()..]].concat()
}

#[test]
fn counts_span_their_range_from_one_and_a_sweep_inherits_from_the_first() {
    let read = read_plain(&stored(VOLUME));
    let [low, high] = read.sweeps(0) else { panic!("there are two sweeps") };
    assert_eq!(listed(&low.dbzh.mapv(|dbz| (dbz * 1e3).round())), "[-inf, 0.0, 20000.0, 65534.0]");
    assert_eq!(listed(&high.dbzh), "[-inf, -31.5, 18.0, 95.5]");
    assert_eq!((&low.azimuths[..], &high.azimuths[..]), (&[135.0, 45.0][..], &[315.0, 45.0][..]));
    assert_eq!((low.first_gate, low.gate_length, read.minutes()), (1250.0, 500.0, vec![[2, 2]]));
    assert!((low.frequency.unwrap().0 - 9.398).abs() < 1e-3);
}

#[test]
fn the_phase_joins_from_its_own_file() {
    let files = [stored(VOLUME), stored(&replaced("\"dBZ\"", "\"uPhiDP\""))];
    let read = read(&[&files[0], &files[1]], RadarOptions::default()).unwrap();
    let phase = read.sweeps(0)[0].phidp.as_ref().unwrap();
    assert_eq!(listed(&phase.mapv(f32::round)), "[NaN, 0.0, 20.0, 66.0]");
}

#[test]
fn faults_are_named_and_damage_never_causes_a_panic() {
    for (old, new, cause) in [
        ("type=\"vol\"", "type=\"ele\"", "no sweep at constant elevation"),
        ("<lat>50</lat>", "", "position is missing"),
        ("</scan>", "", "damaged XML"),
        ("bins=\"2\"", "bins=\"3\"", "blob 4 does not hold 2 by 3 counts"),
        ("blobid=\"4\" rays=\"2\"", "blobid=\"4\" rays=\"99999999999\"", "too many grid cells"),
    ] {
        let refusal = refusal(&stored(&replaced(old, new)), RadarOptions::default());
        assert!(refusal.contains(cause), "{refusal}");
    }
    assert_survives_damage(&stored(VOLUME), RadarOptions::default());
}
