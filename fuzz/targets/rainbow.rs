//! Any bytes as a Rainbow 5 volume.

#![no_main]

use isohyet_io::radar::rainbow::Document;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Ok(document) = Document::parse(bytes) else { return };
    for outline in document.volume().map(|volume| volume.sweeps).unwrap_or_default() {
        // What is read is what the header announced.
        for sweep in document.sweeps("dBZ", &[outline.index]).unwrap_or_default() {
            assert_eq!((sweep.time, sweep.elevation), (outline.time, outline.elevation));
        }
    }
});
