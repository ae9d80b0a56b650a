//! Formats that are not read, told by their first bytes, so that a sound file is not called damaged.

use std::path::Path;

use crate::{Error, container};

const XRADAR: &str = "convert it to ODIM_H5 or CfRadial with xradar";
const PYART: &str = "convert it to CfRadial with Py-ART";
const UNPACK: &str = "unpack it first, or pack it with gzip, bzip2, tar or zip";
const EXPORT: &str = "ask for the data as CSV or NetCDF";

/// The name of the format that begins with `start`, and the way in.
fn identify(start: &[u8]) -> Option<(&'static str, &'static str)> {
    let at = |offset: usize, mark: &[u8]| start.get(offset..).is_some_and(|rest| rest.starts_with(mark));
    let any = |marks: &[&[u8]]| marks.iter().any(|mark| at(0, mark));
    // A bulletin of the WMO has some lines of address before its message.
    let early = |mark: &[u8]| (0..64).any(|offset| at(offset, mark));
    let is_binary = start.contains(&0);
    Some(match start {
        // The structure `product_hdr` is number 27, and `product_configuration` follows it.
        [27, 0, ..] if at(12, &[26, 0]) => ("IRIS (Sigmet)", XRADAR),
        _ if any(&[b"AR2V", b"ARCHIVE2"]) => ("NEXRAD Level II", XRADAR),
        _ if is_binary && early(b"SDUS") => ("NEXRAD Level III", PYART),
        _ if is_binary && [0, 2, 4].iter().any(|&offset| at(offset, b"UF")) => {
            ("Universal Format (UF)", XRADAR)
        }
        // The size of the header, and the version of the format.
        [80 | 156, 0, 3 | 10 | 103, 0, ..] => ("Furuno", XRADAR),
        // A Fortran record of 512 bytes that begins with the year.
        [0, 0, 2, 0, 7 | 8, ..] => ("Nimrod", "convert it to NetCDF with Iris; xradar does not read it"),
        _ if any(&[b"MRV\0", b"EDHL", b"product=", b"PRODUCT="]) => (
            "Metranet",
            "convert it to ODIM_H5 or CfRadial with MeteoSwiss's Py-ART; xradar does not read it",
        ),
        _ if is_binary && any(&[b"SSWB", b"VOLD", b"COMM"]) => {
            ("DORADE", "convert it to CfRadial with LROSE")
        }
        _ if at(0, b"<product ") => {
            ("a product of Rainbow 5", "give the volumes (.vol, .azi) that it was made from")
        }
        _ if at(0, b"\0\0\x03\xf8\0\0\x37\x3e") => ("MDV", PYART),
        _ if is_binary && early(b"BUFR") => ("BUFR", "ask for ODIM_H5 or NetCDF, or decode it with ecCodes"),
        _ if is_binary && early(b"GRIB") => ("GRIB of this kind", "convert it to NetCDF with ecCodes or CDO"),
        _ if at(0, b"\x0e\x03\x13\x01") => ("HDF4", "convert it to NetCDF"),
        _ if at(0, b"7z\xbc\xaf\x27\x1c") => ("7z", UNPACK),
        _ if at(0, b"Rar!\x1a\x07") => ("RAR", UNPACK),
        _ if at(0, b"\xfd7zXZ\0") => ("xz", UNPACK),
        _ if at(0, b"\x28\xb5\x2f\xfd") => ("Zstandard", UNPACK),
        _ if at(0, b"\x1f\x9d") => ("Unix compress (.Z)", UNPACK),
        _ if at(0, b"%PDF-") => ("PDF", EXPORT),
        _ if any(&[b"GIF87a", b"GIF89a"]) => ("GIF", EXPORT),
        _ if at(0, b"\xff\xd8\xff") => ("JPEG", EXPORT),
        _ if at(0, b"SQLite format 3") => ("SQLite", EXPORT),
        _ if at(0, b"MATLAB ") && early(b"MAT-file") => ("MATLAB", EXPORT),
        _ => return None,
    })
}

/// The name of the format of an input that could not be opened, if it is one of these; else `error`.
pub(crate) fn explain(name: &Path, error: Error) -> Error {
    let format = container::first_bytes(name).ok().and_then(|start| identify(&start));
    match (error, format) {
        (Error::Unreadable { .. }, Some((format, advice))) => {
            Error::unreadable(name, format!("its format is {format}, which is not read; {advice}"))
        }
        (error, _) => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formats_are_told_by_their_first_bytes_and_text_is_none_of_them() {
        for (start, format) in [
            (&b"\x1b\0\x08\0\0\x18\0\0\0\0\0\0\x1a\0"[..], "IRIS"),
            (b"AR2V0006.501\0\0", "NEXRAD Level II"),
            (b"\x01\r\r\n123 \r\r\nSDUS54 KBMX\0", "NEXRAD Level III"),
            (b"\0\0\x41\0UF\x20\x80", "Universal"),
            (b"\x9c\0\x0a\0\xe5\x07", "Furuno"),
            (b"\0\0\x02\0\x07\xe4\0\x01", "Nimrod"),
            (b"PAAB01 LFPW 010000\r\r\nBUFR\0\x01", "BUFR"),
            (b"%PDF-1.7", "PDF"),
        ] {
            assert!(identify(start).unwrap().0.starts_with(format), "{format}");
        }
        for text in ["UF,time,rain\n", "COMMUNE;GRIB;BUFR\n", "product,time\n"] {
            assert_eq!(identify(text.as_bytes()), None);
        }
    }
}
