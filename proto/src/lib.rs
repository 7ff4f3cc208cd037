//! The gRPC API of vdrive, generated from `vdrive/v1/`. Its messages are the JSON API's too.
//!
//! The `.proto` files are promised to users. This crate's Rust items are internal to vdrive.

/// Package `vdrive.v1`.
pub mod v1 {
    tonic::include_proto!("vdrive.v1");
}

/// What a reflection service needs.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");

mod as_text {
    use serde::{Deserialize, Deserializer, Serializer};

    pub(crate) fn serialize<S: Serializer>(bytes: &[u8], to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(&String::from_utf8_lossy(bytes))
    }

    pub(crate) fn deserialize<'a, D: Deserializer<'a>>(from: D) -> Result<Vec<u8>, D::Error> {
        String::deserialize(from).map(String::into_bytes)
    }
}
