//! Plain types and helpers, which know nothing of parameters.

pub(crate) mod bus;
pub(crate) mod power;
pub(crate) mod reason;
pub(crate) mod seldom;
pub(crate) mod state;
pub(crate) mod thousandths;
