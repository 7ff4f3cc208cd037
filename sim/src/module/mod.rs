//! The ready positioning programs, with the parameters that they need.

mod fields;
mod scale;
mod why;
mod words;

use vdrive_core::signal::Signal;
use vdrive_core::{Bus, Drive, Model};
use vdrive_ipos::{Build, Bundle, Project};

pub(crate) use fields::unit_of;
pub(crate) use scale::{Joined, join_halves};

/// A ready program goes so many counts from 0 at most.
pub(crate) const RANGE: i64 = 2_000_000_000;

/// Parameters and variables by their names.
type Settings = &'static [(&'static str, &'static str)];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Kind {
    Positioning,
    Table,
    Modulo,
}

#[derive(Debug)]
pub(crate) struct Module {
    pub(crate) name: &'static str,
    source: &'static str,
    settings: Settings,
    kind: Kind,
    /// It is built with `scale.h`, and so takes H2.
    pub(crate) is_corrected: bool,
}

const POSITIONING: Module = Module {
    name: "positioning",
    source: include_str!("positioning.ipc"),
    settings: &[("H0", "1"), ("H1", "1")],
    kind: Kind::Positioning,
    is_corrected: false,
};

/// The correction takes the program's time, so a machine in increments runs without it.
static CORRECTED_POSITIONING: Module = Module { is_corrected: true, ..POSITIONING };
const NO_CORRECTION: &str = "#define CORRECT_TARGET\n#define CORRECT_POSITION\n";

pub(crate) static MODULES: [Module; 3] = [
    POSITIONING,
    Module {
        name: "table",
        source: include_str!("table.ipc"),
        settings: &[],
        kind: Kind::Table,
        is_corrected: false,
    },
    Module {
        name: "modulo",
        source: include_str!("modulo.ipc"),
        settings: &[("P960", "short")],
        kind: Kind::Modulo,
        is_corrected: false,
    },
];

const COMMON: Settings = &[
    // The factory's 2 s would carry an axis that is stopped at speed into its limit switch.
    ("P136", "0.2"),
    ("P137", "0.2"),
    ("P302", "3000"),
    ("P600", "enable"),
    ("P601", "reset"),
    ("P602", "none"),
    ("P603", "none"),
    ("P604", "none"),
    ("P700", "cfc-ipos"),
    ("P838", "rapid-warning"),
    ("P870", "control-word-2"),
    ("P871", "ipos"),
    ("P872", "ipos"),
    ("P873", "status-word-3"),
    ("P874", "ipos"),
    ("P875", "ipos"),
    ("P917", "mode-2"),
    ("P938", "9"),
];

/// The input for each switch that a machine may have, and the reference type that goes with it. The
/// first switch that the machine has decides the type.
const SWITCHES: [(&str, Settings); 3] = [
    ("reference-cam", &[("P602", "reference-cam"), ("P903", "1")]),
    ("limit-ccw", &[("P604", "limit-ccw"), ("P903", "4")]),
    ("limit-cw", &[("P603", "limit-cw"), ("P903", "3")]),
];

/// The buses in order of preference, each with its name in P100 and P101 and its number for GETSYS.
const BUSES: [(Bus, &str, &str); 4] = [
    (Bus::Fieldbus, "fieldbus", "3"),
    (Bus::Sbus, "sbus", "5"),
    (Bus::Sbus2, "sbus2", "8"),
    (Bus::Rs485, "rs485", "2"),
];
const BUS_TYPE: &str = "H127";

fn read(drive: &Drive, name: &str) -> i64 {
    let signal = Signal::parse(name, drive.setup());
    signal.ok().and_then(|signal| signal.get(drive).as_i64()).unwrap_or(0)
}

impl Module {
    /// The same program for a machine that gives it its scale.
    pub(crate) fn scaled(&'static self) -> &'static Self {
        if self.kind == Kind::Positioning { &CORRECTED_POSITIONING } else { self }
    }

    pub(crate) fn has_user_units(&self) -> bool {
        self.kind == Kind::Positioning
    }

    pub(crate) fn build(&self) -> Build {
        let name = format!("{}.ipc", self.name);
        let mut files = Bundle::default();
        files.insert("frame.h", include_str!("frame.h"));
        if self.has_user_units() {
            let scale = if self.is_corrected { include_str!("scale.h") } else { NO_CORRECTION };
            files.insert("scale.h", scale);
        }
        files.insert(&name, self.source);
        let project = Project { sources: vec![name.into()], include: Vec::new() };
        vdrive_ipos::build(&project, &files, Model::MovidriveB.dialect())
    }

    /// The settings that the module makes where the rig does not. Of two entries for one parameter,
    /// the first holds.
    pub(crate) fn settings(
        &self,
        drive: &Drive,
        has_switch: impl Fn(&str) -> bool,
    ) -> Result<Vec<(&'static str, &'static str)>, String> {
        let setup = drive.setup();
        if !setup.encoder.gives_feedback() {
            return Err("this drive cannot position; take a movidrive-b with an encoder".to_owned());
        }
        let signal = Signal::parse("P101", setup).map_err(|error| error.to_string())?;
        let by_rig = signal.choice(drive).and_then(|name| BUSES.iter().find(|row| row.1 == name));
        let connected = BUSES.iter().find(|row| setup.buses.contains(&row.0));
        let &(bus, source, bus_type) = by_rig.or(connected).unwrap_or(&BUSES[0]);
        let is_node = vdrive_core::ports::canopen::node_number(drive, bus).is_some();
        if self.kind == Kind::Positioning && bus != Bus::Fieldbus && !is_node {
            return Err(format!(
                "its six words do not fit on {}; control it by {}, or take the module `table`",
                setup.bus_title(bus),
                vdrive_core::fieldbus_keys()
            ));
        }
        let switches = SWITCHES.iter().filter(|row| has_switch(row.0)).flat_map(|row| row.1);
        let own = switches.chain(self.settings).chain(COMMON).copied();
        Ok(own.chain([("P100", source), ("P101", source), (BUS_TYPE, bus_type)]).collect())
    }

    /// The error in a drive's settings, if there is one once they are all made.
    pub(crate) fn settings_error(&self, drive: &Drive) -> Option<&'static str> {
        let [increments, units] = ["H0", "H1"].map(|name| read(drive, name));
        let fits = increments > 0 && units > 0 && increments * units <= i32::MAX.into();
        (self.kind == Kind::Positioning && !fits).then_some(
            "H0 increments for H1 user units cannot be calculated with; make both above 0, and \
             cancel them until their product is below 2147483648",
        )
    }
}
