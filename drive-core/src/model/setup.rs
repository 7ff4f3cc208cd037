//! One drive's hardware: its model, and what is fitted and connected to it.

use std::sync::Arc;

use vdrive_bus::fieldbus::PROTOCOLS;
use vdrive_plant::Transmission;

use super::Model;
use super::card::Card;
use super::coupling::Coupling;
use super::dc_link::DcLinkData;
use super::encoder::{LoadEncoder, MotorEncoder};
use super::motor::MotorData;
use super::spec::{Spec, TerminalNames};
use crate::parameters::own::OwnParameters;
use crate::types::bus::Bus;

/// The hardware of one drive, which never changes.
#[derive(Debug, Clone, PartialEq)]
pub struct Setup {
    pub model: Model,
    pub card: Option<Card>,
    /// The ports that are connected to something.
    pub buses: Vec<Bus>,
    /// The title of the protocol that the drive's fieldbus card speaks.
    pub fieldbus_title: Option<&'static str>,
    pub motor: MotorData,
    /// What gives an increment its size, for messages. The drive itself does not know it.
    pub transmission: Option<Transmission>,
    /// Without these data the DC link is not simulated: it has its voltage while there are mains.
    pub dc_link: Option<DcLinkData>,
    pub encoder: MotorEncoder,
    /// One of the shaft positions at which the motor's encoder has its zero pulse.
    pub zero_pulse: f64,
    /// The encoder at X14.
    pub external_encoder: Option<LoadEncoder>,
    /// The encoder at X62, which counts only if the drive has a card for it.
    pub absolute_encoder: LoadEncoder,
    /// The binary inputs to which switches of the machine are wired, as bits.
    pub switch_inputs: u16,
    pub coupling: Coupling,
    /// The baud rate of the drive's RS-485 line.
    pub baud: u32,
    /// The addresses that an MQx with no program serves.
    pub line_stations: Vec<u8>,
    /// Task 3's commands per millisecond. The manual gives 20 to 40 as typical (IPOSplus
    /// manual 5.4.2).
    pub task_3_rate: u32,
    /// The directory, limits and defaults of a parameter file, in place of the model's.
    pub own_parameters: Option<Arc<OwnParameters>>,
}

impl Setup {
    /// A drive with no option card and no bus.
    pub fn bare(model: Model) -> Self {
        let encoder =
            if model.has_encoder_inputs() { MotorEncoder::Incremental } else { MotorEncoder::None };
        Self {
            model,
            card: None,
            buses: Vec::new(),
            fieldbus_title: None,
            motor: MotorData::default(),
            transmission: None,
            dc_link: None,
            encoder,
            zero_pulse: 0.0,
            external_encoder: None,
            absolute_encoder: LoadEncoder::default(),
            switch_inputs: 0,
            coupling: Coupling::default(),
            baud: 9600,
            line_stations: Vec::new(),
            task_3_rate: 20,
            own_parameters: None,
        }
    }

    pub(crate) fn spec(&self) -> &'static Spec {
        self.model.spec()
    }

    /// The name of a bus in messages. The fieldbus of a drive with no card is called by the first
    /// protocol.
    pub fn bus_title(&self, bus: Bus) -> &'static str {
        let first = || PROTOCOLS.first().map_or("the fieldbus", |protocol| protocol.title());
        match bus {
            Bus::Sbus => "SBus 1",
            Bus::Sbus2 => "SBus 2",
            Bus::Rs485 => "RS-485",
            Bus::Fieldbus => self.fieldbus_title.unwrap_or_else(first),
        }
    }

    pub fn has_absolute_encoder(&self) -> bool {
        self.card.is_some_and(|card| card.has_absolute_encoder())
    }

    pub fn has_drs(&self) -> bool {
        self.card.is_some_and(|card| card.has_drs())
    }

    /// The inputs that the machine or a built-in encoder drives, as bits.
    pub(crate) fn driven_inputs(&self) -> u16 {
        self.switch_inputs | self.track_inputs()
    }

    /// The inputs that the two tracks of a built-in encoder drive, as bits.
    pub(crate) fn track_inputs(&self) -> u16 {
        let [a, b] = self.spec().counter.inputs;
        if matches!(self.encoder, MotorEncoder::BuiltIn { .. }) { 1 << a | 1 << b } else { 0 }
    }

    /// The label of a binary input: `DI03` for bit 3, and `DI10` for bit 8.
    pub fn input_name(&self, bit: u8) -> String {
        if let TerminalNames::Named { inputs, .. } = self.spec().terminal_names
            && let Some(name) = inputs.get(usize::from(bit))
        {
            return name.to_uppercase();
        }
        format!("DI{bit:02o}")
    }

    /// How many of some kind of terminal the card adds.
    pub(crate) fn extra(&self, count: fn(&Card) -> u8) -> usize {
        self.card.as_ref().map_or(0, |card| usize::from(count(card)))
    }
}
