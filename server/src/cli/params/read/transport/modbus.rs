//! Modbus TCP: the parameter channel by function 23, and the identity by function 43.

use tokio::time::{Instant, timeout_at};
use tokio_modbus::client::{Client as _, Context, tcp};
use tokio_modbus::prelude::{ReadCode, SlaveContext};
use tokio_modbus::{ExceptionCode, Request, Response, Slave};
use vdrive_bus::modbus::PARAMETER_CHANNEL;
use vdrive_bus::movilink::parameter::Telegram;
use vdrive_bus::movilink::read::ReadRequest;

use super::failure::{Failure, TIMED_OUT};
use super::{Identity, Outcome, stream};

/// The unit id of the device that holds the card (MOVIPRO pp. 98 and 99).
const OWN_UNIT: u8 = 0;
const CHANNEL_WORDS: u16 = 4;
/// The keys of the identification objects 0 to 5.
const OBJECTS: [&str; 6] = ["vendor", "product_code", "revision", "url", "product", "model"];

pub(in crate::cli::params::read) struct Client {
    context: Context,
    unit: u8,
}

impl Client {
    pub(super) async fn open(server: &str, behind: Option<u8>) -> Result<Self, Failure> {
        let context = tcp::attach(stream::connect(server).await?);
        Ok(Self { context, unit: behind.unwrap_or(OWN_UNIT) })
    }

    pub(super) async fn ask(
        &mut self,
        request: ReadRequest,
        deadline: Instant,
    ) -> Result<Outcome, Failure> {
        let bytes = request.telegram().emit();
        let words = bytes.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
        let exchange = Request::ReadWriteMultipleRegisters(
            PARAMETER_CHANNEL,
            CHANNEL_WORDS,
            PARAMETER_CHANNEL,
            words,
        );
        let Response::ReadWriteMultipleRegisters(words) =
            self.call(self.unit, exchange, deadline).await?
        else {
            return Err(malformed());
        };
        let bytes: Vec<_> = words.into_iter().flat_map(u16::to_be_bytes).collect();
        let response = Telegram::parse(bytes.try_into().map_err(|_| malformed())?);
        request.outcome(&response).ok_or_else(|| {
            Failure::Unanswered("the parameter channel holds the answer to another request".into())
        })
    }

    pub(super) async fn identity(&mut self, deadline: Instant) -> Result<Identity, Failure> {
        let request = Request::ReadDeviceIdentification(ReadCode::Regular, 0);
        let Response::ReadDeviceIdentification(response) =
            self.call(OWN_UNIT, request, deadline).await?
        else {
            return Err(malformed());
        };
        let objects = OBJECTS.into_iter().zip(0..).filter_map(|(key, id)| {
            let object = response.device_id_objects.iter().find(|object| object.id == id)?;
            Some((key.to_owned(), vdrive_text::decode(&object.value)))
        });
        Ok(objects.collect())
    }

    /// Uses `call`, since the methods above it assert on the length of an answer.
    async fn call(
        &mut self,
        unit: u8,
        request: Request<'_>,
        deadline: Instant,
    ) -> Result<Response, Failure> {
        self.context.set_slave(Slave(unit));
        // The client cannot skip a late answer, so it must not get one: it needs a new connection.
        let cause = match timeout_at(deadline, self.context.call(request)).await {
            Ok(Ok(answer)) => return answer.map_err(refused),
            Ok(Err(tokio_modbus::Error::Protocol(_))) => return Err(malformed()),
            Ok(Err(tokio_modbus::Error::Transport(error))) => match error.kind() {
                std::io::ErrorKind::InvalidData => return Err(malformed()),
                // At the stream's end, the error is whichever the system has had last.
                _ => "the connection is lost",
            },
            Err(_) => TIMED_OUT,
        };
        Err(Failure::Disconnected(cause.to_owned()))
    }
}

fn malformed() -> Failure {
    Failure::Disconnected("the answer is not the Modbus answer to the request".to_owned())
}

fn refused(exception: ExceptionCode) -> Failure {
    let meaning = exception.to_string().to_lowercase();
    Failure::Unanswered(format!("Modbus exception {:02X}, {meaning}", u8::from(exception)))
}
