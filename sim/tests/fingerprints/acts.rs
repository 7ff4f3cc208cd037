//! The acts of `inputs.txt`.

use std::iter::StepBy;
use std::ops::Range;

use oorandom::Rand32;
use vdrive_sim::can::Frame;
use vdrive_sim::modbus::Request;
use vdrive_sim::{Error, Rig, Value, rs485};

use crate::plcs::{Scanner, s7};

#[derive(Debug)]
struct Act {
    cycles: StepBy<Range<u64>>,
    text: String,
}

#[derive(Debug)]
pub(crate) struct Client {
    acts: Vec<Act>,
    random: Rand32,
    scanner: Option<Scanner>,
}

fn bytes(hex: &str) -> Vec<u8> {
    let byte = |at| u8::from_str_radix(&hex[at..at + 2], 16).unwrap();
    (0..hex.len()).step_by(2).map(byte).collect()
}

fn word(hex: &str) -> u16 {
    u16::from_str_radix(hex, 16).unwrap()
}

fn parse_act(line: &str) -> Act {
    let (when, text) = line.split_once(' ').unwrap();
    let times: Vec<u64> = when.split(['.', '/']).filter_map(|time| time.parse().ok()).collect();
    let cycles = match times[..] {
        [at] => (at..at + 1).step_by(1),
        [from, to, period] => (from..to).step_by(period as usize),
        _ => panic!("no time in `{line}`"),
    };
    Act { cycles, text: text.to_owned() }
}

fn modbus_request(verb: &str, address: u16, values: Vec<u16>) -> Request {
    let count = values.len() as u16;
    match verb {
        "read" => Request::Read { address, count: values[0] },
        "write" => Request::Write { address, values },
        "exchange" => {
            Request::ReadWrite { read_address: address, count, write_address: address, values }
        }
        "identify" => Request::Identify { code: address as u8, object: values[0] as u8 },
        _ => panic!("no request `{verb}`"),
    }
}

/// Writes a parameter, a terminal or the PO words. The drive may refuse.
fn random_act(rig: &Rig, drive: &str, random: &mut Rand32) -> String {
    let port = rig.modbus(drive).unwrap();
    let send = |address, values| {
        rig.send_modbus(port, 1, 255, &modbus_request("exchange", address, values))
    };
    let mut pick = |choices: &[u16]| choices[random.rand_range(0..choices.len() as u32) as usize];
    let control_word = pick(&[6, 6, 6, 6, 0x16, 0x26, 0x46, 0x206, 0x1006, 2, 1]);
    let value = pick(&[0, 1, 2, 3, 5, 11, 13, 100, 1000, 5000, 50_000]);
    let terminal = pick(&[1, 2, 4, 5]);
    match random.rand_range(0..8) {
        0 | 1 => format!("{:?}", send(4, vec![control_word, random.rand_u32() as u16 >> 3, value])),
        2 => format!(
            "{:?}",
            rig.set(&[(format!("{drive}.DI{terminal}"), Value::from(i32::from(value % 2)))])
        ),
        3 => {
            format!("{:?}", rig.set(&[(format!("{drive}.AI1"), Value::from(i32::from(value % 9)))]))
        }
        _ => {
            let index = random.rand_range(8461..8640) as u16;
            format!("{:?}", send(0x200, vec![0x3200, index, 0, value]))
        }
    }
}

impl Client {
    pub(crate) fn new(text: &str) -> Self {
        let lines = text.lines().filter(|line| !line.is_empty() && !line.starts_with('#'));
        Self { acts: lines.map(parse_act).collect(), random: Rand32::new(12), scanner: None }
    }

    /// The cycle before which the next act is due.
    pub(crate) fn next_due(&self) -> Option<u64> {
        self.acts.iter().filter_map(|act| act.cycles.clone().next()).min()
    }

    /// Does what is due before this cycle, and returns the answers.
    pub(crate) fn act(&mut self, rig: &Rig, cycle: u64) -> String {
        let mut due = Vec::new();
        for act in &mut self.acts {
            if act.cycles.clone().next() == Some(cycle) {
                act.cycles.next();
                due.push(act.text.clone());
            }
        }
        let answer =
            |act: &String| self.perform(rig, act).unwrap_or_else(|error| panic!("{act}: {error}"));
        due.iter().map(answer).collect()
    }

    /// Does one act, and returns its answer.
    pub(crate) fn perform(&mut self, rig: &Rig, act: &str) -> Result<String, Error> {
        let (verb, text) = act.split_once(' ').unwrap();
        let arguments: Vec<_> = text.split(' ').collect();
        let name = arguments[0];
        let outputs = || [word(arguments[2]), word(arguments[3])];
        let outcome = match verb {
            "set" => {
                let pairs = arguments.iter().map(|write| write.split_once('=').unwrap());
                rig.set(&pairs.map(|(name, value)| (name, Value::parse(value))).collect::<Vec<_>>())
            }
            "inject" => rig.inject(text).map(drop),
            "undo" => rig.undo(text).map(drop),
            "put" => rig.put_part(text).map(drop),
            "take" => rig.take_part(name),
            "start" => rig.start_program(name),
            "stop" => rig.stop_program(name),
            "until" => {
                let (condition, limit) = text.split_once(" within ").unwrap();
                return Ok(rig.step_until(condition, limit.parse().unwrap())?.to_string());
            }
            "save" => rig.save(name),
            "restore" => rig.restore(name),
            "close" => {
                rig.modbus(name).map(|port| rig.close_modbus(port, word(arguments[1]).into()))
            }
            "modbus" => {
                let values = arguments[5..].iter().map(|hex| word(hex)).collect();
                let request = modbus_request(arguments[3], word(arguments[4]), values);
                let (connection, unit) = (word(arguments[1]).into(), word(arguments[2]) as u8);
                let port = rig.modbus(name).unwrap();
                return Ok(format!("{:?}", rig.send_modbus(port, connection, unit, &request)));
            }
            "can" => {
                let frame = Frame::parse(arguments[1]).unwrap();
                return Ok(format!("{:?}", rig.send_can(rig.sbus(name).unwrap(), frame)));
            }
            "rs485" => {
                let mut telegram = bytes(arguments[1]);
                telegram.push(telegram.iter().fold(0, |check, byte| check ^ byte));
                let telegram = rs485::Telegram::parse(&telegram).unwrap();
                let answers = rig.send_rs485(rig.line(name).unwrap(), &telegram);
                let answers: Vec<_> = answers.iter().map(rs485::Telegram::emit).collect();
                return Ok(format!("{answers:?}"));
            }
            "packet" => {
                let served = rig.exchange_packet(rig.modbus(name)?, 1, &bytes(arguments[1]));
                return Ok(format!("{served:?}"));
            }
            "ethernet_ip" => {
                match arguments[1] {
                    "connect" => self.scanner = Some(Scanner::connect(rig, name)),
                    "ask" => _ = self.scanner.as_ref().unwrap().ask(rig, arguments[2]),
                    _ => self.scanner.as_mut().unwrap().send_outputs(rig, outputs()),
                }
                Ok(())
            }
            "profinet" => {
                match arguments[1] {
                    "connect" => s7::connect(rig, name),
                    _ => s7::send_outputs(rig, name, outputs()),
                }
                Ok(())
            }
            "random" => return Ok(random_act(rig, name, &mut self.random)),
            verb => panic!("no act `{verb}`"),
        };
        outcome.map(|()| String::new())
    }
}
