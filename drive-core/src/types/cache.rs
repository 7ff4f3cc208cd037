//! Prefetch hints for the processor's cache. They change nothing but the speed.
//!
//! A thousand drives do not fit into the cache. When they take turns, one cycle each, a drive would
//! spend most of its cycle waiting for memory.

const LINE_BYTES: usize = 64;
/// The number by which the crate `branches` names the level 1 cache.
const NEAREST: i32 = 0;

/// Starts to load a value into the cache.
#[inline(always)]
pub fn fetch<T: ?Sized>(value: &T) {
    let (start, bytes) = (std::ptr::from_ref(value).cast::<u8>(), size_of_val(value));
    let lines = (0..bytes.div_ceil(LINE_BYTES)).map(|line| line * LINE_BYTES);
    for offset in lines.chain([bytes.saturating_sub(1)]) {
        branches::prefetch_read_data::<u8, NEAREST>(start.wrapping_add(offset));
    }
}

/// Starts to load only the first bytes of a value, where an `ArrayVec` has its length and its first
/// item.
#[inline(always)]
pub(crate) fn fetch_start<T>(value: &T) {
    branches::prefetch_read_data::<T, NEAREST>(value);
}
