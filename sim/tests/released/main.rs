//! What has been released must keep working: this crate's documented items, and stored files.
#![cfg(test)]

mod items;
mod recordings;
mod samples;
mod state_files;
