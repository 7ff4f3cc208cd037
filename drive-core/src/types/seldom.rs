//! State that most drives never use.

use std::ops::{Deref, DerefMut};

/// A value that takes no memory until it is first changed.
#[derive(Debug, Clone)]
pub(crate) struct Seldom<T>(Option<Box<T>>);

/// A type with one default value for all to read. [`share_default`] implements it.
pub(crate) trait SharedDefault: Default + 'static {
    fn shared() -> &'static Self;
}

macro_rules! share_default {
    ($type:ty) => {
        impl $crate::types::seldom::SharedDefault for $type {
            fn shared() -> &'static Self {
                static SHARED: std::sync::LazyLock<$type> =
                    std::sync::LazyLock::new(<$type>::default);
                &SHARED
            }
        }
    };
}
pub(crate) use share_default;

impl<T> Seldom<T> {
    /// The value, if it has ever been changed.
    #[inline]
    pub(crate) fn used(&self) -> Option<&T> {
        self.0.as_deref()
    }

    #[inline]
    pub(crate) fn used_mut(&mut self) -> Option<&mut T> {
        self.0.as_deref_mut()
    }
}

impl<T> Default for Seldom<T> {
    fn default() -> Self {
        Self(None)
    }
}

impl<T: SharedDefault> Deref for Seldom<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.used().unwrap_or_else(|| T::shared())
    }
}

impl<T: SharedDefault> DerefMut for Seldom<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.0.get_or_insert_default()
    }
}

impl<T: SharedDefault + PartialEq> PartialEq for Seldom<T> {
    fn eq(&self, other: &Self) -> bool {
        self.0.is_none() && other.0.is_none() || **self == **other
    }
}
