//! What positioning is given for one call.

use super::drift::Drift;
use super::following::Lead;
use crate::codes::commands::Commands;
use crate::model::Setup;
use crate::parameters::choices::{OutputWord, PositionSource};
use crate::parameters::{Memory, P, Parameters, Variables};
use crate::parts::encoders::{Channel, Encoders};
use crate::parts::faults::Faults;
use crate::parts::reports::Reports;
use crate::types::bus::DESCRIBED_WORDS;
use crate::types::state::Demand;

/// What positioning reads of the rest of the drive.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PositioningInputs<'a> {
    pub(crate) time_ms: u64,
    pub(crate) commands: Commands,
    pub(crate) demand: Demand,
    /// The drive has mains or rides through, and is not in a safe stop.
    pub(crate) is_supplied: bool,
    /// The output stage is on, and the brake has released.
    pub(crate) is_driving: bool,
    pub(crate) ramp_rpm: f64,
    pub(crate) motor_rpm: f64,
    /// The meanings of the PO words that are in force.
    pub(crate) po_layout: &'a [OutputWord; DESCRIBED_WORDS],
    pub(crate) bus_speed_rpm: f64,
    /// The levels at INP4 and INP5 of a DRS11.
    pub(crate) drs_inputs: [bool; 2],
    /// An input has the function "DRS slave start", and nothing gives that command.
    pub(crate) awaits_drs_start: bool,
    /// See `Drive::use_first_release_rules`.
    pub(crate) has_first_release_rules: bool,
    /// The fault that was shown before this call, and the responses.
    pub(crate) faults: &'a Faults,
}

/// The inputs, and what positioning may write: its system variables, the parameters that it
/// teaches, and the encoder counts that a reference sets.
#[derive(Debug)]
pub(crate) struct Context<'a> {
    pub(crate) setup: &'a Setup,
    pub(crate) parameters: &'a mut Parameters,
    pub(crate) variables: &'a mut Variables,
    pub(crate) encoders: &'a mut Encoders,
    pub(crate) drift: &'a mut Drift,
    pub(crate) reports: &'a mut Reports,
    pub(crate) inputs: PositioningInputs<'a>,
}

impl Context<'_> {
    pub(super) fn source(&self) -> PositionSource {
        self.parameters.position_source()
    }

    /// The encoder of P941.
    pub(super) fn channel(&self) -> &Channel {
        self.encoders.channel(self.source())
    }

    pub(super) fn count(&self) -> i32 {
        self.channel().count()
    }

    /// The counts of the encoder of P941 for one increment of the motor.
    pub(super) fn factor(&self) -> f64 {
        self.source().factor(self.parameters)
    }

    pub(super) fn wanted_lead(&self) -> Option<Lead> {
        Lead::wanted(self.setup, self.parameters, self.variables, self.inputs.commands)
    }

    /// Raises an encoder's count by about `by`, and returns by how much.
    pub(super) fn shift_count(&mut self, source: PositionSource, by: i32, memory: Memory) -> i32 {
        let shifted = self.encoders.shift(self.setup, self.parameters, source, by, memory);
        self.encoders.show(self.setup, self.variables);
        shifted
    }

    /// Whether the encoder of P941 is referenced without a travel. An absolute one is (IPOSplus
    /// manual 6.6), unless P948 has found a new Hiperface encoder (12.5.8).
    pub(super) fn encoder_keeps_reference(&self) -> bool {
        let is_new = self.source() != PositionSource::Absolute
            && self.encoders.is_hiperface_new()
            && self.parameters.is_on(P::ReplacementDetection);
        self.source().is_absolute(self.setup, self.parameters) && !is_new
    }
}
