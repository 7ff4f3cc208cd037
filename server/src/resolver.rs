//! Host names in a binary that has glibc linked in.

#![expect(unsafe_code)]

use std::ffi::{c_char, c_int};

unsafe extern "C" {
    fn __nss_configure_lookup(database: *const c_char, services: *const c_char) -> c_int;
}

/// Any other source in /etc/nsswitch.conf is a plug-in, and one that was built for another glibc can
/// crash the process. These two are part of glibc itself.
pub(crate) fn use_built_in_sources() {
    // SAFETY: both strings are static and terminated, and no other thread has started yet.
    unsafe { __nss_configure_lookup(c"hosts".as_ptr(), c"files dns".as_ptr()) };
}
