//! How the commands reach a daemon.

use std::time::Duration;

use anyhow::{Result, anyhow};
use tonic::metadata::AsciiMetadataValue;
use tonic::service::Interceptor;
use tonic::service::interceptor::InterceptedService;
use tonic::transport::{Channel, Endpoint};
use tonic::{Request, Status};
use vdrive_proto::v1::control_client::ControlClient;
use vdrive_proto::v1::inspect_client::InspectClient;

/// A daemon has this long to accept a connection, and to answer a ping during a call.
const TIMEOUT: Duration = Duration::from_secs(10);

type Connection = InterceptedService<Channel, Bearer>;
pub(super) type Client = ControlClient<Connection>;

#[derive(Debug)]
pub(super) struct Bearer(Option<AsciiMetadataValue>);

impl Interceptor for Bearer {
    fn call(&mut self, mut request: Request<()>) -> Result<Request<()>, Status> {
        if let Some(bearer) = self.0.clone() {
            request.metadata_mut().insert("authorization", bearer);
        }
        Ok(request)
    }
}

fn connect(server: &str, token: Option<String>) -> Result<Connection> {
    let address = server.strip_prefix("http://").unwrap_or(server);
    let endpoint = Endpoint::from_shared(format!("http://{address}")).ok();
    let channel = endpoint
        .filter(|endpoint| endpoint.uri().port().is_some())
        .ok_or_else(|| anyhow!("`{server}` is no server address; write HOST:PORT"))?
        .connect_timeout(TIMEOUT)
        .http2_keep_alive_interval(TIMEOUT / 2)
        .keep_alive_timeout(TIMEOUT)
        // A small window lets the daemon see that a slow reader of a stream still reads.
        .initial_stream_window_size(256 << 10)
        .connect_lazy();
    let bearer = token.map(|token| format!("Bearer {token}").parse()).transpose()?;
    Ok(InterceptedService::new(channel, Bearer(bearer)))
}

/// Does some work with a daemon, and puts what goes wrong in plain words.
pub(super) fn with(
    server: &str,
    token: Option<String>,
    work: impl AsyncFnOnce(&mut Client) -> Result<()>,
) -> Result<()> {
    // A list of many thousand drives is longer than the default allows.
    let client = |connection| ControlClient::new(connection).max_decoding_message_size(usize::MAX);
    run(server, token, async |connection| work(&mut client(connection)).await)
}

/// Like [`with`], for the service `Inspect`.
pub(super) fn with_inspector(
    server: &str,
    token: Option<String>,
    work: impl AsyncFnOnce(&mut InspectClient<Connection>) -> Result<()>,
) -> Result<()> {
    let client = |connection| InspectClient::new(connection).max_decoding_message_size(usize::MAX);
    run(server, token, async |connection| work(&mut client(connection)).await)
}

fn run(
    server: &str,
    token: Option<String>,
    work: impl AsyncFnOnce(Connection) -> Result<()>,
) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let outcome = runtime.block_on(async { work(connect(server, token)?).await });
    outcome.map_err(|error| match error.downcast::<Status>() {
        // Only a status that the transport made up has a source.
        Ok(status) if std::error::Error::source(&status).is_some() => {
            let cause = anyhow!(status).root_cause().to_string();
            anyhow!(
                "no vdrive answers at {server} ({cause}); start `vdrive serve`, or give --server"
            )
        }
        Ok(status) if status.message().is_empty() => {
            anyhow!("{server} answered: {}", status.code())
        }
        Ok(status) => anyhow!("{}", status.message()),
        Err(other) => other,
    })
}
