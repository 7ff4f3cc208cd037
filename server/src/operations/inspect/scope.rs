//! Signals of every cycle, gathered into blocks.

use std::time::Duration;

use tokio::sync::mpsc::{self, Receiver, error::TryRecvError};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use vdrive_proto::v1 as api;

use crate::audience::{Feed, Onlooker, Scope, Sweep};
use crate::operations::{Call, Flow, Outcome};
use crate::wire::refusal;

const MOST_SIGNALS: usize = 64;
/// How many batches of one signal may wait for a client.
const BACKLOG: usize = 1 << 15;
/// Keeps a block well below what gRPC clients take.
const BLOCK_CYCLES: usize = 2000;
/// Values are fetched this often, and so the clock never has to wake anybody.
const FETCH: Duration = Duration::from_millis(40);

fn add(blocks: &mut Vec<api::ScopeBlock>, (start_ms, columns): Sweep) {
    let goes_on = |block: &&mut api::ScopeBlock| {
        let cycles = block.channels.first().map_or(0, |channel| channel.values.len());
        cycles < BLOCK_CYCLES && block.start_ms + cycles as u64 == start_ms
    };
    if let Some(block) = blocks.last_mut().filter(goes_on) {
        let channels = block.channels.iter_mut().zip(columns);
        channels.for_each(|(channel, values)| channel.values.extend(values));
    } else {
        let channels = columns.into_iter().map(|values| api::ScopeChannel { values }).collect();
        blocks.push(api::ScopeBlock { start_ms, channels });
    }
}

async fn gather(mut sweeps: Receiver<(Sweep, u64)>, to: mpsc::Sender<Outcome<api::ScopeBlock>>) {
    let mut is_over = false;
    while !is_over && !to.is_closed() {
        let mut blocks = Vec::new();
        for _ in 0..=sweeps.len() {
            match sweeps.try_recv() {
                Ok((sweep, _)) => add(&mut blocks, sweep),
                Err(cause) => is_over = cause == TryRecvError::Disconnected,
            }
        }
        for block in blocks {
            is_over |= to.send(Ok(block)).await.is_err();
        }
        tokio::time::sleep(FETCH).await;
    }
}

impl Call {
    pub(crate) fn scope(&self, request: api::ScopeRequest) -> Outcome<Flow<api::ScopeBlock>> {
        let api::ScopeRequest { signals, duration_ms } = request;
        if !(1..=MOST_SIGNALS).contains(&signals.len()) {
            let text = format!("a scope takes 1 to {MOST_SIGNALS} signals");
            return Err(Status::invalid_argument(text));
        }
        let selection = self.daemon.host.rig.select(&signals).map_err(refusal)?;
        let (feed, sweeps) = Feed::new(BACKLOG / signals.len(), duration_ms, false);
        self.admit(Onlooker::Scope(Scope::new(selection, feed)))?;
        let (sender, blocks) = mpsc::channel(4);
        tokio::spawn(gather(sweeps, sender));
        Ok(Box::pin(ReceiverStream::new(blocks)))
    }
}
