//! The ready positioning programs, with the parameters that they need.

use vdrive_core::signal::Signal;
use vdrive_core::why::Reason;
use vdrive_core::{Bus, Drive, Model};
use vdrive_ipos::{Build, Bundle, Project};

/// Parameters and variables by their names.
type Settings = &'static [(&'static str, &'static str)];

#[derive(Debug)]
pub(crate) struct Module {
    pub(crate) name: &'static str,
    source: &'static str,
    settings: Settings,
    /// The PO word with the speed.
    speed: &'static str,
    /// Its words fit only on Modbus.
    is_long: bool,
}

pub(crate) static MODULES: [Module; 3] = [
    Module {
        name: "positioning",
        source: include_str!("positioning.ipc"),
        settings: &[("H0", "1"), ("H1", "1")],
        speed: "PO4",
        is_long: true,
    },
    Module {
        name: "table",
        source: include_str!("table.ipc"),
        settings: &[],
        speed: "PO3",
        is_long: false,
    },
    Module {
        name: "modulo",
        source: include_str!("modulo.ipc"),
        settings: &[("P960", "short")],
        speed: "PO3",
        is_long: false,
    },
];

const COMMON: Settings = &[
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

/// The input for each switch that a machine may have, and the reference type that goes with it.
/// The first that is there decides the type.
const SWITCHES: [(&str, Settings); 3] = [
    ("reference-cam", &[("P602", "reference-cam"), ("P903", "1")]),
    ("limit-ccw", &[("P604", "limit-ccw"), ("P903", "4")]),
    ("limit-cw", &[("P603", "limit-cw"), ("P903", "3")]),
];

/// By preference: the bus, its name in P100 and P101, and its number for GETSYS.
const BUSES: [(Bus, &str, &str); 4] = [
    (Bus::Fieldbus, "fieldbus", "3"),
    (Bus::Sbus, "sbus", "5"),
    (Bus::Sbus2, "sbus2", "8"),
    (Bus::Rs485, "rs485", "2"),
];
const BUS_TYPE: &str = "H127";

const START: i64 = 1 << 8;
const JOG: i64 = 0b11 << 9;

fn read(drive: &Drive, name: &str) -> i64 {
    let signal = Signal::parse(name, drive.setup());
    signal.ok().and_then(|signal| signal.get(drive).as_i64()).unwrap_or(0)
}

impl Module {
    pub(crate) fn build(&self) -> Build {
        let name = format!("{}.ipc", self.name);
        let mut files = Bundle::default();
        files.insert("frame.h", include_str!("frame.h"));
        files.insert(&name, self.source);
        let project = Project { sources: vec![name.into()], include: Vec::new() };
        vdrive_ipos::build(&project, &files, Model::MovidriveB.dialect())
    }

    /// What it sets where the rig does not. Of two entries for one parameter, the first holds.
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
        if self.is_long && bus != Bus::Fieldbus {
            return Err(format!(
                "its six words do not fit on {bus}; control it by `modbus`, or take the module `table`"
            ));
        }
        let switches = SWITCHES.iter().filter(|row| has_switch(row.0)).flat_map(|row| row.1);
        let own = switches.chain(self.settings).chain(COMMON).copied();
        Ok(own.chain([("P100", source), ("P101", source), (BUS_TYPE, bus_type)]).collect())
    }

    /// What is wrong with a drive's settings, once they are all made.
    pub(crate) fn flaw(&self, drive: &Drive) -> Option<&'static str> {
        let [increments, units] = ["H0", "H1"].map(|name| read(drive, name));
        let fits = increments > 0 && units > 0 && increments * units <= i32::MAX.into();
        (self.is_long && !fits).then_some(
            "H0 increments for H1 user units cannot be calculated with; make both above 0, and \
             cancel them until their product is below 2147483648",
        )
    }

    /// Why the program gives the axis nothing to do.
    pub(crate) fn idleness(&self, drive: &Drive) -> Vec<Reason> {
        let word = read(drive, "PO1");
        let (starts, is_referenced) = (word & START != 0, read(drive, "H473.20") == 1);
        let no_start = ("the start bit is clear", "set bit 8 of the control word");
        let mut found = Vec::new();
        match word >> 11 & 0b11 {
            0 => found.push((
                "the control word selects no mode",
                "send 0x0A06 to jog, 0x1106 to reference or 0x1906 to position",
            )),
            1 if matches!(word & JOG, 0 | JOG) => {
                found.push((
                    "jog mode is given no direction",
                    "set either bit 9 or bit 10 of the control word",
                ));
            }
            1 => {}
            2 => found.extend((!starts).then_some(no_start)),
            _ => {
                found.extend((!is_referenced).then_some((
                    "it is not referenced, which automatic mode needs",
                    "send control word 0x1106 until status bit 2 is set",
                )));
                found.extend((!starts).then_some(no_start));
            }
        }
        let mut reasons: Vec<_> = found
            .into_iter()
            .map(|(cause, remedy)| Reason { cause: cause.into(), remedy: remedy.into() })
            .collect();
        if word & 1 << 11 != 0 && read(drive, self.speed) == 0 {
            reasons.push(Reason {
                cause: format!("the speed in {} is 0", self.speed),
                remedy: "send one in rpm".into(),
            });
        }
        reasons
    }
}
