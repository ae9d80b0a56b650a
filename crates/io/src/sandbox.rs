//! Keeping input local, and the messages of the libraries that read it off standard error.
//!
//! The readers open only regular files, by absolute path and with drivers that name no further sources.
//! That alone stops the netCDF library. [`confine`] stops what a CRS or a driver may yet name.

use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};
use std::fs::File;
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;

use gdal::config::{set_config_option, set_error_handler};

use crate::{Result, container};

/// Opens a regular file or a member of an archive, and nothing else.
pub(crate) fn open(path: &Path) -> Result<File> {
    container::file(path)
}

thread_local!(static GUARDED: Cell<bool> = const { Cell::new(false) });

/// Runs calls into the netcdf crate, which unwraps the errors of a damaged header. None if it does.
pub(crate) fn guarded<T>(calls: impl FnOnce() -> T) -> Option<T> {
    GUARDED.set(true);
    let result = panic::catch_unwind(AssertUnwindSafe(calls));
    GUARDED.set(false);
    result.ok()
}

/// Sets a panic hook that keeps quiet about the panics which damaged files cause and readers turn into errors.
/// It is for a program to call.
pub fn quieten_caught_panics() {
    let report = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        if !GUARDED.get() {
            report(panic);
        }
    }));
}

/// GDAL's result of a request; only ever handled through a pointer, and begins with a status.
#[repr(C)]
struct HttpResult {
    status: c_int,
}

type Fetch = extern "C" fn(
    *const c_char,
    *mut c_void,
    *mut c_void,
    *mut c_void,
    *mut c_void,
    *mut c_void,
    *mut c_void,
) -> *mut HttpResult;

/// Forbids GDAL and PROJ the network for the rest of the process, whatever the environment says, and keeps
/// their messages off standard error: a failure comes back as an error that names its file.
#[expect(unsafe_code, reason = "the gdal crate wraps neither switch")]
pub fn confine() {
    unsafe extern "C" {
        fn CPLHTTPSetFetchCallback(fetch: Fetch, data: *mut c_void);
    }
    extern "C" fn refuse(
        _: *const c_char,
        _: *mut c_void,
        _: *mut c_void,
        _: *mut c_void,
        _: *mut c_void,
        _: *mut c_void,
        _: *mut c_void,
    ) -> *mut HttpResult {
        /// More than GDAL's whole structure takes. Zeroed, its pointers are null and its counts zero.
        const BYTES: usize = 256;
        // SAFETY: `CPLCalloc` aborts rather than return null, and GDAL frees the result with its own allocator.
        unsafe {
            let result = gdal_sys::CPLCalloc(1, BYTES).cast::<HttpResult>();
            (*result).status = 1;
            result
        }
    }
    set_error_handler(|_, _, message| tracing::debug!("GDAL: {message}"));
    // The virtual file systems for URLs and object stores open only names that pass these.
    for key in ["CPL_VSIL_CURL_ALLOWED_FILENAME", "CPL_VSIL_CURL_ALLOWED_EXTENSIONS"] {
        set_config_option(key, "\u{1}").expect("neither key nor value holds a NUL");
    }
    // SAFETY: both calls only store their arguments, and `refuse` has the signature of `CPLHTTPFetchCallbackFunc`.
    unsafe {
        gdal_sys::OSRSetPROJEnableNetwork(0);
        CPLHTTPSetFetchCallback(refuse, std::ptr::null_mut());
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::net::TcpListener;
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    #[test]
    fn gdal_reaches_a_server_until_it_is_confined() {
        let (listener, calls) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::new(AtomicUsize::new(0)));
        let (address, counted) = (listener.local_addr().unwrap(), calls.clone());
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                counted.fetch_add(1, Ordering::SeqCst);
                let _ = stream.read(&mut [0; 4096]);
                let _ = stream
                    .write_all(b"HTTP/1.1 404 Not Found\r\nContent-Length: 0\r\nConnection: close\r\n\r\n");
            }
        });
        // An empty proxy overrides that of the environment, so the listener is the only peer.
        set_config_option("GDAL_HTTP_PROXY", "").unwrap();
        let reaches = |name: &str| {
            ["", "/vsicurl/", "/vsicurl_streaming/"].map(|prefix| {
                let before = calls.load(Ordering::SeqCst);
                assert!(gdal::Dataset::open(format!("{prefix}http://{address}/{name}/rain.tif")).is_err());
                calls.load(Ordering::SeqCst) > before
            })
        };
        assert_eq!(reaches("before"), [true; 3]);
        confine();
        assert_eq!(reaches("after"), [false; 3]);
    }
}
