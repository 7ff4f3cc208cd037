//! Traffic that came and was refused or went to nobody, and what to send instead.

use vdrive_bus::modbus::{Exception, OUTPUT_MIRROR, PROCESS_DATA};
use vdrive_bus::parameter::Refusal;
use vdrive_bus::rs485::ParseError;
use vdrive_bus::sbus::{Identifier, Kind};

use crate::why::Reason;

/// One way in which a request came to nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rejection {
    /// A drive's answer to a parameter service.
    Service {
        index: u16,
        refusal: Refusal,
    },
    /// A parameter request for a group that is no write.
    GroupRead,

    // Modbus.
    Header,
    Function(u8),
    Count {
        function: u8,
    },
    /// `words` is the number of process data words that the card has.
    Registers {
        is_write: bool,
        address: u16,
        count: usize,
        words: usize,
    },
    ReadWrite {
        read_address: u16,
        count: u16,
        write_address: u16,
        written: usize,
    },
    Object(u8),
    Busy,
    Timeout,
    Unit(u8),
    GatewayUnit(u8),
    /// A parameter service that a gateway has passed on to this SBus address.
    Unanswered(u8),
    GatewayService {
        index: u16,
        refusal: Refusal,
    },
    /// PO words for which a gateway has no drive.
    SpareWords {
        drives: usize,
    },

    // SBus.
    NoDrive(Identifier),
    NoGroup(Identifier),
    UnusedIdentifier(u16),
    AnswerIdentifier(Identifier),
    SecondChannel(Identifier),
    FrameLength {
        id: Identifier,
        length: u8,
    },
    ExtendedFrame(u32),
    RemoteFrame(u16),
    /// A telegram that waited for the sync has been replaced by the next.
    NoSync {
        id: Identifier,
        sync: u16,
    },

    // RS-485.
    Junk(ParseError),
    NoStation(u8),
    Collision(u8),
    /// A new service in a cyclic telegram, with the old handshake bit.
    Handshake {
        index: u16,
    },
    MovimotType(u8),
    MovimotAddress,
}

fn identifier(id: u16) -> String {
    format!("identifier {id} ({id:#05X})")
}

/// `3 registers from 0x200`. SEW gives the registers above the process data in hexadecimal.
fn registers(address: u16, count: usize) -> String {
    let first = if address < 0x100 { address.to_string() } else { format!("{address:#X}") };
    if count == 1 { format!("register {first}") } else { format!("{count} registers from {first}") }
}

fn register_map(is_write: bool, words: usize) -> String {
    let last = usize::from(PROCESS_DATA) + words - 1;
    let last_mirrored = usize::from(OUTPUT_MIRROR) + words - 1;
    if is_write {
        format!(
            "write PO words to registers 4 to {last}, a parameter request to all of 0x200 to \
             0x203, or the timeout to 0x219E; registers count from 0"
        )
    } else {
        format!(
            "read PI words from registers 4 to {last}, PO words from 0x104 to {last_mirrored:#X}, \
             a parameter answer from 0x200 to 0x203, or the timeout from 0x219E; registers count \
             from 0"
        )
    }
}

fn function_remedy(function: u8) -> &'static str {
    match function {
        4 => "read holding registers, with function 3",
        6 => "write with function 16, even a single register",
        1 | 2 => "there are no coils or discrete inputs: read the status word with function 3",
        5 | 15 | 22 => "single bits cannot be written: write the control word with function 16",
        _ => "use function 3 to read, 16 to write, 23 for both, or 43 with type 14 to identify",
    }
}

fn service_remedy(refusal: Refusal) -> &'static str {
    match refusal {
        Refusal::BadService | Refusal::BadManagement => {
            "start the request with 0x31 to read, 0x32 to write, or 0x33 to write RAM only"
        }
        Refusal::NoSuchIndex => "give the index, not the P number, high byte first",
        Refusal::Locked => "set P803=0",
        Refusal::FactoryResetRunning => "wait until P802 reads 0",
        Refusal::TooLarge | Refusal::TooSmall => {
            "services 4 and 5 read its limits, in the units of the bus"
        }
        Refusal::NeedsInhibit => "give controller inhibit first",
        Refusal::OptionMissing => "give the drive that card in the rig",
        _ => "leave that request out, or mend it",
    }
}

/// `address 1`, or `addresses 1, 2, 5`.
fn address_list(addresses: &[u8]) -> String {
    let numbers: Vec<_> = addresses.iter().map(u8::to_string).collect();
    format!("{} {}", if numbers.len() == 1 { "address" } else { "addresses" }, numbers.join(", "))
}

/// How to reach the drives at these SBus addresses.
fn sbus_remedy(kind: Kind, addresses: &[u8]) -> String {
    let what = if kind == Kind::Request { "parameter requests" } else { "PO words" };
    let first = addresses.first().and_then(|&address| Identifier::new(kind, address));
    match first {
        Some(first) if addresses.len() == 1 => {
            format!("send {what} for address {} on {}", first.address(), identifier(first.emit()))
        }
        _ => format!(
            "send {what} on identifier 8 × address + {}, for {}",
            kind as u16,
            address_list(addresses)
        ),
    }
}

impl Rejection {
    /// Whether the drive or the port warns of it already.
    pub fn has_own_warning(self) -> bool {
        matches!(
            self,
            Self::Service { .. }
                | Self::GroupRead
                | Self::FrameLength { .. }
                | Self::Header
                | Self::Junk(_)
                | Self::Collision(_)
        )
    }

    /// Whether [`explain`](crate::why::explain) finds it in the drive's state, for as long as it lasts.
    pub fn has_own_reason(self) -> bool {
        matches!(self, Self::NoSync { .. } | Self::Handshake { .. } | Self::MovimotAddress)
    }

    /// `addresses` are those of the drives that the sender may have meant.
    pub fn reason(self, addresses: &[u8]) -> Reason {
        Reason { cause: self.cause(), remedy: self.remedy(addresses) }
    }

    fn cause(self) -> String {
        let refused = |what: String, exception: Exception| {
            format!("{what} was refused with exception {:02X}", exception as u8)
        };
        match self {
            Self::Service { index, refusal } | Self::GatewayService { index, refusal } => {
                format!("a service on index {index} was refused: {refusal}")
            }
            Self::GroupRead => "a parameter request for a group was ignored: it is no write".into(),
            Self::Header => "a connection was ended: it sent no Modbus TCP header".into(),
            Self::Function(function) => {
                refused(format!("Modbus function {function}"), Exception::Function)
            }
            Self::Count { function } => refused(
                format!("Modbus function {function} with a wrong count or length"),
                Exception::Value,
            ),
            Self::Registers { is_write, address, count, .. } => {
                let access = if is_write { "write" } else { "read" };
                refused(format!("a {access} of {}", registers(address, count)), Exception::Address)
            }
            Self::ReadWrite { read_address, count, write_address, written } => refused(
                format!(
                    "function 23, reading {} and writing {},",
                    registers(read_address, count.into()),
                    registers(write_address, written)
                ),
                Exception::Address,
            ),
            Self::Object(object) => {
                refused(format!("function 43 for object {object}"), Exception::Address)
            }
            Self::Busy => {
                refused("a second connection's write of PO words".into(), Exception::Busy)
            }
            Self::Timeout => refused("a write of the timeout".into(), Exception::Failure),
            Self::Unit(unit) | Self::GatewayUnit(unit) => {
                refused(format!("a request for unit id {unit}"), Exception::NoPath)
            }
            Self::Unanswered(address) => refused(
                format!("a service for SBus address {address}, where no drive answers,"),
                Exception::NoPath,
            ),
            Self::SpareWords { drives } => format!(
                "PO words from register {} on went to nobody: no drive has them",
                usize::from(PROCESS_DATA) + drives * super::gateway::WORDS
            ),
            Self::NoDrive(id) => format!(
                "{} is for address {}, which no drive of the rig has on this bus",
                identifier(id.emit()),
                id.address()
            ),
            Self::NoGroup(id) => format!(
                "{} is for group {}, which no drive of the rig has on this bus",
                identifier(id.emit()),
                id.address()
            ),
            Self::UnusedIdentifier(id) => {
                format!("no drive of the rig has a use for {}", identifier(id))
            }
            Self::AnswerIdentifier(id) => format!(
                "a client sent {}, on which the drive at address {} answers",
                identifier(id.emit()),
                id.address()
            ),
            Self::SecondChannel(id) => format!(
                "{} was ignored: this model has no second parameter channel",
                identifier(id.emit())
            ),
            Self::FrameLength { id, length } => {
                format!("a frame of {length} bytes on {} was ignored", identifier(id.emit()))
            }
            Self::ExtendedFrame(id) => {
                format!("a frame with the 29-bit identifier {id:#010X} reached no drive")
            }
            Self::RemoteFrame(id) => {
                format!("a remote frame on {} reached no drive", identifier(id))
            }
            Self::NoSync { id, .. } => format!(
                "a telegram on {} was replaced by the next while it waited for the sync",
                identifier(id.emit())
            ),
            Self::Junk(error) => format!("bytes came that make no telegram: {error}"),
            Self::NoStation(group @ 101..=199) => {
                format!(
                    "a telegram went to group {group}, which no drive of the rig has on this line"
                )
            }
            Self::NoStation(address) => format!(
                "a telegram went to address {address}, which no drive of the rig has on this line"
            ),
            Self::Collision(address) => {
                format!(
                    "several drives answered address {address} at once, and the answers collided"
                )
            }
            Self::Handshake { index } => format!(
                "a service on index {index} has not run: its cyclic telegram has the old handshake bit"
            ),
            Self::MovimotType(kind) => format!("a telegram of type {kind:#04X} was ignored"),
            Self::MovimotAddress => "at address 0 it ignores PO data".into(),
        }
    }

    fn remedy(self, addresses: &[u8]) -> String {
        match self {
            Self::Service { refusal, .. } => service_remedy(refusal).into(),
            Self::GroupRead => "read from each drive's own address".into(),
            Self::Header => "have the client speak Modbus TCP, and not RTU over TCP".into(),
            Self::Function(function) => function_remedy(function).into(),
            Self::Count { function: 43 } => "ask with code 1 or 2, for object 0".into(),
            Self::Count { .. } => {
                "give 1 to 125 registers, and two bytes for each that is written".into()
            }
            Self::Registers { is_write, words, .. } => register_map(is_write, words),
            Self::ReadWrite { .. } => {
                "read and write the same registers, of the process data or of the parameter \
                 channel; or use functions 3 and 16"
                    .into()
            }
            Self::Object(_) => "ask for object 0, which brings the others with it".into(),
            Self::Busy => "close the connection that controls it, or write on that one".into(),
            Self::Timeout => "switch the parameter lock off, and let a factory reset end".into(),
            Self::Unit(_) => "give unit id 0 or 255".into(),
            Self::GatewayUnit(_) => {
                "give unit id 0 or 255; only in the parameter channel is it a drive's SBus address"
                    .into()
            }
            Self::Unanswered(_) => {
                "give the SBus address of a drive that is on as the unit id".into()
            }
            Self::GatewayService { .. } => {
                "the gateway has only its timeout, index 8606; for a drive, give its SBus address \
                 as the unit id"
                    .into()
            }
            Self::SpareWords { .. } => "add the drive to `drives` of the gateway in the rig".into(),
            Self::NoDrive(id) if matches!(id.kind(), Kind::Request | Kind::SecondRequest) => {
                sbus_remedy(Kind::Request, addresses)
            }
            Self::NoDrive(id) => sbus_remedy(id.kind(), addresses),
            Self::NoGroup(id) => {
                format!("set P882={} in the drives of the group, or P892 on SBus 2", id.address())
            }
            Self::UnusedIdentifier(_) => {
                sbus_remedy(Kind::Output, addresses)
                    + "; an SCOM object needs a program that receives it"
            }
            Self::AnswerIdentifier(id) if id.kind() == Kind::Input => {
                sbus_remedy(Kind::Output, &[id.address()])
            }
            Self::AnswerIdentifier(id) | Self::SecondChannel(id) => {
                sbus_remedy(Kind::Request, &[id.address()])
            }
            Self::FrameLength { id, .. } => match id.kind() {
                Kind::Output | Kind::SyncOutput | Kind::GroupOutput => {
                    "send 2, 4 or 6 bytes".into()
                }
                _ => "send all 8 bytes".into(),
            },
            Self::ExtendedFrame(_) => {
                "send 11-bit identifiers; python-can needs is_extended_id=False".into()
            }
            Self::RemoteFrame(_) => "send PO words, which a drive answers with its PI words".into(),
            Self::NoSync { id, sync } => {
                let sync = format!("send the sync, {}, after each", identifier(sync));
                if id.kind() == Kind::SyncOutput {
                    format!("{sync}; or {}", sbus_remedy(Kind::Output, &[id.address()]))
                } else {
                    format!("{sync}; or clear bit 6 of the management byte")
                }
            }
            Self::Junk(_) => {
                "send 0x02, the address, the type, the data, and the XOR of all these".into()
            }
            Self::NoStation(101..=199) => {
                "give the drives that group in P811; a MOVIMOT's is 100 plus its address".into()
            }
            Self::NoStation(_) => format!("send to {}", address_list(addresses)),
            Self::Collision(254) => {
                "send to each drive's own address; 254 is for a line with one".into()
            }
            Self::Collision(_) => "give each drive an address of its own".into(),
            Self::Handshake { .. } => {
                "toggle bit 6 of the management byte for each service, or use an acyclic type such \
                 as 0x86"
                    .into()
            }
            Self::MovimotType(_) => {
                "a MOVIMOT takes the types 0x03, 0x05, 0x83 and 0x85, and 0x86 to read a parameter"
                    .into()
            }
            Self::MovimotAddress => "give it an address from 1 to 15".into(),
        }
    }
}
