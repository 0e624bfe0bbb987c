//! The choice between ZITADEL's three encodings.

use bytes::Bytes;
use http::Method;
use prost::Message;
use serde::{Serialize, de::DeserializeOwned};

use super::{grpc, json, secrets::Secrets};
use crate::{
    net::Answer,
    zitadel::{Cause, Owner, calls::Route},
};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Transport {
    #[default]
    Json,
    Grpc,
    GrpcWeb,
}

/// A request, ready to be sent any number of times.
pub struct Encoded {
    pub method: Method,
    pub path: String,
    pub headers: &'static [(&'static str, &'static str)],
    pub body: Option<Bytes>,
}

impl Transport {
    pub const ALL: [Self; 3] = [Self::Json, Self::Grpc, Self::GrpcWeb];

    pub fn name(self) -> &'static str {
        match self {
            Self::Json => "json",
            Self::Grpc => "grpc",
            Self::GrpcWeb => "grpc-web",
        }
    }

    pub(super) fn encode(
        self,
        route: &Route,
        owner: &Owner,
        id: &str,
        request: &(impl Message + Serialize),
    ) -> Encoded {
        match self {
            Self::Json => json::encode(route.method, route.json_path(owner, id), request),
            Self::Grpc => grpc::encode(route.rpc_path(owner), grpc::HEADERS, request),
            Self::GrpcWeb => grpc::encode(route.rpc_path(owner), grpc::WEB_HEADERS, request),
        }
    }

    pub(super) fn decode<M: Message + DeserializeOwned + Default>(
        self,
        answer: &Answer,
        secrets: &Secrets,
    ) -> Result<M, Cause> {
        match self {
            Self::Json => json::decode(answer, secrets),
            Self::Grpc | Self::GrpcWeb => grpc::decode(answer, secrets),
        }
    }
}

/// An answer that is not in the encoding asked for.
pub fn foreign(answer: &Answer, secrets: &Secrets) -> Cause {
    let body = String::from_utf8_lossy(&answer.body);
    let title = body.split_once("<title>").and_then(|(_, rest)| rest.split_once("</title>"));
    let excerpt = secrets.quote(title.map_or(&body, |(title, _)| title));
    if answer.status.is_success() {
        let content_type = secrets.quote(answer.header("content-type").unwrap_or("no content type"));
        Cause::Unexpected(format!("is not one of ZITADEL's ({content_type}: {excerpt:?})"))
    } else {
        Cause::Http { status: answer.status, excerpt }
    }
}

#[cfg(test)]
mod tests;
