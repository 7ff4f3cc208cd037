//! A rig of virtual SEW drives as a library: no sockets, no wall clock, the same run every time.
//!
//! ```
//! use vdrive_sim::{Rig, Value};
//!
//! let rig = Rig::from_toml(
//!     r#"
//!     [[drive]]
//!     name = "axis1"
//!     model = "movidrive-b"
//!     inputs = { DI00 = 1, DI01 = 1, DI03 = 1 }
//!     "#,
//! )?;
//! rig.set(&[("axis1.DI05", 1.into())])?; // fixed setpoint n12, 750 rpm
//! rig.step(500);
//! assert_eq!(rig.get(&["axis1.speed"])?.values, [Value::Number(750.0)]);
//!
//! rig.save("running")?;
//! rig.inject("axis1 jam after 100ms")?;
//! rig.step_until("axis1.fault == 8", 2000)?; // speed monitoring
//! rig.restore("running")?;
//! assert_eq!((rig.time_ms(), rig.status_of("axis1")?.fault), (500, 0));
//! # Ok::<(), vdrive_sim::Error>(())
//! ```

mod cell;
mod condition;
mod file;
mod injection;
mod journal;
mod machine;
mod module;
mod recording;
mod rig;
mod scenario;
mod signal;
mod standalone;
mod stored;
mod time;
mod traffic;

pub use condition::Condition;
pub use file::RigFile;
pub use injection::Injection;
pub use journal::Event;
pub use recording::Replay;
pub use rig::{Coverage, Decoded, DriveStatus, LineId, ModbusId, Rig, Sample, SbusId, Selection};
pub use scenario::{Outcome, Scenario};
pub use traffic::{Message, Tap, Traffic};
pub use vdrive_bus::{can, modbus, rs485};
pub use vdrive_core::signal::Value;
pub use vdrive_core::why::Reason;

/// The source files of an IPOSplus program, for [`Rig::load_program`].
pub mod ipos {
    pub use vdrive_ipos::{Bundle, Disk, Files, Project};
}

/// What the daemon needs to serve a rig. Not for other programs: it changes with the daemon.
#[doc(hidden)]
pub mod host {
    pub use crate::machine::{Axis, AxisSwitch};
    pub use vdrive_core::ports::modbus::MAX_CONNECTIONS;

    pub use vdrive_ipos::Build;

    pub use crate::cell::Served;
    pub use crate::file::{Endpoint, Port, Role};
    pub use crate::recording::is_recording;
    pub use crate::rig::inspect;
    pub use crate::rig::traffic_line;
    pub use crate::standalone::{StandaloneDrive, build};
    pub use crate::stored::StateStore;
    pub use crate::time::{milliseconds, seconds};
}

/// Why a call failed. The text names the cause and, where one is known, the cure.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A rig file or a program is wrong. The text quotes each faulty line.
    #[error("{0}")]
    File(String),
    /// There is no such drive, bus or signal.
    #[error("{0}")]
    Unknown(String),
    /// A signal does not take that value, or not now.
    #[error("{0}")]
    Refused(String),
    /// A condition or an injection is written wrongly.
    #[error("{0}")]
    Invalid(String),
    /// A condition did not hold in time, or a replay departs from its recording.
    #[error("{0}")]
    Unmet(String),
}
