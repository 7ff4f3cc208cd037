//! What the rig file says of a card, and the numbers that it has where the file says nothing.

use super::address::{self, IpSuite};
use super::gsdml::catalog::Catalog;
use super::wire::connect::Submodule;
use super::wire::ethernet;
use crate::MAX_WORDS;
use crate::device::DeviceKind;
use crate::fieldbus::{Key, KeyKind, Mac, SettingError, Settings};

const fn text(name: &'static str) -> Key {
    Key { name, kind: KeyKind::Text }
}

const fn number(name: &'static str, min: u32, max: u32) -> Key {
    Key { name, kind: KeyKind::Number { min, max } }
}

pub(super) const KEYS: &[Key] = &[
    text("station"),
    text("ip"),
    text("gateway"),
    text("mac"),
    number("vendor_id", 0, u16::MAX as u32),
    number("device_id", 0, u16::MAX as u32),
    number("dap_ident", 1, u32::MAX),
    number("module_ident", 1, u32::MAX),
    number("words", 1, MAX_WORDS as u32),
    Key { name: "gsdml", kind: KeyKind::File },
];

/// The IDs in SEW's files for the DFE and DFS cards.
pub(super) const SEW_VENDOR_ID: u16 = 0x010A;
const DFE_DEVICE_ID: u16 = 0x0001;
/// The first byte of the MAC address that a card has unless the rig gives it one.
pub(super) const OWN_MAC_START: u8 = 0x02;
pub(super) const ORDER_NUMBER: &str = "18213456";
/// Both are assumed.
pub(super) const HARDWARE_REVISION: u16 = 1;
pub(super) const SOFTWARE_REVISION: [u8; 3] = [1, 4, 0];

// The idents of the modules are assumed. A module of n words is 100 + n.
const ACCESS_POINT_IDENT: u32 = 0xF8;
pub(super) const UNUSED_SLOT_IDENT: u32 = 100;
pub(super) const GATEWAY_DRIVE_IDENT: u32 = 111;
const IO_STATION_IDENT: u32 = 0x1000;

/// Slot 0 has the device access point (DAP), and slot 1 is for a safety option.
pub(super) const SAFETY_SLOT: u16 = 1;
pub(super) const FIRST_DATA_SLOT: u16 = 2;
pub(super) const GATEWAY_DRIVES: u16 = 8;
/// The words of a drive behind a gateway, and of any drive until a PLC chooses.
pub(super) const USUAL_WORDS: u16 = 3;
pub(super) const GATEWAY_WORDS: usize = (GATEWAY_DRIVES * USUAL_WORDS) as usize;

pub(super) const INTERFACE_SUBSLOT: u16 = 0x8000;
pub(super) const PORT_SUBSLOTS: [u16; 2] = [0x8001, 0x8002];
/// Bit 0 of this record's four bytes turns diagnosis alarms on.
pub(super) const ALARM_RECORD: u16 = 8200;

/// The longest image of an I/O station that a frame holds beside the states of all submodules.
const LONGEST_IMAGE_BYTES: usize = 1400;

#[derive(Debug)]
pub(super) struct Config {
    pub(super) device_name: String,
    pub(super) kind: DeviceKind,
    pub(super) mac: Mac,
    /// The name and the address that the card has until DCP gives it others.
    pub(super) station: String,
    pub(super) ip: IpSuite,
    pub(super) pins: Pins,
}

/// What a PLC must ask for. Where there is none, the card accepts whatever fits.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Pins {
    pub(super) vendor_id: Option<u16>,
    pub(super) device_id: Option<u16>,
    pub(super) dap_ident: Option<u32>,
    pub(super) module_ident: Option<u32>,
    pub(super) words: Option<u16>,
    pub(super) catalog: Option<Catalog>,
}

fn error(key: &'static str, text: String) -> SettingError {
    SettingError { key, text }
}

impl Config {
    pub(super) fn new(settings: &Settings) -> Result<Self, SettingError> {
        if let DeviceKind::Io(layout) = settings.kind {
            let bytes = 2 * layout.inputs.word_count().max(layout.outputs.word_count());
            if bytes > LONGEST_IMAGE_BYTES {
                let text = format!(
                    "the station has {bytes} bytes one way, and a PROFINET frame takes \
                     {LONGEST_IMAGE_BYTES}; split it into several stations"
                );
                return Err(error("interface", text));
            }
        }
        let station = settings.text("station").unwrap_or_default();
        address::check_name(station).map_err(|why| {
            let text =
                format!("`{station}` is no station name, since {why}; write one like `hoist-1`");
            error("station", text)
        })?;
        Ok(Self {
            device_name: settings.name.clone(),
            kind: settings.kind,
            mac: mac(settings)?,
            station: station.to_owned(),
            ip: ip_suite(settings)?,
            pins: Pins::new(settings)?,
        })
    }

    pub(super) fn vendor_id(&self) -> u16 {
        self.pins.vendor_id.unwrap_or(SEW_VENDOR_ID)
    }

    pub(super) fn device_id(&self) -> u16 {
        self.pins.device_id.unwrap_or(DFE_DEVICE_ID)
    }

    /// What the card calls its type. The texts are assumed.
    pub(super) fn type_of_station(&self) -> &'static str {
        match self.kind {
            DeviceKind::Movidrive => "MDX61B+DFE32B",
            DeviceKind::Movitrac => "MC07B+DFE32B",
            DeviceKind::Mqx => "MQx",
            DeviceKind::Gateway => "DFE32B Gateway",
            DeviceKind::Io(_) => "IO station",
        }
    }

    /// Each port has a MAC address of its own, from which its LLDP comes.
    pub(super) fn port_mac(&self, number: u8) -> Mac {
        let mut mac = self.mac;
        mac[0] ^= number << 2;
        mac
    }

    /// The submodules of slot 0: the access point itself, its interface and its two ports.
    pub(super) fn access_point(&self) -> Vec<Submodule> {
        if let Some(catalog) = &self.pins.catalog {
            return catalog.access_point();
        }
        let module_ident = self.pins.dap_ident.unwrap_or(ACCESS_POINT_IDENT);
        let subslots = [1, INTERFACE_SUBSLOT, PORT_SUBSLOTS[0], PORT_SUBSLOTS[1]];
        let submodule =
            |(subslot, ident)| Submodule { subslot, module_ident, ident, ..Submodule::default() };
        subslots.into_iter().zip(0..).map(submodule).collect()
    }

    /// The card's own module for this many words, in the first slot for data. An I/O station has
    /// only one, with all its points.
    pub(super) fn data_module(&self, words: u16) -> Submodule {
        let (ident, inputs, outputs) = match self.kind {
            DeviceKind::Io(io) => {
                (IO_STATION_IDENT, io.inputs.word_count() as u16, io.outputs.word_count() as u16)
            }
            DeviceKind::Gateway if words == USUAL_WORDS => (GATEWAY_DRIVE_IDENT, words, words),
            _ => (UNUSED_SLOT_IDENT + u32::from(words), words, words),
        };
        Submodule {
            slot: FIRST_DATA_SLOT,
            subslot: 1,
            module_ident: self.pins.module_ident.unwrap_or(ident),
            ident: 0,
            inputs: 2 * inputs,
            outputs: 2 * outputs,
        }
    }

    /// The data modules that carry at least `words` words, if the pins allow as many.
    pub(super) fn data_modules(&self, words: u16) -> Vec<Submodule> {
        let is_gateway = self.kind == DeviceKind::Gateway;
        let count =
            if is_gateway { words.div_ceil(USUAL_WORDS).clamp(1, GATEWAY_DRIVES) } else { 1 };
        let each = self.pins.words.unwrap_or(if is_gateway { USUAL_WORDS } else { words });
        let own = self.data_module(each);
        let in_slot = |slot| match &self.pins.catalog {
            Some(catalog) => catalog.module_for(slot, own.inputs, own.outputs),
            None => Some(Submodule { slot, ..own }),
        };
        (FIRST_DATA_SLOT..=self.last_slot()).filter_map(in_slot).take(count.into()).collect()
    }

    pub(super) fn last_slot(&self) -> u16 {
        match &self.pins.catalog {
            Some(catalog) => catalog.last_slot(),
            None if self.kind == DeviceKind::Gateway => FIRST_DATA_SLOT + GATEWAY_DRIVES - 1,
            None => FIRST_DATA_SLOT,
        }
    }
}

impl Pins {
    fn new(settings: &Settings) -> Result<Self, SettingError> {
        let short = |key| settings.number(key).map(|number| number as u16);
        let mut pins = Self {
            vendor_id: short("vendor_id"),
            device_id: short("device_id"),
            dap_ident: settings.number("dap_ident"),
            module_ident: settings.number("module_ident"),
            words: short("words"),
            catalog: None,
        };
        let has_one_length = matches!(settings.kind, DeviceKind::Io(_) | DeviceKind::Gateway);
        if has_one_length && pins.words.is_some() {
            let text = "only a drive's module has a choice of lengths; leave `words` out";
            return Err(error("words", text.to_owned()));
        }
        if !has_one_length && pins.module_ident.is_some() && pins.words.is_none() {
            let text = "a module has one length; add `words`";
            return Err(error("module_ident", text.to_owned()));
        }
        if let Some(text) = settings.text("gsdml") {
            let keys = ["vendor_id", "device_id", "dap_ident", "module_ident"];
            if let Some(key) = keys.into_iter().find(|key| settings.number(key).is_some()) {
                return Err(error(
                    key,
                    format!("the GSDML file gives `{key}`; leave one of them out"),
                ));
            }
            let catalog = Catalog::parse(text).map_err(|cause| {
                error("gsdml", format!("{cause}; name the GSDML file of the PLC's project"))
            })?;
            pins.vendor_id = Some(catalog.vendor_id);
            pins.device_id = Some(catalog.device_id);
            pins.catalog = Some(catalog);
        }
        Ok(pins)
    }
}

fn mac(settings: &Settings) -> Result<Mac, SettingError> {
    let Some(text) = settings.text("mac") else { return Ok(mac_of_name(&settings.name)) };
    let bytes = crate::hex::bytes(&text.replace([':', '-'], " "));
    let mac = bytes.and_then(|bytes| Mac::try_from(bytes).ok());
    mac.filter(|&mac| !ethernet::is_group(mac) && mac != [0; 6]).ok_or_else(|| {
        error(
            "mac",
            format!(
                "`{text}` is no MAC address of one station; write one like `02:00:00:00:00:05`"
            ),
        )
    })
}

/// A locally administered address, from the FNV-1a hash of the name.
fn mac_of_name(name: &str) -> Mac {
    let step = |hash: u64, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01B3);
    let [_, _, _, a, b, c, d, e] = name.bytes().fold(0xCBF2_9CE4_8422_2325, step).to_be_bytes();
    [OWN_MAC_START, a, b, c, d, e]
}

fn ip_suite(settings: &Settings) -> Result<IpSuite, SettingError> {
    let mut suite = IpSuite::NONE;
    if let Some(text) = settings.text("ip") {
        let remedy = "write one like `192.168.0.5/24`";
        suite = IpSuite::parse(text).ok_or_else(|| {
            error(
                "ip",
                format!("`{text}` is no IPv4 address with the length of its prefix; {remedy}"),
            )
        })?;
        suite
            .check()
            .map_err(|why| error("ip", format!("`{text}` will not do, since {why}; {remedy}")))?;
    }
    if let Some(text) = settings.text("gateway") {
        let unfit = || {
            let text = format!(
                "`{text}` is no address in the subnet of `ip`; give both, or leave `gateway` out"
            );
            error("gateway", text)
        };
        suite.gateway = text.parse().map_err(|_| unfit())?;
        if !suite.is_set() || suite.check().is_err() {
            return Err(unfit());
        }
    }
    Ok(suite)
}
