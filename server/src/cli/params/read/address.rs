//! The URL of a real drive.

use std::fmt;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::str::FromStr;

use anyhow::{Error, Result, anyhow, bail, ensure};
use axum::http::uri::Authority;
use vdrive_bus::ethernet_ip;
use vdrive_bus::movilink::read::{SbusChannel, UnitAddress};
use vdrive_bus::movilink::sbus;
use vdrive_text::suggest;

const MODBUS_PORT: u16 = 502;
const SOCKETCAND_PORT: u16 = 29536;
const RS485_BAUD: u32 = 9600;
/// Between the computer and an slcan adapter. Most adapters on USB take any.
const SLCAN_BAUD: u32 = 115_200;
const BAUDS: RangeInclusive<u32> = 300..=4_000_000;

#[derive(Debug, Clone, Copy)]
enum Scheme {
    Modbus,
    EthernetIp,
    Rs485,
    Socketcan,
    Socketcand,
    Slcan,
}

/// The rig file's keys, and what other tools call the same.
const SCHEMES: [(&str, Scheme); 13] = [
    ("modbus", Scheme::Modbus),
    ("modbus-tcp", Scheme::Modbus),
    ("ethernet-ip", Scheme::EthernetIp),
    ("ethernet_ip", Scheme::EthernetIp),
    ("ethernetip", Scheme::EthernetIp),
    ("enip", Scheme::EthernetIp),
    ("eip", Scheme::EthernetIp),
    ("rs485", Scheme::Rs485),
    ("serial", Scheme::Rs485),
    ("socket", Scheme::Rs485),
    ("socketcan", Scheme::Socketcan),
    ("socketcand", Scheme::Socketcand),
    ("slcan", Scheme::Slcan),
];

impl Scheme {
    fn parse(name: &str) -> Result<Self> {
        let found = SCHEMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        if let Some(&(_, scheme)) = found {
            return Ok(scheme);
        }
        let usual =
            ["modbus", "ethernet-ip", "rs485", "serial", "socketcan", "socketcand", "slcan"];
        match suggest(name, usual) {
            Some(meant) => bail!("`{name}` is no transport; did you mean `{meant}`?"),
            None => bail!("`{name}` is no transport; write one of {}", usual.join(", ")),
        }
    }

    fn example(self) -> &'static str {
        match self {
            Self::Modbus => "modbus://HOST[:PORT]",
            Self::EthernetIp => "ethernet-ip://HOST[:PORT]",
            Self::Rs485 => "rs485://PATH?address=1 or rs485://HOST:PORT?address=1",
            Self::Socketcan => "socketcan://can0?address=1",
            Self::Socketcand => "socketcand://HOST[:PORT]/can0?address=1",
            Self::Slcan => "slcan://PATH or slcan://HOST:PORT, with ?address=1&bitrate=500000",
        }
    }

    fn options(self) -> &'static [&'static str] {
        match self {
            Self::Modbus | Self::EthernetIp => &["address"],
            Self::Rs485 => &["address", "baud"],
            Self::Socketcan | Self::Socketcand => &["address", "channel"],
            Self::Slcan => &["address", "channel", "bitrate", "baud"],
        }
    }
}

/// What carries a stream of bytes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Endpoint {
    /// `HOST:PORT`.
    Tcp(String),
    Device {
        path: PathBuf,
        baud: u32,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum CanPort {
    Socketcan { interface: String },
    Socketcand { server: String, bus: String },
    Slcan { endpoint: Endpoint, bitrate: u32 },
}

/// The way to a drive. `behind` is its SBus address, if `server` is a gateway.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Route {
    Modbus { server: String, behind: Option<u8> },
    EthernetIp { server: String, behind: Option<u8> },
    Rs485 { endpoint: Endpoint, unit: UnitAddress },
    Sbus { port: CanPort, channel: SbusChannel },
}

impl Route {
    pub(super) fn is_over_tcp(&self) -> bool {
        match self {
            Self::Rs485 { endpoint, .. }
            | Self::Sbus { port: CanPort::Slcan { endpoint, .. }, .. } => {
                matches!(endpoint, Endpoint::Tcp(_))
            }
            Self::Sbus { port: CanPort::Socketcan { .. }, .. } => false,
            Self::Sbus { .. } | Self::Modbus { .. } | Self::EthernetIp { .. } => true,
        }
    }
}

/// Where a real drive is reached. It prints as the user wrote it.
#[derive(Debug, Clone)]
pub(in crate::cli::params) struct Address {
    url: String,
    pub(super) route: Route,
}

impl Address {
    /// Whether a text is meant as an address, and not as a file or the name of a drive.
    pub(in crate::cli::params) fn is_url(text: &str) -> bool {
        text.contains("://")
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.url)
    }
}

impl FromStr for Address {
    type Err = Error;

    fn from_str(url: &str) -> Result<Self> {
        let Some((scheme, rest)) = url.split_once("://") else {
            bail!("`{url}` is no URL; write one like {}", Scheme::Modbus.example());
        };
        let scheme = Scheme::parse(scheme)?;
        let (place, query) = rest.split_once('?').unwrap_or((rest, ""));
        let parts = Parts { scheme, place, options: parse_options(scheme, query)? };
        Ok(Self { url: url.to_owned(), route: parts.route()? })
    }
}

fn parse_options(scheme: Scheme, query: &str) -> Result<Vec<(&str, &str)>> {
    let known = scheme.options();
    let mut options = Vec::new();
    for option in query.split(['&', '?']).filter(|option| !option.is_empty()) {
        let (name, value) = option.split_once('=').unwrap_or((option, ""));
        // Modbus clients call the address a unit id.
        let name = if name == "unit" { "address" } else { name };
        if !known.contains(&name) {
            let remedy = match suggest(name, known) {
                Some(meant) => format!("did you mean `{meant}`?"),
                None => format!("it takes {}", known.join(", ")),
            };
            bail!("this transport has no option `{name}`; {remedy}");
        }
        let is_new = options.iter().all(|&(earlier, _)| earlier != name);
        ensure!(is_new, "the option `{name}` is given twice; give it once");
        options.push((name, value));
    }
    Ok(options)
}

/// A URL that has been cut up.
struct Parts<'a> {
    scheme: Scheme,
    /// What lies between the scheme and the options.
    place: &'a str,
    options: Vec<(&'a str, &'a str)>,
}

impl Parts<'_> {
    fn route(&self) -> Result<Route> {
        let place = self.place.trim_end_matches('/');
        if place.is_empty() {
            return Err(self.malformed("the URL does not say where the drive is"));
        }
        match self.scheme {
            Scheme::Modbus => {
                let server = self.server(place, Some(MODBUS_PORT))?;
                Ok(Route::Modbus { server, behind: self.behind()? })
            }
            Scheme::EthernetIp => {
                let server = self.server(place, Some(ethernet_ip::read::PORT))?;
                Ok(Route::EthernetIp { server, behind: self.behind()? })
            }
            Scheme::Rs485 => {
                let endpoint = self.endpoint(place, RS485_BAUD)?;
                let unit = self.number("address", 0..=UnitAddress::MAX)?.and_then(UnitAddress::new);
                let unit = unit.ok_or_else(|| no_address("P810"))?;
                Ok(Route::Rs485 { endpoint, unit })
            }
            Scheme::Socketcan => self.on_sbus(CanPort::Socketcan { interface: self.name(place)? }),
            Scheme::Socketcand => {
                let halves = place.split_once('/');
                let (server, bus) = halves.ok_or_else(|| self.malformed("the URL names no bus"))?;
                let server = self.server(server, Some(SOCKETCAND_PORT))?;
                self.on_sbus(CanPort::Socketcand { server, bus: self.name(bus)? })
            }
            Scheme::Slcan => {
                let endpoint = self.endpoint(place, SLCAN_BAUD)?;
                self.on_sbus(CanPort::Slcan { endpoint, bitrate: self.bitrate()? })
            }
        }
    }

    fn malformed(&self, cause: &str) -> Error {
        anyhow!("{cause}; write {}", self.scheme.example())
    }

    fn option(&self, name: &str) -> Option<&str> {
        self.options.iter().find(|&&(given, _)| given == name).map(|&(_, value)| value)
    }

    fn number<T>(&self, name: &str, range: RangeInclusive<T>) -> Result<Option<T>>
    where
        T: FromStr + PartialOrd + fmt::Display,
    {
        let Some(text) = self.option(name) else { return Ok(None) };
        let number = text.parse().ok().filter(|number| range.contains(number));
        let (least, most) = (range.start(), range.end());
        ensure!(number.is_some(), "`{text}` is no {name} here; give {least} to {most}");
        Ok(number)
    }

    fn server(&self, text: &str, usual_port: Option<u16>) -> Result<String> {
        let wrong = || self.malformed(&format!("`{text}` is no host and port"));
        let authority = Authority::from_str(text).map_err(|_| wrong())?;
        let host = authority.host();
        let port = if host == text { usual_port } else { authority.port_u16() };
        let port = port.filter(|&port| port != 0 && !host.is_empty() && !text.contains('@'));
        Ok(format!("{host}:{}", port.ok_or_else(wrong)?))
    }

    /// The name of a bus, which must not be able to end a message of socketcand.
    fn name(&self, text: &str) -> Result<String> {
        if !text.chars().all(|it| it.is_alphanumeric() || "-_.".contains(it)) {
            return Err(self.malformed(&format!("`{text}` is no name of a CAN bus")));
        }
        Ok(text.to_owned())
    }

    fn endpoint(&self, place: &str, usual_baud: u32) -> Result<Endpoint> {
        let baud = self.number("baud", BAUDS)?;
        if place.contains('/') || !place.contains(':') {
            return Ok(Endpoint::Device { path: place.into(), baud: baud.unwrap_or(usual_baud) });
        }
        ensure!(baud.is_none(), "TCP carries no baud rate; set it in the serial server");
        self.server(place, None).map(Endpoint::Tcp)
    }

    /// Address 0 is the device that holds the card (MOVIPRO p. 99, DFD11B p. 62).
    fn behind(&self) -> Result<Option<u8>> {
        Ok(self.number("address", 0..=sbus::MAX_ADDRESS)?.filter(|&address| address != 0))
    }

    fn on_sbus(&self, port: CanPort) -> Result<Route> {
        let address = self.number("address", 0..=sbus::MAX_ADDRESS)?;
        let channel = match self.number("channel", 1..=2)? {
            Some(2) => address.and_then(SbusChannel::second),
            _ => address.and_then(SbusChannel::first),
        };
        Ok(Route::Sbus { port, channel: channel.ok_or_else(|| no_address("P881"))? })
    }

    /// It has no default, since an adapter at another rate destroys the frames of the bus.
    fn bitrate(&self) -> Result<u32> {
        let rates = "125000, 250000, 500000 or 1000000, as in P884";
        match self.option("bitrate") {
            Some(text @ ("125000" | "250000" | "500000" | "1000000")) => Ok(text.parse()?),
            Some(text) => bail!("`{text}` is no bitrate of an SBus; give {rates}"),
            None => bail!(
                "the URL has no bit rate, and a wrong one disturbs the bus; add &bitrate= with \
                 {rates}, and put the URL in quotes"
            ),
        }
    }
}

fn no_address(parameter: &str) -> Error {
    anyhow!(
        "the URL does not say which drive; add ?address= with its {parameter}, 0 from the factory"
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    fn route(url: &str) -> Route {
        url.parse::<Address>().unwrap().route
    }

    #[test]
    fn ports_default_to_the_standard_ones() {
        assert_eq!(route("modbus://a"), Route::Modbus { server: "a:502".into(), behind: None });
        let server = "[::1]:44818".into();
        assert_eq!(route("EIP://[::1]/?unit=3"), Route::EthernetIp { server, behind: Some(3) });
        let port = CanPort::Socketcand { server: "a:29536".into(), bus: "can1".into() };
        let channel = SbusChannel::first(0).unwrap();
        assert_eq!(route("socketcand://a/can1?address=0"), Route::Sbus { port, channel });
    }

    #[test]
    fn a_path_may_be_relative_or_hold_a_colon() {
        for path in ["COM3", "/by-path/pci-0000:00:14.0"] {
            let endpoint = Endpoint::Device { path: path.into(), baud: 9600 };
            let unit = UnitAddress::new(1).unwrap();
            assert_eq!(
                route(&format!("serial://{path}?address=1")),
                Route::Rs485 { endpoint, unit }
            );
        }
    }
}
