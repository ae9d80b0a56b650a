//! Wrong shapes and unchecked settings are refused with their reason.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::*;
use crate::links::{Baseline, Context, Retrieval, Retriever, State, wet_dry::Stft};
use crate::radar::{Attenuation, Surface, ZR};

const AXIS: Axis = Axis { start: Time(0), step: Duration::MINUTE, len: 9 };
const PLACE: LonLat = LonLat { lon: 7.0, lat: 50.0 };

#[track_caller]
fn refused<T>(reason: &str, call: impl FnOnce() -> T) {
    let panic = catch_unwind(AssertUnwindSafe(call)).err().expect("it must panic");
    assert!(panic.downcast_ref::<String>().is_some_and(|text| text.contains(reason)), "not for {reason}");
}

#[test]
fn links_refuse_what_does_not_match() {
    let up = Sublink { id: "up".into(), frequency: Ghz(23.0), polarization: Polarization::Vertical };
    let link = Link { id: "A".into(), sites: [PLACE; 2], length: Km(2.0), sublinks: vec![up; 2] };
    let mut retriever = Retriever::new(vec![link], Retrieval::default()).unwrap();
    let (loss, none) = (|rows| LinkSignal::Loss(Series::missing(AXIS, rows)), Context::default());
    let (rain, two) =
        (|signal, context| retriever.rain(signal, &context, AXIS.span()), Series::missing(AXIS, 2));
    let (min, max) = (Series::missing(Axis { start: Time(60), ..AXIS }, 2), Series::missing(AXIS, 2));
    assert_eq!(rain(loss(2), none).0.rate.sensors(), 1);
    refused("loss: its shape", || rain(loss(1), none));
    refused("rain: its shape", || rain(LinkSignal::Rain(two.clone()), none));
    refused("min: its time axis", || rain(LinkSignal::MinMax { min, max }, none));
    refused("radar:", || rain(loss(2), Context { radar: Some(&two), ..none }));
    refused("gauges:", || rain(loss(2), Context { gauges: Some((&[], &two)), ..none }));
    refused("withheld:", || rain(loss(2), Context { withheld: &[true; 2], ..none }));
    retriever.tuning_mut()[0].laws.pop();
    refused("A.laws:", || retriever.rain(loss(2), &none, AXIS.span()));
    refused("a state", || Baseline::default().level(&[50.0; 2], &[State::Dry], AXIS.step));
    refused("points:", || Stft { points: 2, ..Stft::default() }.classify(&[50.0], AXIS.step, Km(1.0)));
}

#[test]
fn radar_converts_a_sweep_and_refuses_what_does_not_match() {
    let plane = isohyet_sim::Plane { centre: PLACE };
    let scan = isohyet_sim::XBand { plane, range: 5e3, seed: 1 }
        .scan(&isohyet_sim::Storm::front(1, Time(0)), Time(0));
    let (sweep, auto, law) = (|| Sweep::from_inner(scan.clone()), Attenuation::default(), ZR::default());
    let (mut corrected, inner) = (auto.correct(sweep(), &[]), isohyet_radar::Attenuation::default());
    let json = serde_json::json!([auto, corrected.record]);
    assert_eq!(json, serde_json::json!([inner, inner.correct(scan.clone(), &[]).record]));
    refused("azimuths:", || auto.correct(Sweep { azimuths: vec![0.0], ..sweep() }, &[]));
    refused("phidp:", || auto.correct(Sweep { phidp: Some(Array2::zeros((1, 1))), ..sweep() }, &[]));
    refused("max_pia:", || Attenuation { max_pia: -1.0, ..auto.clone() }.correct(sweep(), &[]));
    refused("b:", || corrected.rates(&ZR::PowerLaw { a: 200.0, b: 0.0 }));
    let surface = Surface { quality: Array2::zeros((1, 1)), ..Surface::new(&corrected, &law) };
    refused("lattice", || surface.gains_from(&sweep()));
    corrected.pia = surface.quality;
    refused("keep its shape", || Surface::new(&corrected, &law));
}
