//! Quicker forms of `f64`'s functions, for what runs in every cycle.

/// `min` and `max` for a value that is known not to be NaN, which makes each a single instruction.
pub trait Bounded {
    fn at_most(self, limit: f64) -> f64;

    fn at_least(self, limit: f64) -> f64;
}

impl Bounded for f64 {
    #[inline]
    fn at_most(self, limit: f64) -> f64 {
        if limit < self { limit } else { self }
    }

    #[inline]
    fn at_least(self, limit: f64) -> f64 {
        if limit > self { limit } else { self }
    }
}

/// Gives the same bits as `f64::round`, which on plain x86-64 is a slow call into the maths
/// library.
#[inline]
pub fn round(value: f64) -> f64 {
    /// Every `f64` from this size on is a whole number.
    const WHOLE: f64 = (1u64 << 52) as f64;
    let size = value.abs();
    if size >= WHOLE {
        return value;
    }
    // The sum has no bits for a fraction, so adding rounds. It rounds a half to even, which may be
    // down.
    let nearest = (size + WHOLE) - WHOLE;
    (if size - nearest == 0.5 { nearest + 1.0 } else { nearest }).copysign(value)
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_is_the_rounding_of_the_standard_library() {
        let powers = (-60..70).map(|exponent| 2f64.powi(exponent));
        let halves = powers.flat_map(|power| [0.0, 0.5, 1.5, -0.5].map(|more| power + more));
        let values = halves.chain([0.0, f64::MAX, f64::INFINITY]);
        for value in values.flat_map(|it| [it.next_down(), it, it.next_up()]) {
            for value in [value, -value] {
                assert_eq!(super::round(value).to_bits(), value.round().to_bits(), "{value}");
            }
        }
        assert!(super::round(f64::NAN).is_nan());
    }
}
