//! The eight-byte MOVILINK parameter channel, which is the same on every bus (Serial Communication
//! manual p. 29-33).

/// What a request asks for: bits 0-3 of the management byte. That service 9 exists on every bus is
/// assumed.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Service {
    None,
    Read,
    /// Writes RAM and EEPROM.
    Write,
    /// Writes RAM only.
    WriteVolatile,
    ReadMinimum,
    ReadMaximum,
    ReadDefault,
    ReadScaling,
    ReadAttributes,
    ReadStored,
}

impl Service {
    const BY_CODE: [Self; 10] = [
        Self::None,
        Self::Read,
        Self::Write,
        Self::WriteVolatile,
        Self::ReadMinimum,
        Self::ReadMaximum,
        Self::ReadDefault,
        Self::ReadScaling,
        Self::ReadAttributes,
        Self::ReadStored,
    ];

    pub fn is_write(self) -> bool {
        matches!(self, Self::Write | Self::WriteVolatile)
    }
}

/// Why a drive refuses a service. The value is the return code: class, code and additional code
/// (Serial Communication manual p. 65-66).
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[repr(u32)]
pub enum Refusal {
    #[error("there is no such service")]
    BadService = 0x0500_0001,
    #[error("the management byte is wrong")]
    BadManagement = 0x0505_0000,
    #[error("there is no such index")]
    NoSuchIndex = 0x0800_0010,
    #[error("not implemented")]
    NotImplemented = 0x0800_0011,
    #[error("it is read-only")]
    ReadOnly = 0x0800_0012,
    #[error("the parameter lock is on")]
    Locked = 0x0800_0013,
    #[error("a factory reset is running")]
    FactoryResetRunning = 0x0800_0014,
    #[error("the value is too large")]
    TooLarge = 0x0800_0015,
    #[error("the value is too small")]
    TooSmall = 0x0800_0016,
    #[error("an option card is missing")]
    OptionMissing = 0x0800_0017,
    #[error("it needs controller inhibit")]
    NeedsInhibit = 0x0800_001C,
    #[error("the value is not allowed")]
    ValueNotAllowed = 0x0800_001D,
}

impl From<Refusal> for u32 {
    fn from(refusal: Refusal) -> Self {
        refusal as Self
    }
}

impl Refusal {
    pub fn of_code(code: u32) -> Option<Self> {
        use Refusal::*;
        let all = [
            BadService,
            BadManagement,
            NoSuchIndex,
            NotImplemented,
            ReadOnly,
            Locked,
            FactoryResetRunning,
            TooLarge,
            TooSmall,
            OptionMissing,
            NeedsInhibit,
            ValueNotAllowed,
        ];
        all.into_iter().find(|&refusal| refusal as u32 == code)
    }
}

/// A request or a response.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Telegram {
    /// The service in bits 0-3, the length in bits 4-5, the handshake in bit 6 and the error in bit
    /// 7.
    pub management: u8,
    /// The parameter's subindex, which is 0 for most.
    pub subindex: u8,
    /// The index of the parameter or variable.
    pub index: u16,
    /// The value, or the return code in a response with the error bit.
    pub data: u32,
}

impl Telegram {
    const SERVICE: u8 = 0x0F;
    const FOUR_BYTES: u8 = 0x30;
    const HANDSHAKE: u8 = 0x40;
    const ERROR: u8 = 0x80;

    /// A request for a service.
    pub fn request(service: Service, index: u16, subindex: u8, data: u32) -> Self {
        Self { management: Self::FOUR_BYTES | service as u8, subindex, index, data }
    }

    /// Reads the channel's eight bytes. Every value is a telegram, valid or not.
    pub fn parse(bytes: [u8; 8]) -> Self {
        let [management, subindex, high, low, data @ ..] = bytes;
        let index = u16::from_be_bytes([high, low]);
        Self { management, subindex, index, data: u32::from_be_bytes(data) }
    }

    /// The channel's eight bytes, with the index and the value high byte first.
    pub fn emit(&self) -> [u8; 8] {
        let [high, low] = self.index.to_be_bytes();
        let [a, b, c, d] = self.data.to_be_bytes();
        [self.management, self.subindex, high, low, a, b, c, d]
    }

    /// The service that a request asks for. The length bits count for writes only.
    pub fn service(&self) -> Result<Service, Refusal> {
        let code = usize::from(self.management & Self::SERVICE);
        let service = *Service::BY_CODE.get(code).ok_or(Refusal::BadService)?;
        let bad_length = self.management & Self::FOUR_BYTES != Self::FOUR_BYTES;
        if self.management & Self::ERROR != 0 || service.is_write() && bad_length {
            return Err(Refusal::BadManagement);
        }
        Ok(service)
    }

    /// The handshake bit. A master toggles it for each new service in cyclic RS-485 telegrams
    /// (Serial Communication manual p. 32-34). On the SBus it asks for the answer after the next
    /// sync (p. 43).
    pub fn handshake(&self) -> bool {
        self.management & Self::HANDSHAKE != 0
    }

    /// Returns the telegram with its handshake bit at this level.
    pub fn with_handshake(self, level: bool) -> Self {
        Self {
            management: self.management & !Self::HANDSHAKE
                | if level { Self::HANDSHAKE } else { 0 },
            ..self
        }
    }

    /// Returns the telegram without the error bit of a response.
    pub fn as_request(self) -> Self {
        Self { management: self.management & !Self::ERROR, ..self }
    }

    /// The value of a response, or its return code.
    pub fn outcome(&self) -> Result<u32, u32> {
        if self.management & Self::ERROR == 0 { Ok(self.data) } else { Err(self.data) }
    }

    /// The response to this request.
    pub fn response(&self, result: Result<u32, Refusal>) -> Self {
        self.answered(result.map_err(u32::from))
    }

    /// The response to this request, with a value or with any return code.
    pub fn answered(&self, result: Result<u32, u32>) -> Self {
        match result {
            Ok(data) => Self { data, ..*self },
            Err(code) => self.refusal(code),
        }
    }

    /// The response that refuses this request with any return code.
    pub fn refusal(&self, code: u32) -> Self {
        Self { management: self.management | Self::ERROR, data: code, ..*self }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_management(management: u8) -> Telegram {
        Telegram { management, ..Telegram::default() }
    }

    #[test]
    fn write_of_a_ramp() {
        let bytes = [0x32, 0x00, 0x21, 0x16, 0x00, 0x00, 0x09, 0xC4];
        let telegram = Telegram { management: 0x32, subindex: 0, index: 8470, data: 2500 };
        assert_eq!(Telegram::parse(bytes), telegram);
        assert_eq!(telegram.emit(), bytes);
        assert_eq!(telegram.service(), Ok(Service::Write));
    }

    #[test]
    fn refusal_sets_the_error_bit_and_the_return_code() {
        let request = Telegram::parse([0x31, 0, 0, 1, 0, 0, 0, 0]);
        let response = request.response(Err(Refusal::NoSuchIndex));
        assert_eq!(response.emit(), [0xB1, 0x00, 0x00, 0x01, 0x08, 0x00, 0x00, 0x10]);
    }

    #[test]
    fn length_bits_count_for_writes_only() {
        assert_eq!(with_management(0x01).service(), Ok(Service::Read));
        assert_eq!(with_management(0x12).service(), Err(Refusal::BadManagement));
        assert_eq!(with_management(0xB1).service(), Err(Refusal::BadManagement));
        assert_eq!(with_management(0x3A).service(), Err(Refusal::BadService));
    }
}
