//! Whether the rig has had all that the real drive has, so that a difference counts.

/// Two sides that have both stood for so long are as near as they will come.
const STEADY_MS: u64 = 1000;
/// After so long the comparison goes on in any case.
const LONGEST_MS: u64 = 30_000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct CatchUp {
    /// What the rig has missed.
    pub(super) cause: &'static str,
    since_ms: u64,
    moved_ms: u64,
    apart_ms: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(super) enum Following {
    #[default]
    Comparing,
    /// The rig may have missed something. It has, if the two sides part before this time.
    InDoubt {
        until_ms: u64,
        cause: &'static str,
    },
    CatchingUp(CatchUp),
}

/// What one sample shows of the two sides.
#[derive(Debug, Clone, Copy)]
pub(super) struct Agreement {
    pub(super) at_ms: u64,
    /// A quantity differs that did not in the sample before.
    pub(super) has_parted: bool,
    /// The state or a speed differs.
    pub(super) is_apart: bool,
    /// The state or a speed has changed on either side.
    pub(super) has_moved: bool,
}

impl Following {
    pub(super) fn catch_up(cause: &'static str, at_ms: u64) -> Self {
        Self::CatchingUp(CatchUp { cause, since_ms: at_ms, moved_ms: at_ms, apart_ms: at_ms })
    }

    pub(super) fn doubt(&mut self, until_ms: u64, cause: &'static str) {
        if !matches!(self, Self::CatchingUp(_)) {
            *self = Self::InDoubt { until_ms, cause };
        }
    }

    /// Returns what the rig has missed, if this sample does not count. Both sides have to agree for
    /// `window_ms`, since two ramps that only cross agree for a moment too.
    pub(super) fn excuse(&mut self, sample: Agreement, window_ms: u64) -> Option<&'static str> {
        let Agreement { at_ms, has_parted, is_apart, has_moved } = sample;
        match self {
            Self::Comparing => None,
            Self::InDoubt { until_ms, .. } if at_ms > *until_ms => {
                *self = Self::Comparing;
                None
            }
            &mut Self::InDoubt { cause, .. } => has_parted.then(|| {
                *self = Self::catch_up(cause, at_ms);
                cause
            }),
            Self::CatchingUp(catch_up) => {
                if is_apart {
                    catch_up.apart_ms = at_ms;
                }
                if has_moved {
                    catch_up.moved_ms = at_ms;
                }
                let is_over = at_ms > catch_up.apart_ms + 2 * window_ms
                    || at_ms > catch_up.moved_ms + STEADY_MS
                    || at_ms > catch_up.since_ms + LONGEST_MS;
                let cause = catch_up.cause;
                if is_over {
                    *self = Self::Comparing;
                }
                Some(cause)
            }
        }
    }
}
