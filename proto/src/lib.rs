//! The gRPC API of vdrive, generated from `vdrive/v1/control.proto`.

/// Package `vdrive.v1`.
pub mod v1 {
    tonic::include_proto!("vdrive.v1");
}

/// What a reflection service needs.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");
