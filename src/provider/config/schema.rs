//! The provider block's schema.

use tf_provider::schema::{Attribute, AttributeType, NestedBlock, Schema};

use super::arguments::variable;
use crate::provider::attribute::{self, Optional, block, secret, typed};

pub fn schema() -> Schema {
    use AttributeType::{Bool, Number, String as Text};
    let headers = typed(
        AttributeType::Map(Text.into()),
        Optional,
        "Headers to send with every request to ZITADEL, token requests included, such as one that a gateway demands. \
         None by default. `Authorization` and `x-zitadel-orgid` cannot be set.",
    );
    let mut schema = attribute::schema(
        "Manages JWT identity providers in ZITADEL.",
        [
            argument("url", Text, "The instance's public URL, without a path. A bare host means https."),
            hidden(argument("access_token", Text, "A personal access token, or any other bearer token.")),
            argument(
                "access_token_file",
                Text,
                "A file of at most 1 MiB with such a token. It is read again after a 401.",
            ),
            hidden(argument("jwt_profile_json", Text, "The content of a service user's key file.")),
            argument("jwt_profile_file", Text, "The path of a service user's key file, of at most 1 MiB."),
            argument("client_id", Text, "For client credentials: the service user's login name."),
            hidden(argument("client_secret", Text, "For client credentials: the service user's secret.")),
            argument(
                "connect_url",
                Text,
                "Where to connect when that is not `url`, such as a cluster service or a port-forward. ZITADEL still \
                 sees `url`. The certificate must match the host of `connect_url`. Default: `url`.",
            ),
            argument("ca_cert_pem", Text, "PEM certificates to trust in addition to the system's roots."),
            argument("ca_cert_file", Text, "A file of at most 1 MiB with such certificates."),
            argument("insecure_skip_verify_tls", Bool, "Accept any certificate, with a warning. Default: `false`."),
            ("transport_headers", secret(headers)),
            argument("request_timeout", Text, "The time for one request, from `1ms` to `24h`. Default: `30s`."),
            argument(
                "retry_timeout",
                Text,
                "The time for all tries of one call, from `0s` (one try) to `24h`. Default: `1m`, or `10s` while the \
                 server has never answered.",
            ),
            argument(
                "max_concurrent_writes",
                Number,
                "How many writes may be under way at once, from 1 to 1000. Default: `1`, because ZITADEL rejects or \
                 loses some writes that overlap. Reads are always parallel.",
            ),
            argument(
                "use_deprecated_api",
                Bool,
                "Whether to use ZITADEL's deprecated IdP calls. When `false`, none is ever made. Default: `true`.",
            ),
            argument("transport", Text, "The encoding of API calls: `json`, `grpc` or `grpc-web`. Default: `json`."),
        ],
    );
    let system_api = block(
        "A System API user of a self-hosted server. It needs the role `IAM_OWNER`.",
        [
            argument("system_api.user", Text, "The name of the entry under `SystemAPIUsers`."),
            hidden(argument("system_api.key", Text, "Its RSA private key, as PKCS#1 or PKCS#8 PEM.")),
            argument("system_api.key_file", Text, "A file of at most 1 MiB with that key."),
            argument(
                "system_api.audience",
                Text,
                "The URL made of the server's `ExternalSecure`, `ExternalDomain` and `ExternalPort`. Default: `url`.",
            ),
        ],
    );
    schema.block.blocks.insert("system_api".into(), NestedBlock::Optional(system_api));
    schema
}

fn argument(name: &'static str, kind: AttributeType, meaning: &str) -> (&'static str, Attribute) {
    let description = format!("{meaning} Falls back to `{}`.", variable(name));
    (name.rsplit('.').next().unwrap_or(name), typed(kind, Optional, &description))
}

fn hidden((name, attribute): (&'static str, Attribute)) -> (&'static str, Attribute) {
    (name, secret(attribute))
}
