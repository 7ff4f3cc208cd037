//! One virtual drive, stepped a millisecond at a time.
//!
//! A [`Drive`] is plain data. It knows no other drive, no file and no clock, a cycle allocates
//! next to nothing, and its arithmetic is limited to the operations that IEEE 754 fixes exactly.
//!
//! This crate is internal to vdrive, and promises nothing from one release to the next.
//! Only the documented items of `vdrive-sim` are promised.
//!
//! Comments cite these SEW documents, and say "assumed" where none of them decides
//! (`docs/fidelity.md` lists those cases):
//!
//! - the IPOSplus manual, 11645415, by section;
//! - the Serial Communication manual, 10531610, by page;
//! - the Fieldbus Unit Profile manual, 11264926, by page;
//! - the online manuals of the MOVITRAC B, 31960413, and of the MOVIMOT, 33953953;
//! - the operating instructions of the MOVIMOT MM..C.

// The layers, from the bottom up. Each imports only from those before it.
mod types;

mod parameters;

mod codes;

mod model;

mod parts;

mod services;

mod host;

mod drive;

pub mod signal;

pub mod parameter_list;
pub mod stored;
pub mod view;
pub mod why;

pub use codes::bus_table::fieldbus_keys;
pub use codes::event::{Event, EventKind};
pub use codes::fault::fault_name;
pub use drive::{Drive, injected, ports, program};
pub use model::{
    Card, Coupling, Curve, DcLinkData, LoadEncoder, Model, MotorData, MotorEncoder, Rs485Role,
    Setup, WordLayout,
};
pub use services::keypad::KeypadCopy;
pub use types::bus::Bus;
pub use types::power::Power;
pub use types::state::State;
