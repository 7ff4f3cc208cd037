//! A real drive's parameter channel: paces requests, tries them again, and reconnects.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use anyhow::{Result, anyhow, bail};
use tokio::time::{Instant, sleep};
use vdrive_bus::movilink::parameter::Refusal;
use vdrive_bus::movilink::read::{ReadRequest, ReadService};
use vdrive_sim::daemon::parameters::Answer;

use super::address::{Address, Route};
use super::pacing::Pacing;
use super::transport::{Connection, Failure, Identity, Outcome};

/// The firmware's part number, which every drive has (Serial Communication manual p. 67-83).
const FIRMWARE_INDEX: u16 = 8300;
/// Return codes that tell of the way to a drive or of a passing state, and not of a parameter:
/// no reply behind a gateway, and a card's broken link, also as EtherNet/IP shortens it.
const PASSING_CODES: [u32; 4] =
    [0x0500_0002, 0x0602_0000, 0x0600_0000, Refusal::FactoryResetRunning as u32];
/// A service that has never been answered is given up after so many requests.
const SILENCES_OF_A_SERVICE: u32 = 3;
/// The least time between two tries, so that a card that is busy can finish.
const BACK_OFF: Duration = Duration::from_millis(50);

pub(super) struct Channel<'a> {
    address: &'a Address,
    pacing: Pacing,
    connection: Option<Connection>,
    answered: BTreeSet<ReadService>,
    silences: BTreeMap<ReadService, u32>,
    /// How often a request was sent again.
    pub(super) retries: u64,
}

impl<'a> Channel<'a> {
    pub(super) fn new(address: &'a Address, pacing: Pacing) -> Self {
        let (answered, silences) = Default::default();
        Self { address, pacing, connection: None, answered, silences, retries: 0 }
    }

    /// Opens the connection, with one try, so that a wrong address shows at once.
    pub(super) async fn connect(&mut self) -> Result<()> {
        self.open().await.map(drop).map_err(|failure| self.unreachable(&failure))
    }

    pub(super) async fn identity(&mut self) -> Result<Identity, Failure> {
        self.retry(async |connection, deadline| connection.identity(deadline).await).await
    }

    /// Fails unless a drive answers. A refusal is an answer too.
    pub(super) async fn check_presence(&mut self) -> Result<()> {
        self.ask_firmware().await.map_err(|failure| self.unreachable(&failure))
    }

    /// Fails if the read cannot go on. A request that alone gets no answer is `Missing`.
    pub(super) async fn ask(
        &mut self,
        service: ReadService,
        index: u16,
        subindex: u8,
    ) -> Result<Answer> {
        if self.is_given_up(service) {
            return Ok(Answer::Missing);
        }
        match self.exchange(ReadRequest::new(service, index, subindex)).await {
            Ok(outcome) => {
                self.answered.insert(service);
                Ok(outcome.map_or_else(Answer::Refused, Answer::Data))
            }
            Err(Failure::Fatal(text)) => bail!(text),
            Err(_) => {
                self.check_still_there(index).await?;
                *self.silences.entry(service).or_default() += 1;
                Ok(Answer::Missing)
            }
        }
    }

    pub(super) async fn close(&mut self) {
        if let Some(connection) = self.connection.take() {
            connection.close().await;
        }
    }

    pub(super) fn unreachable(&self, failure: &Failure) -> anyhow::Error {
        let remedy = match (failure, &self.address.route) {
            (Failure::Fatal(text), _) => return anyhow!("{text}"),
            (Failure::Disconnected(_), _) => {
                "check the host and the port, and that the device has a free connection"
            }
            (_, Route::Modbus { .. } | Route::EthernetIp { .. }) => {
                "check that the drive is on, and give ?address= only behind a gateway, as in P881"
            }
            (_, Route::Rs485 { .. }) => "check the address (P810), the baud rate and the wires",
            (_, Route::Sbus { .. }) => {
                "check the address (P881), the bit rate (P884), and that P880 is MOVILINK"
            }
        };
        anyhow!("no drive answers at {} ({failure}); {remedy}", self.address)
    }

    fn is_given_up(&self, service: ReadService) -> bool {
        let silences = self.silences.get(&service).copied().unwrap_or(0);
        silences >= SILENCES_OF_A_SERVICE && !self.answered.contains(&service)
    }

    async fn ask_firmware(&mut self) -> Result<(), Failure> {
        let _outcome =
            self.exchange(ReadRequest::new(ReadService::Value, FIRMWARE_INDEX, 0)).await?;
        self.answered.insert(ReadService::Value);
        Ok(())
    }

    async fn check_still_there(&mut self, index: u16) -> Result<()> {
        let mut result = self.ask_firmware().await;
        if let Err(Failure::Unanswered(_)) = result {
            // A TCP connection can be dead without having been closed.
            if self.address.route.is_over_tcp() {
                self.close().await;
            }
            result = self.ask_firmware().await;
        }
        result.map_err(|failure| match failure {
            Failure::Fatal(text) => anyhow!(text),
            _ => anyhow!(
                "{} has stopped answering at index {index} ({failure}); check the drive and its \
                 cable, or give a longer --timeout",
                self.address
            ),
        })
    }

    async fn exchange(&mut self, request: ReadRequest) -> Result<Outcome, Failure> {
        self.retry(async |connection, deadline| match connection.ask(request, deadline).await? {
            Err(code) if PASSING_CODES.contains(&code) => {
                Err(Failure::Unanswered(format!("return code {code:#010X}")))
            }
            outcome => Ok(outcome),
        })
        .await
    }

    async fn retry<T>(
        &mut self,
        work: impl AsyncFn(&mut Connection, Instant) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let mut result = self.try_once(self.pacing.pause, &work).await;
        for _ in 0..self.pacing.retries {
            if matches!(result, Ok(_) | Err(Failure::Fatal(_))) {
                break;
            }
            self.retries += 1;
            result = self.try_once(self.pacing.pause.max(BACK_OFF), &work).await;
        }
        result
    }

    async fn try_once<T>(
        &mut self,
        pause: Duration,
        work: &impl AsyncFn(&mut Connection, Instant) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let timeout = self.pacing.timeout;
        let connection = match self.open().await {
            Ok(connection) => connection,
            Err(failure) => {
                // A refusal comes at once, and a server that restarts needs time.
                sleep(timeout).await;
                return Err(failure);
            }
        };
        let result = match connection.pause(pause).await {
            Ok(()) => work(connection, Instant::now() + timeout).await,
            Err(failure) => Err(failure),
        };
        if let Err(Failure::Disconnected(_)) = result {
            self.connection = None;
        }
        result
    }

    async fn open(&mut self) -> Result<&mut Connection, Failure> {
        let connection = match self.connection.take() {
            Some(connection) => connection,
            None => Connection::open(&self.address.route, &self.pacing).await?,
        };
        // The bus is known by now, and each pause goes on listening.
        self.pacing.listen = Duration::ZERO;
        Ok(self.connection.insert(connection))
    }
}
