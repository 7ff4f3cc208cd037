//! The ports that a rig file asks for.

use std::net::Ipv6Addr;
use std::path::{Path, PathBuf};

use super::reader::{Node, Reader};
use super::source::Span;
use crate::rig::{LineId, ModbusId, SbusId};

const LOOPBACK: &str = "127.0.0.1";

/// What is spoken on a port.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Grpc,
    Http,
    Socketcand(SbusId),
    Slcan(SbusId),
    SocketCan(SbusId),
    Join(SbusId),
    Rs485 { line: LineId, baud: u32, paced: bool },
    Modbus(ModbusId),
}

/// Where a port is.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Endpoint {
    Tcp {
        host: String,
        port: u16,
    },
    /// The link to a new pseudo-terminal.
    Pty(PathBuf),
    Device(PathBuf),
    Interface(String),
    /// A socketcand server, and the name of the bus there if it is another.
    Remote {
        host: String,
        port: u16,
        channel: Option<String>,
    },
}

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Port {
    /// The name of its bus or drive, or `control`.
    pub owner: String,
    pub key: &'static str,
    pub role: Role,
    pub endpoint: Endpoint,
    /// `None` for a default that the file does not mention.
    pub(super) span: Option<Span>,
}

impl Port {
    pub(super) fn default(key: &'static str, role: Role, port: u16) -> Self {
        let endpoint = Endpoint::Tcp { host: LOOPBACK.to_owned(), port };
        Self { owner: "control".to_owned(), key, role, endpoint, span: None }
    }

    /// `can0.socketcand`.
    pub fn name(&self) -> String {
        format!("{}.{}", self.owner, self.key)
    }

    pub fn is_default(&self) -> bool {
        self.span.is_none()
    }

    pub(super) fn clashes_with(&self, other: &Self) -> bool {
        use Endpoint::*;
        match (&self.endpoint, &other.endpoint) {
            (Tcp { host: a, port }, Tcp { host: b, port: other }) => {
                let anywhere = |host: &str| host == "0.0.0.0" || host == "::";
                port == other && *port != 0 && (a == b || anywhere(a) || anywhere(b))
            }
            (Pty(a) | Device(a), Pty(b) | Device(b)) => a == b,
            (Tcp { host: own, port: number }, Remote { host, port, .. }) => {
                port == number
                    && host == LOOPBACK
                    && (own == host || own == "0.0.0.0")
                    && self.owner == other.owner
            }
            (Remote { .. }, _) => false,
            (a, b) => a == b,
        }
    }
}

/// How the value of a port's key is written.
#[derive(Debug, Clone, Copy)]
pub(super) enum Form {
    Tcp,
    Pty,
    TcpOrPty,
    Device,
    Interface,
    Remote,
}

/// Paths are relative to `folder`.
pub(super) fn endpoint(
    reader: &mut Reader,
    node: Node<'_>,
    form: Form,
    folder: &Path,
) -> Option<Endpoint> {
    let text = match (form, node.get_ref().as_integer()) {
        (Form::Tcp | Form::TcpOrPty, Some(_)) => reader.value(node)?.to_string(),
        _ => reader.text(node)?.into_inner().to_owned(),
    };
    if text.trim().is_empty() || text.contains('\0') {
        return reader.fail(node.span(), "this names no port; leave the key out to have none");
    }
    let is_address = text.contains(':') || text.bytes().all(|b| b.is_ascii_digit() || b == b'.');
    match form {
        Form::TcpOrPty if !is_address => Some(Endpoint::Pty(folder.join(text))),
        Form::Tcp | Form::TcpOrPty => address(&text).or_else(|| {
            let cure = "write \"127.0.0.1:5020\", or just the port; ports go up to 65535";
            reader.fail(node.span(), format!("`{text}` is no TCP address; {cure}"))
        }),
        Form::Remote => {
            let (server, channel) = text
                .split_once('/')
                .map_or((&*text, None), |(server, channel)| (server, Some(channel.to_owned())));
            let is_plain = channel.iter().all(|it| {
                !it.is_empty() && it.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c))
            });
            match address(server).filter(|_| is_plain) {
                Some(Endpoint::Tcp { host, port: port @ 1.. }) => {
                    Some(Endpoint::Remote { host, port, channel })
                }
                _ => reader.fail(
                    node.span(),
                    format!("`{text}` is no bus to join; write \"HOST:PORT\" or \"HOST:PORT/BUS\""),
                ),
            }
        }
        Form::Pty => Some(Endpoint::Pty(folder.join(text))),
        Form::Device => Some(Endpoint::Device(folder.join(text))),
        Form::Interface => Some(Endpoint::Interface(text)),
    }
}

fn address(text: &str) -> Option<Endpoint> {
    let (host, port) = text.rsplit_once(':').unwrap_or((LOOPBACK, text));
    let is_name = |c: char| c.is_ascii_alphanumeric() || "._-".contains(c);
    let host = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
        Some(host) => host.parse::<Ipv6Addr>().ok()?.to_string(),
        None if host.eq_ignore_ascii_case("localhost") => LOOPBACK.to_owned(),
        None if host.bytes().all(|b| b.is_ascii_digit() || b == b'.') => {
            host.parse::<std::net::Ipv4Addr>().ok()?.to_string()
        }
        None => Some(host.to_owned()).filter(|host| host.chars().all(is_name))?,
    };
    Some(Endpoint::Tcp { host, port: port.parse().ok()? })
}
