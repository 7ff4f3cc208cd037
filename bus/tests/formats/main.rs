//! The stream formats against literal bytes, whole, split and with junk.
#![cfg(test)]

mod ethernet_ip;
mod modbus;
mod modbus_io;
mod plc;
mod profinet;
mod rs485;
mod text;
mod unit;

fn bytes(hex: &str) -> Vec<u8> {
    let digits: Vec<char> = hex.chars().filter(|c| !c.is_whitespace()).collect();
    let byte = |pair: &[char]| u8::from_str_radix(&String::from_iter(pair), 16).unwrap();
    digits.chunks(2).map(byte).collect()
}
