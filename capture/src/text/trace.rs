//! What `vdrive trace` prints. Only its CAN frames and RS-485 telegrams can be read back.

use vdrive_bus::can::Frame;
use vdrive_bus::hex;
use vdrive_bus::movilink::rs485::Telegram;
use vdrive_text::first_word;

use super::time;
use crate::Body;
use crate::output::Output;

pub(super) fn is_line(line: &str) -> bool {
    parse(line).is_some()
}

pub(super) fn read(line: &str, out: &mut Output) {
    let Some((time_us, bus, raw)) = parse(line) else {
        return out.note("passed over a line that holds no message");
    };
    out.set_time(time_us);
    if line.split_whitespace().any(|word| word.trim_end_matches(':') == "LOST") {
        return out.note("passed over a message that an injected fault has dropped");
    }
    if let Some(frame) = Frame::parse(raw) {
        return out.push(Body::Can { interface: bus.into(), frame });
    }
    let bytes = hex::bytes(raw).unwrap_or_default();
    match Telegram::parse(&bytes) {
        Ok(telegram) if telegram.length() == bytes.len() => {
            out.push(Body::Rs485 { line: bus.into(), telegram });
        }
        _ => out.note(
            "passed over a line that is neither SBus nor RS-485; trace a fieldbus with --pcap",
        ),
    }
}

/// The time, the bus and the bytes of `1.000000  can0  client > axis1  PO 0x0006  (00B#0006)`.
fn parse(line: &str) -> Option<(u64, &str, &str)> {
    let (time, rest) = time::split(line)?;
    let (bus, rest) = first_word(rest.trim_start());
    let (_, raw) = rest.trim_end().strip_suffix(')')?.rsplit_once("  (")?;
    let is_raw = raw.chars().all(|c| c.is_ascii_hexdigit() || "#R".contains(c));
    is_raw.then_some((time.us, bus, raw))
}
