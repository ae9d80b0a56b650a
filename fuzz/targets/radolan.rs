//! Any bytes as the header of a RADOLAN file.

#![no_main]

use isohyet_io::radar::radolan::Header;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(header) = Header::parse(bytes) {
        // The cells that follow have no say in it.
        assert_eq!(Header::parse(&[bytes, b"INT   5GP1100x 900\x03"].concat()), Ok(header));
    }
});
