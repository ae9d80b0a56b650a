//! Building an HDF5 file in memory.
//!
//! The library cannot close a file that it failed to write, so on a full disk it would leak or crash.
//! It only ever sees memory, and the bytes are written like any others.
#![expect(unsafe_code, reason = "the hdf5 crate wraps neither file images, direct chunks nor C strings")]

use std::ffi::CString;
use std::ptr::null_mut;
use std::sync::atomic::{AtomicU64, Ordering};

use hdf5::sync::sync;
use hdf5::{Dataset, Dataspace, File, Group, H5Type, Location, h5check};
use hdf5_sys::h5p::H5P_DEFAULT;
use hdf5_sys::{h5a, h5d, h5f, h5t};
use isohyet_conventions::Fallible;
use libdeflater::{CompressionLvl, Compressor};

/// Higher levels take several times as long on rain fields, for a tenth of the size.
const DEFLATE_LEVEL: u8 = 2;

pub(super) fn create() -> Fallible<File> {
    // The library takes two open files of one name for the same file.
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let name = format!("/dev/null/{}", COUNT.fetch_add(1, Ordering::Relaxed));
    Ok(File::with_options().with_fapl(|access| access.core_filebacked(false)).create(name)?)
}

pub(super) fn into_bytes(file: File) -> Fallible<Vec<u8>> {
    file.flush()?;
    sync(|| {
        // SAFETY: the lock is held; a null buffer only asks for the size.
        let size = h5check(unsafe { h5f::H5Fget_file_image(file.id(), null_mut(), 0) })?;
        let mut bytes = vec![0u8; size as usize];
        // SAFETY: the lock is held, and the buffer has the length that is passed.
        h5check(unsafe { h5f::H5Fget_file_image(file.id(), bytes.as_mut_ptr().cast(), bytes.len()) })?;
        Ok(bytes)
    })
}

/// Adds attributes of one number each.
pub(super) fn numbers<T: H5Type>(object: &Location, attributes: &[(&str, T)]) -> Fallible<()> {
    attributes
        .iter()
        .try_for_each(|(name, value)| Ok(object.new_attr::<T>().create(*name)?.write_scalar(value)?))
}

/// Adds strings as ODIM demands them: of fixed length and ended by a null.
pub(super) fn texts(object: &Location, attributes: &[(&str, &str)]) -> Fallible<()> {
    let scalar = Dataspace::try_new(())?;
    for &(name, text) in attributes {
        let (name, text) = (CString::new(name)?, CString::new(text)?);
        // SAFETY: the lock is held, the type has the size of `text` with its null, and both new ids are
        // closed. A call on an id that could not be made fails, and so then does the write.
        let status = sync(|| unsafe {
            let kind = h5t::H5Tcopy(*h5t::H5T_C_S1);
            h5t::H5Tset_size(kind, text.as_bytes_with_nul().len());
            let attribute =
                h5a::H5Acreate2(object.id(), name.as_ptr(), kind, scalar.id(), H5P_DEFAULT, H5P_DEFAULT);
            let status = h5a::H5Awrite(attribute, kind, text.as_ptr().cast());
            h5a::H5Aclose(attribute);
            h5t::H5Tclose(kind);
            status
        });
        if status < 0 {
            return Err(format!("the attribute {name:?} was not stored").into());
        }
    }
    Ok(())
}

/// Adds the dataset `data` as one chunk, deflated off the library's lock. `bytes` are its native `T`s.
pub(super) fn data<T: H5Type>(group: &Group, shape: (usize, usize), bytes: &[u8]) -> Fallible<Dataset> {
    let level = CompressionLvl::new(DEFLATE_LEVEL.into()).map_err(|_| "no such level of compression")?;
    let mut compressor = Compressor::new(level);
    let mut chunk = vec![0; compressor.zlib_compress_bound(bytes.len())];
    let size = compressor.zlib_compress(bytes, &mut chunk)?;
    let dataset = group.new_dataset::<T>().chunk(shape).deflate(DEFLATE_LEVEL).shape(shape).create("data")?;
    let (origin, chunk) = ([0, 0], chunk.as_ptr().cast());
    sync(|| {
        // SAFETY: the lock is held, `origin` has the dataset's rank, and `chunk` points to `size` live bytes.
        h5check(unsafe { h5d::H5Dwrite_chunk(dataset.id(), H5P_DEFAULT, 0, origin.as_ptr(), size, chunk) })
    })?;
    Ok(dataset)
}
