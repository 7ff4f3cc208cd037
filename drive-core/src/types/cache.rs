//! Hints for the processor's cache. They change nothing but the speed.
//!
//! A thousand drives do not fit into the cache. When they take turns, one cycle each, a drive would
//! spend most of its cycle waiting for one piece of itself after the other.

const LINE_BYTES: usize = 64;
/// The crate's number for the nearest cache.
const NEAREST: i32 = 0;

/// Starts to fetch a value.
#[inline(always)]
pub fn fetch<T: ?Sized>(value: &T) {
    let (start, bytes) = (std::ptr::from_ref(value).cast::<u8>(), size_of_val(value));
    let lines = (0..bytes.div_ceil(LINE_BYTES)).map(|line| line * LINE_BYTES);
    for offset in lines.chain([bytes.saturating_sub(1)]) {
        branches::prefetch_read_data::<u8, NEAREST>(start.wrapping_add(offset));
    }
}

/// The same for its first bytes, where an `ArrayVec` has its length and its first item.
#[inline(always)]
pub(crate) fn fetch_start<T>(value: &T) {
    branches::prefetch_read_data::<T, NEAREST>(value);
}
