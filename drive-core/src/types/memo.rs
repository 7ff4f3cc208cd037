//! Results that are needed in every cycle, and change far less often.

use std::fmt::Debug;

/// The last result of a function, with all that it depends on as its key.
#[derive(Debug, Clone)]
pub(crate) struct Memo<K, V>(Option<(K, V)>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(None)
    }
}

impl<K: PartialEq, V: Copy + PartialEq + Debug> Memo<K, V> {
    /// Returns the result for this key. A debug build always calls `work` too, so that the tests
    /// find a key that leaves something out.
    #[inline(always)]
    pub(crate) fn get(&mut self, key: K, work: impl FnOnce() -> V) -> V {
        match &self.0 {
            Some((known, value)) if *known == key => {
                debug_assert_eq!(*value, work());
                *value
            }
            _ => self.renew(key, work),
        }
    }

    #[cold]
    fn renew(&mut self, key: K, work: impl FnOnce() -> V) -> V {
        self.0.insert((key, work())).1
    }
}
