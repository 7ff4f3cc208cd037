//! Signals of every cycle, gathered into blocks.

use std::time::Duration;

use tokio::sync::mpsc::{self, Receiver, error::TryRecvError};
use tokio_stream::wrappers::ReceiverStream;
use tonic::Status;
use vdrive_proto::v1 as api;
use vdrive_sim::{Sample, Value};

use crate::audience::{Feed, Onlooker, Watch};
use crate::operations::{Call, Flow, Outcome};
use crate::wire::refusal;

const MOST_SIGNALS: usize = 64;
const BACKLOG_VALUES: usize = 1 << 18;
/// Keeps a block well below what gRPC clients take.
const BLOCK_CYCLES: usize = 2000;
/// Samples are fetched this often, and so the clock never has to wake anybody.
const FETCH: Duration = Duration::from_millis(40);

fn level(value: &Value) -> f64 {
    match value {
        Value::Text(text) => {
            let power = ["off", "24v", "mains"].iter().position(|name| name == text);
            power.map_or(f64::NAN, |code| code as f64)
        }
        number => number.as_f64().unwrap_or(f64::NAN),
    }
}

fn add(blocks: &mut Vec<api::ScopeBlock>, sample: &Sample) {
    let goes_on = |block: &api::ScopeBlock| {
        let cycles = block.channels.first().map_or(0, |channel| channel.values.len());
        cycles < BLOCK_CYCLES && block.start_ms + cycles as u64 == sample.time_ms
    };
    if !blocks.last().is_some_and(goes_on) {
        let channels = vec![api::ScopeChannel::default(); sample.values.len()];
        blocks.push(api::ScopeBlock { start_ms: sample.time_ms, channels });
    }
    let channels = blocks.last_mut().into_iter().flat_map(|block| &mut block.channels);
    channels.zip(&sample.values).for_each(|(channel, value)| channel.values.push(level(value)));
}

async fn gather(mut samples: Receiver<(Sample, u64)>, to: mpsc::Sender<Outcome<api::ScopeBlock>>) {
    let mut is_over = false;
    while !is_over && !to.is_closed() {
        let mut blocks = Vec::new();
        for _ in 0..=samples.len() {
            match samples.try_recv() {
                Ok((sample, _)) => add(&mut blocks, &sample),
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
        let (feed, samples) = Feed::new(BACKLOG_VALUES / signals.len(), duration_ms, false);
        self.admit(Onlooker::Watch(Watch::new(selection, 1, feed)))?;
        let (sender, blocks) = mpsc::channel(4);
        tokio::spawn(gather(samples, sender));
        Ok(Box::pin(ReceiverStream::new(blocks)))
    }
}
