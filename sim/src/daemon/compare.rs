//! A rig against a capture of a machine's buses.

pub use crate::compare::{
    ASSUMPTIONS, Assumption, Bucket, Curve, Difference, DriveReport, Kind, Moment, Options, Report,
    Shape, Tolerances, card_hints, compare, state_text,
};
