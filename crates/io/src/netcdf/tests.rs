use std::fs;
use std::path::Path;

use isohyet_conventions::cf::Stamp;
use isohyet_core::{Span, Time};
use ndarray::{Array3, s};
use netcdf::{AttributeValue, NcTypeDescriptor};

use std::sync::Arc;

use super::*;

/// Writes `stored` with `attributes` and reads it back, with None for missing.
fn unpacked<T: NcTypeDescriptor>(stored: &[T], attributes: &[(&str, AttributeValue)]) -> Vec<Option<f32>> {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let mut file = netcdf::create(&path).unwrap();
    file.add_dimension("n", stored.len() + 1).unwrap();
    let mut variable = file.add_variable::<T>("v", &["n"]).unwrap();
    for (name, value) in attributes {
        variable.put_attribute(name, value.clone()).unwrap();
    }
    variable.put_values(stored, 0..stored.len()).unwrap();
    drop(file);
    let dataset = open(&path, Arc::default()).unwrap();
    let values = dataset.read_f64(dataset.variable("V").unwrap()).unwrap();
    values.iter().map(|&value| (!value.is_nan()).then_some(value as f32)).collect()
}

#[test]
fn packing_and_every_mark_of_missing_are_applied() {
    let scale = ("scale_factor", 0.1f32.into());
    let marks = [scale.clone(), ("add_offset", 1.0.into()), ("missing_value", vec![-1i16, -2].into())];
    assert_eq!(unpacked(&[25i16, -1, -2], &marks), [Some(3.5), None, None, None]);
    assert_eq!(
        unpacked(&[-999i16, 5], &[scale.clone(), ("missing_value", (-99.9).into())]),
        [None, Some(0.5), None]
    );
    assert_eq!(unpacked(&[-99.9f32, 5.0], &[("missing_value", "-99.9".into())]), [None, Some(5.0), None]);
    assert_eq!(
        unpacked(&[11i32, 10], &[scale, ("valid_range", vec![0, 10].into())]),
        [None, Some(1.0), None]
    );
    let unsigned = [("_Unsigned", "true".into()), ("_FillValue", (-1i8).into())];
    assert_eq!(unpacked(&[-2i8, -1], &unsigned), [Some(254.0), None, None]);
    assert_eq!(unpacked(&[f64::INFINITY], &[]), [None, None]);
}

/// A variable whose chunks do not divide it, of which the last row of chunks is never written.
fn chunked(path: &Path, shuffle: bool) -> Array3<f32> {
    let mut file = netcdf::create(path).unwrap();
    for (name, len) in [("a", 7), ("b", 50), ("c", 70)] {
        file.add_dimension(name, len).unwrap();
    }
    let mut variable = file.add_variable::<i32>("v", &["a", "b", "c"]).unwrap();
    variable.set_chunking(&[3, 20, 32]).unwrap();
    variable.set_compression(1, shuffle).unwrap();
    let stored: Vec<i32> = (0..6 * 50 * 70).map(|index| index * 7919 % 100_003).collect();
    variable.put_values(&stored, [0..6, 0..50, 0..70]).unwrap();
    Array3::from_shape_fn((7, 50, 70), |(a, b, c)| {
        stored.get((a * 50 + b) * 70 + c).map_or(-1.0, |&n| n as f32)
    })
}

#[test]
fn chunks_read_directly_equal_what_was_written() {
    for shuffle in [false, true] {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let (written, cache) = (chunked(&path, shuffle), Arc::new(Cache::default()));
        let dataset = open(&path, cache.clone()).unwrap();
        for [a, b, c] in
            [[0..7, 0..50, 0..70], [2..7, 19..41, 31..66], [1..2, 39..50, 5..70], [3..3, 0..1, 0..1]]
        {
            let read = dataset.read(&dataset.variables()[0], &[a.clone(), b.clone(), c.clone()]).unwrap();
            assert_eq!(
                read.mapv(|v| if v.is_nan() { -1.0 } else { v }),
                written.slice(s![a, b, c]).into_dyn()
            );
        }
        assert_ne!(format!("{cache:?}"), "Cache(0 bytes)", "the direct path was not taken");
    }
}

#[test]
fn a_damaged_chunk_is_an_error() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    chunked(&path, true);
    let mut bytes = fs::read(&path).unwrap();
    let middle = bytes.len() * 3 / 4;
    bytes[middle..middle + 64].fill(0x55);
    fs::write(&path, bytes).unwrap();
    let dataset = open(&path, Arc::default()).unwrap();
    let variable = &dataset.variables()[0];
    assert!(dataset.read_f64(variable).unwrap_err().to_string().contains("variable `v`: "));
    let whole = Vec::from_iter(variable.shape().into_iter().map(|len| 0..len));
    let error = dataset.read(variable, &whole).unwrap_err().to_string();
    assert!(error.contains("variable `v`: the chunk at") && error.contains("damaged"), "{error}");
}

#[test]
fn a_truncated_classic_file_is_not_read_as_zeros() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let mut file = netcdf::create_with(&path, netcdf::Options::empty()).unwrap();
    file.add_dimension("n", 100).unwrap();
    file.add_attribute("title", "rain").unwrap();
    file.add_variable::<f32>("rain", &["n"]).unwrap().put_attribute("units", "mm").unwrap();
    file.enddef().unwrap();
    file.variable_mut("rain").unwrap().put_values(&[1f32; 100], ..).unwrap();
    drop(file);
    assert!(open(&path, Arc::default()).is_ok());
    let bytes = fs::read(&path).unwrap();
    fs::write(&path, &bytes[..bytes.len() - 4]).unwrap();
    assert!(open(&path, Arc::default()).err().unwrap().to_string().contains("truncated"));
}

#[test]
fn bounds_take_the_units_of_their_coordinate() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let mut file = netcdf::create(&path).unwrap();
    file.add_dimension("t", 3).unwrap();
    file.add_dimension("nv", 2).unwrap();
    let mut time = file.add_variable::<i32>("t", &["t"]).unwrap();
    time.put_attribute("units", "minutes since 1970-01-01").unwrap();
    time.put_attribute("bounds", "edges").unwrap();
    time.put_values(&[1, 2], 0..2).unwrap();
    file.add_variable::<i32>("edges", &["t", "nv"]).unwrap().put_values(&[1, 2, 2, 4], [0..2, 0..2]).unwrap();
    drop(file);
    let dataset = open(&path, Arc::default()).unwrap();
    let stamps = dataset.stamps(dataset.time_of(dataset.variable("edges").unwrap()).unwrap()).unwrap();
    let stamp =
        |start, end| Some(Stamp { time: Time(start), bounds: Some(Span::new(Time(start), Time(end))) });
    assert_eq!(stamps, [stamp(60, 120), stamp(120, 240), None]);
}

#[test]
fn damaged_references_to_strings_and_a_damaged_list_of_variables_are_errors() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let mut file = netcdf::create(&path).unwrap();
    file.add_dimension("n", 3).unwrap();
    let mut ids = file.add_string_variable("id", &["n"]).unwrap();
    ids.put_string("first", 0).unwrap();
    ids.put_string("", 2).unwrap();
    // So many that their list moves out of the header.
    (0..12).for_each(|number| _ = file.add_variable::<f32>(&format!("filler_{number}"), &["n"]).unwrap());
    drop(file);
    let whole = fs::read(&path).unwrap();
    let references = hdf5::File::open(&path).unwrap().dataset("id").unwrap().offset().unwrap() as usize;
    let read = |flipped: Option<usize>| {
        let (mut bytes, copy) = (whole.clone(), tempfile::NamedTempFile::new().unwrap());
        flipped.into_iter().for_each(|at| bytes[at] ^= 0x40);
        fs::write(&copy, bytes).unwrap();
        let dataset = open(copy.path(), Arc::default())?;
        dataset.read_text(dataset.variable("id").unwrap()).map(Vec::from_iter)
    };
    assert_eq!(read(None).unwrap(), ["first", "", ""]);
    for in_length_address_or_number in [0, 5, 11, 12, 15] {
        let error = read(Some(references + in_length_address_or_number)).unwrap_err();
        assert!(error.to_string().contains("its strings are damaged"), "{error}");
    }
    let name = whole.windows(9).position(|bytes| bytes == b"filler_11").unwrap();
    assert!(read(Some(name)).unwrap_err().to_string().contains("list of variables is damaged"));
}

#[test]
fn readers_of_one_file_with_strings_may_come_and_go_in_any_order() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    let write = |name: &str| {
        let mut file = netcdf::create(&path).unwrap();
        file.add_dimension("n", 1).unwrap();
        file.add_string_variable("name", &["n"]).unwrap().put_string(name, 0).unwrap();
    };
    // The second name shows that the file was closed after its last reader.
    for name in ["Bonn", "Jülich"] {
        write(name);
        let mut readers = std::collections::VecDeque::new();
        for _ in 0..50 {
            let reader = open(&path, Arc::default()).unwrap();
            assert_eq!(reader.read_text(reader.variable("name").unwrap()).unwrap()[0], name);
            readers.push_back(reader);
            readers.drain(..readers.len().saturating_sub(2));
        }
    }
}
