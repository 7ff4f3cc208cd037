//! Asks a fieldbus card what it is, before anything is sent to its parameter channel.

use anyhow::{Result, ensure};
use vdrive_text::printable;

use super::address::Route;
use super::channel::Channel;
use super::transport::{Failure, Identity};
use crate::cli::output;

pub(super) async fn read(
    channel: &mut Channel<'_>,
    route: &Route,
    is_forced: bool,
) -> Result<Identity> {
    let (Route::Modbus { behind, .. } | Route::EthernetIp { behind, .. }) = route else {
        return Ok(Identity::new());
    };
    // A request on Modbus is a write to registers, which another maker's device would obey.
    let must_be_sew = matches!(route, Route::Modbus { .. }) && !is_forced;
    let identity = match channel.identity().await {
        Ok(identity) => identity,
        Err(failure @ Failure::Disconnected(_)) if !is_forced => {
            return Err(channel.unreachable(&failure));
        }
        Err(failure) => {
            let cause = format!("the device does not tell its identity ({failure})");
            ensure!(!must_be_sew, foreign_device(&cause));
            output::report(&format!("warning: {cause}"));
            return Ok(Identity::new());
        }
    };
    let vendor = identity.iter().find(|(key, _)| key == "vendor").map_or("", |(_, name)| name);
    ensure!(
        !must_be_sew || vendor.to_uppercase().starts_with("SEW"),
        foreign_device(&format!("the device's vendor is `{}`", printable(vendor)))
    );
    if behind.is_some() {
        return Ok(identity.into_iter().map(|(key, it)| (format!("gateway_{key}"), it)).collect());
    }
    ensure!(
        is_forced || !identity.iter().any(|(_, text)| text.to_lowercase().contains("gateway")),
        "the device is a gateway; add ?address= with the SBus address of a drive behind it, or \
         give --force to read the gateway itself"
    );
    Ok(identity)
}

fn foreign_device(cause: &str) -> String {
    format!(
        "{cause}, and to any but SEW's a request is a write to registers 0x200 to 0x203; check the \
         host, and give --force if it is a drive of SEW's"
    )
}
