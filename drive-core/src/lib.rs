//! One virtual drive, stepped a millisecond at a time.
//!
//! A [`Drive`] is plain data. It knows no other drive, no file and no clock, a cycle allocates
//! next to nothing, and its arithmetic is limited to the operations that IEEE 754 fixes exactly.

mod access;
mod analog;

mod backlog;
mod cache;
mod control;
mod display;
mod drive;
mod encoders;
mod event;
mod faults;
pub mod injected;
mod keypad;

mod master;
mod memo;
mod model;
mod monitors;
mod motion;
mod movimot;
mod mqx;
mod outside_write;
mod parameters;
mod pid;
pub mod ports;
mod positioning;
mod process_data;
pub mod program;
pub mod signal;
mod status;
pub mod stored;
mod supervision;
mod terminals;
mod variables;
pub mod view;
pub mod why;

pub use cache::fetch as prefetch;
pub use control::{Power, State};
pub use drive::Drive;
pub use encoders::MotorEncoder;
pub use event::{Event, EventKind};
pub use faults::fault_name;
pub use keypad::KeypadCopy;

pub use model::{Card, LoadEncoder, Model, Rs485Role, Setup, WordLayout};
pub use motion::MotorData;
pub use positioning::following::{Coupling, Curve};
pub use process_data::Bus;
