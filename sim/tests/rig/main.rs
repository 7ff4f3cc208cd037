//! The drives' behaviour, through the library's public interface. Expected values come from SEW's
//! tables or from closed forms.
#![cfg(test)]

mod acknowledged;
mod analog;
mod axis;
mod b_series;
mod bench;
#[path = "../../../bus/tests/formats/profinet/capture.rs"]
mod capture;
mod control;
mod copies;
mod ethernet_ip;
mod faults;
mod file;
mod indices;
mod long_runs;
mod modbus;
mod motor;
mod outputs;
mod parameter_files;
mod plcs;
mod profinet;
mod programs;
mod ramps;
mod repeatability;
mod rs485;
mod sbus;
mod second_set;
mod services;
mod setpoints;
mod signals;
mod stations;
mod timeouts;
mod why;
