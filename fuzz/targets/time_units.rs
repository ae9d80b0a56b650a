//! Units of time and of rain, from any text.

#![no_main]

use isohyet_conventions::cf::TimeUnits;
use isohyet_conventions::units::RainUnit;

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Ok(units) = text.parse::<TimeUnits>() {
        let values = [f64::MIN, -1e9, -1.0, 0.0, 0.5, 1e6, 1e18, f64::INFINITY];
        let times: Vec<_> = values.into_iter().filter_map(|value| units.time(value)).collect();
        assert!(times.is_sorted());
        assert!(times.iter().all(|time| time.to_string().parse() == Ok(*time)));
        assert_eq!(units.time(f64::NAN), None);
    }
    if let Ok(unit) = text.parse::<RainUnit>() {
        // A configuration is written into each product, and must read back the same.
        assert_eq!(unit.to_string().parse(), Ok(unit));
    }
});
