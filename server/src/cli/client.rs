//! The commands that talk to a running daemon.

use std::io::{self, Write};
use std::time::Duration;

use anyhow::{Result, anyhow};
use tonic::transport::Endpoint;
use tonic::{Request, Status};
use vdrive_proto::v1::control_client::ControlClient;
use vdrive_proto::v1::{self as api, SignalValue};
use vdrive_sim::Value;

use super::output;
use crate::clock::Pace;
use crate::wire::to_wire;

/// For a connection, and for a sign of life during a call.
const PATIENCE: Duration = Duration::from_secs(10);

#[derive(Debug, clap::Subcommand)]
pub(super) enum Command {
    /// Show a table of the drives
    Status {
        /// Print JSON, with the ports too
        #[arg(long)]
        json: bool,
    },
    /// Read signals, such as axis1.speed or axis1.P130
    Get {
        #[arg(required = true, value_name = "DRIVE.SIGNAL")]
        signals: Vec<String>,
        /// Print one JSON object
        #[arg(long)]
        json: bool,
    },
    /// Write signals: left to right, all or nothing, in RAM
    Set {
        #[arg(required = true, value_name = "DRIVE.SIGNAL=VALUE", value_parser = assignment)]
        writes: Vec<SignalValue>,
    },
    /// Let time pass on the manual clock
    Step {
        /// Such as 250ms or 2s
        #[arg(value_parser = milliseconds)]
        duration: u64,
        /// First wait for so many frames since the last step, for clients that are not local
        #[arg(long, value_name = "N", default_value_t = 0)]
        frames: u64,
    },
    /// Show or change the clock
    Clock {
        /// realtime, manual, max, or a factor such as 10x
        clock: Option<Pace>,
    },
    /// List everything that keeps a drive from moving
    Why { drive: String },
    /// Print signals whenever they change
    Watch {
        #[arg(required = true, value_name = "DRIVE.SIGNAL")]
        signals: Vec<String>,
        /// Print at this interval of simulated time instead
        #[arg(long, value_name = "DURATION", value_parser = milliseconds)]
        every: Option<u64>,
    },
    /// Print past and coming events: states, faults, parameter changes and warnings
    Events {
        /// Only of these drives
        #[arg(value_name = "DRIVE")]
        drives: Vec<String>,
    },
}

/// What the daemon is asked.
#[derive(Debug)]
pub(super) enum Call {
    Command(Command),
    Load(api::LoadProgramRequest),
    Start(String),
    Stop(String),
}

pub(super) fn assignment(text: &str) -> Result<SignalValue, &'static str> {
    let (signal, value) = text.split_once('=').ok_or("write it like axis1.DI00=1")?;
    Ok(to_wire(signal.trim(), Value::parse(value)))
}

pub(super) fn milliseconds(text: &str) -> Result<u64, String> {
    let duration = humantime::parse_duration(text);
    let duration = duration.map_err(|_| "write a time with its unit, like 250ms or 2s")?;
    let whole = u64::try_from(duration.as_millis())
        .ok()
        .filter(|&ms| Duration::from_millis(ms) == duration);
    whole.ok_or("time passes in whole milliseconds".into())
}

pub(super) fn run(command: Call, server: &str, token: Option<String>) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(call(command, server, token)).map_err(|error| match error.downcast::<Status>() {
        // Only a status that the transport made up has a source.
        Ok(status) if std::error::Error::source(&status).is_some() => {
            let cause = anyhow!(status).root_cause().to_string();
            anyhow!("no vdrive answers at {server} ({cause}); start `vdrive serve`, or give --server")
        }
        Ok(status) if status.message().is_empty() => anyhow!("{server} answered: {}", status.code()),
        Ok(status) => anyhow!("{}", status.message()),
        Err(other) => other,
    })
}

async fn call(call: Call, server: &str, token: Option<String>) -> Result<()> {
    let address = server.strip_prefix("http://").unwrap_or(server);
    let endpoint = Endpoint::from_shared(format!("http://{address}")).ok();
    let channel = endpoint
        .filter(|endpoint| endpoint.uri().port().is_some())
        .ok_or_else(|| anyhow!("`{server}` is no server address; write HOST:PORT"))?
        .connect_timeout(PATIENCE)
        .http2_keep_alive_interval(PATIENCE / 2)
        .keep_alive_timeout(PATIENCE)
        .connect_lazy();
    let bearer = token.map(|token| format!("Bearer {token}").parse()).transpose()?;
    let mut daemon = ControlClient::with_interceptor(channel, move |mut request: Request<()>| {
        if let Some(bearer) = bearer.clone() {
            request.metadata_mut().insert("authorization", bearer);
        }
        Ok(request)
    });
    let command = match call {
        Call::Command(command) => command,
        Call::Load(request) => {
            output::report(&daemon.load_program(request).await?.into_inner().warnings);
            return Ok(());
        }
        Call::Start(drive) => {
            return Ok(daemon.start_program(api::StartProgramRequest { drive }).await.map(drop)?);
        }
        Call::Stop(drive) => {
            return Ok(daemon.stop_program(api::StopProgramRequest { drive }).await.map(drop)?);
        }
    };
    let print = |text: String| writeln!(io::stdout(), "{text}");
    match command {
        Command::Status { json } => {
            let list = daemon.list(api::ListRequest {}).await?.into_inner();
            print(if json { output::status_json(&list) } else { output::status(&list) })?;
        }
        Command::Get { signals, json } => {
            let values = daemon.get(api::GetRequest { signals }).await?.into_inner().values;
            print(if json { output::values_json(values) } else { output::values(values, "\n") })?;
        }
        Command::Set { writes } => drop(daemon.set(api::SetRequest { writes }).await?),
        Command::Step { duration, frames } => {
            daemon
                .step(api::StepRequest { duration_ms: duration, frames, ..Default::default() })
                .await?;
        }
        Command::Clock { clock } => {
            let clock = clock.map(|pace| pace.to_string()).unwrap_or_default();
            let now = daemon.clock(api::ClockRequest { clock }).await?.into_inner();
            print(output::clock(&now.clock, now.time_ms))?;
        }
        Command::Why { drive } => {
            let why = daemon.why(api::WhyRequest { drive }).await?.into_inner();
            let now = daemon.clock(api::ClockRequest::default()).await?.into_inner();
            print(output::why(why, now.clock == Pace::Manual.to_string()))?;
        }
        Command::Watch { signals, every } => {
            let interval_ms =
                every.unwrap_or(0).try_into().map_err(|_| anyhow!("--every is too long"))?;
            let mut samples = daemon
                .watch(api::WatchRequest { signals, interval_ms, ..Default::default() })
                .await?
                .into_inner();
            while let Some(sample) = samples.message().await? {
                print(output::sample(sample))?;
            }
        }
        Command::Events { drives } => {
            let mut events =
                daemon.events(api::EventsRequest { since: Some(0), drives }).await?.into_inner();
            while let Some(event) = events.message().await? {
                print(output::event(&event))?;
            }
        }
    }
    Ok(())
}
