//! The reader against files of outside tools, and against packets that are written out in hex.
#![cfg(test)]

mod damage;
mod ethernet_ip;
mod files;
mod logs;
mod modbus;
mod packets;
mod profinet;
mod tcp;

use vdrive_bus::fieldbus::CardEvent;
use vdrive_bus::hex::Unbroken;
use vdrive_bus::movilink::parameter::Telegram;
use vdrive_capture::{Body, Captured, CardHint, Reader};

fn bytes(hex: &str) -> Vec<u8> {
    vdrive_bus::hex::bytes(&hex.replace('\n', " ")).unwrap()
}

fn sample(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/samples/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn event_text(event: &CardEvent) -> String {
    let telegram = |it: &Telegram| Unbroken(&it.emit()).to_string();
    match event {
        CardEvent::Opened { timeout_ms } => format!("opened {timeout_ms}"),
        CardEvent::Outputs { first, words, is_running } => {
            format!("PO@{first} {words:04X?}{}", if *is_running { "" } else { " stop" })
        }
        CardEvent::Inputs { first, words } => format!("PI@{first} {words:04X?}"),
        CardEvent::Points(it) => {
            format!("{}@{} {:X?}", if it.are_bits { "bits" } else { "words" }, it.first, it.values)
        }
        CardEvent::Polled => "polled".to_owned(),
        CardEvent::Closed => "closed".to_owned(),
        CardEvent::Lost => "lost".to_owned(),
        CardEvent::ParameterRequest { target, request } => {
            format!("ask {target:?} {}", telegram(request))
        }
        CardEvent::ParameterAnswer { target, answer, .. } => {
            format!("answer {target:?} {}", answer.as_ref().map_or("none".to_owned(), telegram))
        }
    }
}

fn body_text(body: &Body) -> String {
    match body {
        Body::Can { interface, frame } => format!("{interface} {frame:?}"),
        Body::Rs485 { line, telegram } => format!("{line} {}", Unbroken(&telegram.emit())),
        Body::Card { event, .. } => event_text(event),
    }
}

/// All that has come of a file.
#[derive(Debug)]
struct Reading {
    messages: Vec<Captured>,
    notes: Vec<String>,
    error: Option<String>,
}

fn read_with(file: &[u8], hints: &[CardHint]) -> Reading {
    let mut reading = Reading { messages: Vec::new(), notes: Vec::new(), error: None };
    let mut reader = match Reader::with_hints(file, hints) {
        Ok(reader) => reader,
        Err(error) => return Reading { error: Some(error.to_string()), ..reading },
    };
    for item in &mut reader {
        assert_eq!(reading.error, None);
        match item {
            Ok(message) => reading.messages.push(message),
            Err(error) => reading.error = Some(error.to_string()),
        }
    }
    assert!(reading.messages.is_sorted_by_key(|message| message.time_us));
    Reading { notes: reader.notes(), ..reading }
}

fn read(file: impl AsRef<[u8]>) -> Reading {
    read_with(file.as_ref(), &[])
}

impl Reading {
    fn bodies(&self) -> Vec<String> {
        self.messages.iter().map(|message| body_text(&message.body).trim().to_owned()).collect()
    }

    fn times_us(&self) -> Vec<u64> {
        self.messages.iter().map(|message| message.time_us).collect()
    }

    /// Each message with its place and its time since the first, each card when it is new or has
    /// changed, and then the notes and the error.
    fn text(&self) -> String {
        let (mut lines, mut cards) = (Vec::new(), Vec::new());
        for Captured { time_us, place, body } in &self.messages {
            if let Body::Card { card, .. } = body
                && !cards.contains(&card)
            {
                cards.push(card);
                let socket = card.socket.map(|socket| socket.to_string());
                let mac = card.mac.map(|mac| Unbroken(&mac).to_string());
                let names: Vec<_> =
                    [socket, mac, card.station.clone()].into_iter().flatten().collect();
                lines.push(format!("card {}: {} {}", card.number, card.protocol, names.join(" ")));
            }
            let since_us = time_us - self.messages[0].time_us;
            lines.push(format!("{place}, {since_us} us: {}", body_text(body).trim()));
        }
        lines.extend(self.notes.iter().map(|note| format!("note: {note}")));
        lines.extend(self.error.iter().map(|error| format!("error: {error}")));
        lines.join("\n") + "\n"
    }

    #[track_caller]
    fn has_note(&self, part: &str) {
        assert!(self.notes.iter().any(|note| note.contains(part)), "{:#?}", self.notes);
    }
}
