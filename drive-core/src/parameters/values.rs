//! The raw values of all parameters, by their slots.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::definition::SLOTS;

const PAGE: usize = 32;
const SHARED_PAGES: usize = SLOTS.div_ceil(PAGE) - 1;

/// The first page, which has the rows that every cycle reads, is the drive's own. A copy shares each
/// of the others until it changes it, since most parameters keep their factory values.
#[derive(Debug, Clone, Default)]
#[repr(C)]
pub(super) struct Values {
    first: [i32; PAGE],
    others: [Arc<[i32; PAGE]>; SHARED_PAGES],
}

impl Values {
    /// Gives up its own copy of each page that `other` has too.
    pub(super) fn share_pages(&mut self, other: &Self) {
        for (own, other) in self.others.iter_mut().zip(&other.others) {
            if own == other {
                *own = other.clone();
            }
        }
    }
}

impl Index<usize> for Values {
    type Output = i32;

    #[inline(always)]
    fn index(&self, slot: usize) -> &i32 {
        if slot < PAGE { &self.first[slot] } else { &self.others[slot / PAGE - 1][slot % PAGE] }
    }
}

impl IndexMut<usize> for Values {
    fn index_mut(&mut self, slot: usize) -> &mut i32 {
        if slot < PAGE {
            &mut self.first[slot]
        } else {
            &mut Arc::make_mut(&mut self.others[slot / PAGE - 1])[slot % PAGE]
        }
    }
}
