//! Encodes and decodes in whichever of ZITADEL's three encodings was chosen.

use prost::Message;
use serde::{Serialize, de::DeserializeOwned};

use super::{grpc, http_message::EncodedRequest, json};
use crate::{
    net::Answer,
    text::secrets::Secrets,
    zitadel::{CallErrorKind, Owner, Transport, route::Route},
};

impl Transport {
    pub(super) fn encode(
        self,
        route: &Route,
        owner: &Owner,
        id: &str,
        request: &(impl Message + Serialize),
    ) -> EncodedRequest {
        match self {
            Self::Json => {
                let (method, path) = route.json_target(owner, id);
                json::encode(method, path, request)
            }
            Self::Grpc => grpc::encode(route.rpc_path(owner), grpc::HEADERS, request),
            Self::GrpcWeb => grpc::encode(route.rpc_path(owner), grpc::WEB_HEADERS, request),
        }
    }

    pub(super) fn decode<M: Message + DeserializeOwned + Default>(
        self,
        answer: &Answer,
        secrets: &Secrets,
    ) -> Result<M, CallErrorKind> {
        match self {
            Self::Json => json::decode(answer, secrets),
            Self::Grpc | Self::GrpcWeb => grpc::decode(answer, secrets),
        }
    }
}

#[cfg(test)]
mod tests;
