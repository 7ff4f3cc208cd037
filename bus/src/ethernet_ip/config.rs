//! What a card is: its identity and its connections, from our defaults, an EDS file and the keys.

use std::net::Ipv4Addr;

use super::eds::read::{self, Eds};
use super::image;
use super::offer::{Headers, Lengths, Offer, Role};
use super::wire::path::ElectronicKey;
use crate::device::{DeviceKind, Direction};
use crate::fieldbus::{Key, KeyKind, SettingError, Settings};

/// SEW's vendor number and device type (MOVIPRO p. 73).
pub(super) const SEW: u16 = 315;
const SEW_DEVICE_TYPE: u16 = 0x65;
/// An I/O station is no product of SEW's. It is a generic device of no registered vendor.
pub(super) const NO_VENDOR: u16 = u16::MAX;
pub(super) const GENERIC_DEVICE: u16 = 0x2B;
const MAX_NAME_BYTES: usize = 32;
const MAX_MAJOR_REVISION: u32 = 127;

/// The input-only instance is MOVIPRO's (p. 75). The others are assumed.
const OUTPUT_INSTANCE: u16 = 120;
const INPUT_ONLY_INSTANCE: u16 = 121;
pub(super) const INPUT_INSTANCE: u16 = 130;
const LISTEN_ONLY_INSTANCE: u16 = 199;
/// The card has no configuration (MOVIPRO p. 79), but a connection's path names an instance.
const CONFIGURATION_INSTANCE: u16 = 1;

/// The range of a cyclic connection's RPI (assumed).
const MIN_RPI_US: u32 = 4_000;
pub(super) const MAX_RPI_US: u32 = 10_000_000;
const CYCLE_US: u32 = 1_000;
const NETMASK: Ipv4Addr = Ipv4Addr::new(255, 255, 255, 0);

const fn number(name: &'static str, min: u32, max: u32) -> Key {
    Key { name, kind: KeyKind::Number { min, max } }
}

const fn word(name: &'static str) -> Key {
    number(name, 1, u16::MAX as u32)
}

pub(super) const KEYS: &[Key] = &[
    Key { name: "eds", kind: KeyKind::File },
    word("vendor"),
    word("device_type"),
    word("product_code"),
    Key { name: "revision", kind: KeyKind::Text },
    number("serial_number", 0, u32::MAX),
    Key { name: "product_name", kind: KeyKind::Text },
    word("output_instance"),
    word("input_instance"),
    word("configuration_instance"),
    word("input_only_instance"),
    word("listen_only_instance"),
    number("words", 1, 24),
    number("min_rpi_ms", 1, MAX_RPI_US / CYCLE_US),
    Key { name: "netmask", kind: KeyKind::Text },
];

const KEYS_OUTSIDE_EDS: [&str; 2] = ["serial_number", "netmask"];

#[derive(Debug)]
pub(super) struct Config {
    pub(super) kind: DeviceKind,
    /// What the card says that it is.
    pub(super) identity: ElectronicKey,
    /// What an electronic key is checked against. A field that the rig does not pin is 0.
    pub(super) pinned: ElectronicKey,
    pub(super) serial_number: u32,
    pub(super) product_name: String,
    /// The device's name, if its EDS file differs from that of others of its kind.
    pub(super) own_file_name: Option<String>,
    pub(super) offers: Box<[Offer]>,
    pub(super) headers: Headers,
    pub(super) min_rpi_us: u32,
    pub(super) pinned_netmask: Option<Ipv4Addr>,
}

/// The instances of one connection.
#[derive(Debug, Clone, Copy)]
pub(super) struct Instances {
    pub(super) configuration: u16,
    pub(super) output: u16,
    pub(super) input: u16,
}

impl Instances {
    /// Those that the offer names, and ours for the rest.
    pub(super) fn of(offer: &Offer) -> Self {
        let output = match offer.role {
            Role::Owner => OUTPUT_INSTANCE,
            Role::InputOnly => INPUT_ONLY_INSTANCE,
            Role::ListenOnly => LISTEN_ONLY_INSTANCE,
        };
        Self {
            configuration: offer.configuration.unwrap_or(CONFIGURATION_INSTANCE),
            output: offer.output.unwrap_or(output),
            input: offer.input.unwrap_or(INPUT_INSTANCE),
        }
    }
}

impl Config {
    /// A key wins over the EDS file.
    pub(super) fn new(settings: &Settings) -> Result<Self, SettingError> {
        let eds = settings.text("eds").map(|text| read::read(text, settings.kind)).transpose();
        let eds = eds.map_err(|text| SettingError { key: "eds", text })?;
        let eds = eds.as_ref();
        let pinned = pinned_identity(settings, eds)?;
        let (own, own_name) = own_identity(settings.kind);
        let min_rpi_us = settings.number("min_rpi_ms").map(|ms| ms.saturating_mul(CYCLE_US));
        let min_rpi_us = min_rpi_us.or(eds.and_then(|eds| eds.min_rpi_us)).unwrap_or(MIN_RPI_US);
        let name = product_name(settings)?.or(eds.map(|eds| eds.product_name.as_str()));
        let has_own_file = matches!(settings.kind, DeviceKind::Io(_))
            || settings.values.keys().any(|key| !KEYS_OUTSIDE_EDS.contains(key));
        Ok(Self {
            kind: settings.kind,
            identity: with_pins(own, pinned),
            pinned,
            serial_number: settings.number("serial_number").unwrap_or(hash(&settings.name)),
            product_name: name.unwrap_or(own_name).chars().take(MAX_NAME_BYTES).collect(),
            own_file_name: has_own_file.then(|| settings.name.clone()),
            offers: offers(settings, eds)?.into(),
            headers: eds.map_or(Headers::USUAL, |eds| eds.headers),
            min_rpi_us: min_rpi_us.clamp(CYCLE_US, MAX_RPI_US),
            pinned_netmask: settings.text("netmask").map(netmask).transpose()?,
        })
    }

    pub(super) fn netmask(&self) -> Ipv4Addr {
        self.pinned_netmask.unwrap_or(NETMASK)
    }

    pub(super) fn has_parameters(&self) -> bool {
        !matches!(self.kind, DeviceKind::Io(_))
    }

    /// The lengths that both the offer and the device allow.
    pub(super) fn lengths(&self, offer: &Offer, direction: Direction) -> Option<Lengths> {
        let offered = match direction {
            Direction::Input => offer.input_lengths,
            Direction::Output => offer.output_lengths,
        };
        offered.within(image::lengths(self.kind, direction))
    }

    /// The longest data of the offer, without needless padding.
    pub(super) fn longest(&self, offer: &Offer, direction: Direction) -> Option<u16> {
        let Lengths { min, max } = self.lengths(offer, direction)?;
        Some(image::whole_bytes(self.kind, direction).clamp(min, max))
    }
}

/// FNV-1a, so that the same name gives the same number everywhere.
fn hash(text: &str) -> u32 {
    text.bytes().fold(0x811C_9DC5, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193))
}

/// All product codes and the revision are assumed, and all names but the MOVIDRIVE's.
fn own_identity(kind: DeviceKind) -> (ElectronicKey, &'static str) {
    let (vendor, device_type, product_code, name) = match kind {
        DeviceKind::Movidrive => (SEW, SEW_DEVICE_TYPE, 3, "SEW-MOVIDRIVE-DFE33B"),
        DeviceKind::Gateway => (SEW, SEW_DEVICE_TYPE, 4, "SEW-GATEWAY-DFE33B"),
        DeviceKind::Movitrac => (SEW, SEW_DEVICE_TYPE, 5, "SEW-MOVITRAC-DFE33B"),
        DeviceKind::Mqx => (SEW, SEW_DEVICE_TYPE, 6, "SEW-MQX"),
        DeviceKind::Io(layout) => {
            // An engineering tool keeps one EDS file for each product code.
            let sizes = [layout.inputs, layout.outputs].map(|image| [image.bits, image.words]);
            let code = (hash(&format!("{sizes:?}")) as u16).max(1);
            (NO_VENDOR, GENERIC_DEVICE, code, "vdrive I/O station")
        }
    };
    let revision = ElectronicKey { major_revision: 1, minor_revision: 1, ..Default::default() };
    (ElectronicKey { vendor, device_type, product_code, ..revision }, name)
}

fn with_pins(own: ElectronicKey, pinned: ElectronicKey) -> ElectronicKey {
    let choose = |pinned, own| if pinned == 0 { own } else { pinned };
    ElectronicKey {
        vendor: choose(pinned.vendor, own.vendor),
        device_type: choose(pinned.device_type, own.device_type),
        product_code: choose(pinned.product_code, own.product_code),
        ..if pinned.major_revision == 0 { own } else { pinned }
    }
}

fn word_of(settings: &Settings, key: &str) -> Option<u16> {
    settings.number(key)?.try_into().ok()
}

fn pinned_identity(settings: &Settings, eds: Option<&Eds>) -> Result<ElectronicKey, SettingError> {
    let mut pinned = eds.map(|eds| eds.identity).unwrap_or_default();
    pinned.vendor = word_of(settings, "vendor").unwrap_or(pinned.vendor);
    pinned.device_type = word_of(settings, "device_type").unwrap_or(pinned.device_type);
    pinned.product_code = word_of(settings, "product_code").unwrap_or(pinned.product_code);
    if let Some(text) = settings.text("revision") {
        (pinned.major_revision, pinned.minor_revision) = revision(text).ok_or(SettingError {
            key: "revision",
            text: "this is no revision; write it as \"1.4\", from 1.0 to 127.255".to_owned(),
        })?;
    }
    Ok(pinned)
}

fn revision(text: &str) -> Option<(u8, u8)> {
    let (major, minor) = text.split_once('.')?;
    let major: u8 = major.parse().ok()?;
    (1..=MAX_MAJOR_REVISION).contains(&major.into()).then_some((major, minor.parse().ok()?))
}

fn product_name(settings: &Settings) -> Result<Option<&str>, SettingError> {
    let Some(name) = settings.text("product_name") else { return Ok(None) };
    let is_plain = name.bytes().all(|byte| byte == b' ' || byte.is_ascii_graphic());
    if is_plain && (1..=MAX_NAME_BYTES).contains(&name.len()) {
        return Ok(Some(name));
    }
    let text = format!("this is no product name; give 1 to {MAX_NAME_BYTES} ASCII characters");
    Err(SettingError { key: "product_name", text })
}

fn netmask(text: &str) -> Result<Ipv4Addr, SettingError> {
    let is_mask = |mask: &Ipv4Addr| mask.to_bits().leading_ones() == mask.to_bits().count_ones();
    text.parse().ok().filter(is_mask).ok_or(SettingError {
        key: "netmask",
        text: "this is no netmask; write it as \"255.255.255.0\"".to_owned(),
    })
}

fn pinned_words(settings: &Settings) -> Result<Option<Lengths>, SettingError> {
    let Some(words) = word_of(settings, "words") else { return Ok(None) };
    let most = image::whole_bytes(settings.kind, Direction::Output) / 2;
    let text = if let DeviceKind::Io(_) = settings.kind {
        "an I/O station's lengths follow from its points; leave this key out".to_owned()
    } else if words > most {
        format!("a drive has at most {most} words; only a gateway has more")
    } else {
        return Ok(Some(Lengths::exactly(2 * words)));
    };
    Err(SettingError { key: "words", text })
}

fn offers(settings: &Settings, eds: Option<&Eds>) -> Result<Vec<Offer>, SettingError> {
    // Only its instance tells a listen-only connection from an input-only one.
    let listener = Offer { output: Some(LISTEN_ONLY_INSTANCE), ..Offer::open(Role::ListenOnly) };
    let own = [Offer::open(Role::Owner), Offer::open(Role::InputOnly), listener];
    let mut offers = eds.map_or(own.to_vec(), |eds| eds.offers.clone());
    let lengths = pinned_words(settings)?;
    for offer in &mut offers {
        offer.output = word_of(settings, output_key(offer.role)).or(offer.output);
        offer.input = word_of(settings, "input_instance").or(offer.input);
        offer.configuration = word_of(settings, "configuration_instance").or(offer.configuration);
        offer.output_lengths = lengths.unwrap_or(offer.output_lengths);
        offer.input_lengths = lengths.unwrap_or(offer.input_lengths);
        let Instances { output, input, .. } = Instances::of(offer);
        let keys = [output_key(offer.role), "input_instance"];
        if let Some(key) = keys.into_iter().find(|key| settings.number(key).is_some())
            && output == input
        {
            let role = offer.role;
            let text = format!(
                "the {role} connection would have instance {input} both ways; choose another"
            );
            return Err(SettingError { key, text });
        }
    }
    Ok(offers)
}

fn output_key(role: Role) -> &'static str {
    match role {
        Role::Owner => "output_instance",
        Role::InputOnly => "input_only_instance",
        Role::ListenOnly => "listen_only_instance",
    }
}
