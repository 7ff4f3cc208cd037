//! The options that say how gently and how patiently a real drive is read.

use std::time::Duration;

use clap::Args;
use vdrive_sim::daemon::milliseconds;

const LONGEST: Duration = Duration::from_secs(3600);

#[derive(Debug, Clone, Copy, Args)]
#[command(next_help_heading = "For a real drive")]
pub(in crate::cli::params) struct Pacing {
    /// The time between an answer and the next request, which keeps the bus load low
    #[arg(long, value_name = "TIME", default_value = "20ms", value_parser = duration)]
    pub(super) pause: Duration,
    /// How long to wait for each answer
    #[arg(long, value_name = "TIME", default_value = "500ms", value_parser = timeout)]
    pub(super) timeout: Duration,
    /// How often a request that gets no answer is sent again
    #[arg(long, value_name = "COUNT", default_value_t = 3)]
    pub(super) retries: u8,
    /// How long to listen for another master on RS-485 or the SBus before the first request
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = duration)]
    pub(super) listen: Duration,
    /// Read although another master is heard, or a Modbus device does not say that it is SEW's
    #[arg(long)]
    pub(super) force: bool,
}

fn duration(text: &str) -> Result<Duration, String> {
    let duration = Duration::from_millis(milliseconds(text)?);
    if duration > LONGEST {
        return Err(format!("`{text}` is too long; give at most 1h"));
    }
    Ok(duration)
}

fn timeout(text: &str) -> Result<Duration, String> {
    let timeout = duration(text)?;
    if timeout.is_zero() {
        return Err("no answer comes in no time; give 1ms or more".to_owned());
    }
    Ok(timeout)
}
