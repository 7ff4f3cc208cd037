//! The gRPC port: the operations, with reflection and health.

use std::sync::Arc;

use tonic::service::interceptor::InterceptedService;
use tonic::transport::Server;
use tonic::{Request, Response, Status};
use vdrive_proto::v1 as api;
use vdrive_proto::v1::control_server::ControlServer;
use vdrive_proto::v1::inspect_server::InspectServer;

use crate::access::Access;
use crate::daemon::Daemon;
use crate::door::Door;
use crate::operations::{self, Call, Flow, MAX_MESSAGE_BYTES, Outcome};

/// An error's text travels in a header, and may repeat whatever the client sent.
const MAX_ERROR_BYTES: usize = 2000;

pub(crate) async fn serve(door: Door, daemon: Arc<Daemon>, access: Access) -> anyhow::Result<()> {
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter.set_serving::<ControlServer<Service>>().await;
    reporter.set_serving::<InspectServer<Service>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(vdrive_proto::DESCRIPTORS)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    let control =
        ControlServer::new(Service(daemon.clone())).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let inspect = InspectServer::new(Service(daemon)).max_decoding_message_size(MAX_MESSAGE_BYTES);
    let guard = move |request: Request<()>| {
        if access.admits(request.metadata().get("authorization").map(|value| value.as_bytes())) {
            Ok(request)
        } else {
            Err(Status::unauthenticated(
                "the token is missing or wrong; give --token or VDRIVE_TOKEN",
            ))
        }
    };
    Server::builder()
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?)
        .add_service(InterceptedService::new(control, guard.clone()))
        .add_service(InterceptedService::new(inspect, guard))
        .serve_with_incoming(door.into_stream())
        .await?;
    Ok(())
}

struct Service(Arc<Daemon>);

fn reply<T>(outcome: Outcome<T>) -> Outcome<Response<T>> {
    outcome.map(Response::new).map_err(|status| {
        let text = status.message();
        Status::new(status.code(), &text[..text.floor_char_boundary(MAX_ERROR_BYTES)])
    })
}

macro_rules! service {
    (
        $service:path;
        calls { $($call:ident($request:ident) -> $response:ident;)* }
        streams { $($stream:ident($wish:ident) -> $flow:ident of $item:ident;)* }
    ) => {
        #[tonic::async_trait]
        impl $service for Service {
            $(async fn $call(&self, request: Request<api::$request>) -> Outcome<Response<api::$response>> {
                reply(Call::perform(self.0.clone(), Call::$call, request.into_inner()).await)
            })*
            $(
                type $flow = Flow<api::$item>;

                async fn $stream(&self, request: Request<api::$wish>) -> Outcome<Response<Self::$flow>> {
                    reply(Call::perform(self.0.clone(), Call::$stream, request.into_inner()).await)
                }
            )*
        }
    };
}

operations::control!(service);
operations::inspect::service!(service);
