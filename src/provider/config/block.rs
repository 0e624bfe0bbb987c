//! Declares the provider block's arguments.

use tf_provider::{
    schema::{AttributeConstraint, AttributeType, Block, NestedBlock, Schema},
    value::Value,
};

use super::source::variable;
use crate::{
    plugin::{Field, Flag, Model, Number, Text, TextMap, model, optional},
    zitadel::Transport,
};

// A variable in the environment outranks a default, so these defaults are applied only when the block is read.
pub const SKIPS_TLS_CHECKS: bool = false;
pub const MAX_CONCURRENT_WRITES: u16 = 1;
pub const USES_DEPRECATED_API: bool = true;

model! {
    pub struct ProviderBlock {
        url: Text = optional(
            "The public URL of the ZITADEL instance, without a path. If you give only a host, the provider uses https.",
        ),
        connect_url: Text = optional(
            "The URL that the provider connects to in place of `url`, such as a cluster service or a port-forward. \
             ZITADEL still sees `url` as the URL of each request. The server's certificate must match the host of \
             `connect_url`.",
        )
        .when_omitted("`url`"),

        access_token: Text = optional("A service user's personal access token, or any other bearer token.").sensitive(),
        access_token_file: Text = optional(
            "The path of a file that contains an access token. The provider reads the file again after an HTTP 401. \
             The file can have at most 1 MiB.",
        ),
        jwt_profile_json: Text = optional("The content of a service user's JSON key file.").sensitive(),
        jwt_profile_file: Text = optional(
            "The path of a service user's JSON key file. The file can have at most 1 MiB.",
        ),
        client_id: Text = optional(
            "The service user's login name, for authentication with client credentials. Set it together with \
             `client_secret`.",
        ),
        client_secret: Text = optional(
            "The service user's client secret, for authentication with client credentials. Set it together with \
             `client_id`.",
        )
        .sensitive(),
        system_api: Value<Vec<Value<SystemApi>>> = optional(
            "The credential of a System API user on a self-hosted server. That user needs the role `IAM_OWNER`.",
        ),

        ca_cert_pem: Text = optional(
            "CA certificates in PEM format. The provider trusts them in addition to the system's root certificates.",
        ),
        ca_cert_file: Text = optional(
            "The path of a file that contains CA certificates in PEM format. The provider trusts them in addition to \
             the system's root certificates. The file can have at most 1 MiB.",
        ),
        insecure_skip_verify_tls: Flag = optional(
            "Whether the provider accepts any server certificate without checking it. If this is `true`, the provider \
             shows a warning.",
        )
        .default(SKIPS_TLS_CHECKS),
        client_cert_pem: Text = optional(
            "A client certificate in PEM format, with any intermediate certificates. Set it if a gateway in front of \
             ZITADEL requires one.",
        ),
        client_cert_file: Text = optional(
            "The path of a file that contains the client certificate in PEM format, with any intermediate \
             certificates. The file can have at most 1 MiB.",
        ),
        client_key_pem: Text = optional(
            "The private key of the client certificate. It must be an RSA or EC key in PKCS#1, SEC1 or PKCS#8 PEM \
             format. It must not be encrypted.",
        )
        .sensitive(),
        client_key_file: Text = optional(
            "The path of a file that contains the private key of the client certificate. This can be the same file as \
             `client_cert_file`. The file can have at most 1 MiB.",
        ),
        transport_headers: TextMap = optional(
            "Extra HTTP headers, such as one that a gateway requires. The provider sends them with every request to \
             ZITADEL, including requests for a token. You cannot set `Authorization` or `x-zitadel-orgid`. Default: no \
             extra headers.",
        )
        .sensitive(),
        transport: Text = optional("The encoding that the provider uses for API calls: `json`, `grpc` or `grpc-web`.")
            .default(Transport::default()
            .name()),

        request_timeout: Text = optional(
            "How long the provider waits for one request. Must be a duration from `1ms` to `24h`.",
        )
        .when_omitted("`30s`"),
        retry_timeout: Text = optional(
            "How long the provider keeps trying one API call, including all retries. Must be a duration from `0s` to \
             `24h`. With `0s`, the provider tries each call once.",
        )
        .when_omitted("`1m`, or `10s` until the server has answered for the first time"),
        max_concurrent_writes: Value<Number> = optional(
            "How many write requests the provider sends at the same time. Must be from 1 to 1000.",
        )
        .default(i64::from(MAX_CONCURRENT_WRITES))
        .remark_on_default("because ZITADEL rejects or loses some writes that overlap")
        .note("This limit does not apply to reads, which always run in parallel."),
        use_deprecated_api: Flag = optional(
            "Whether the provider uses ZITADEL's deprecated API for identity providers (IdPs). If this is `false`, the \
             provider never calls that API, and uses only the newer one.",
        )
        .default(USES_DEPRECATED_API),
    }
}

model! {
    pub struct SystemApi {
        user: Text = optional("The name of the user's entry under `SystemAPIUsers` in ZITADEL's configuration."),
        key: Text = optional("The RSA private key of the System API user, in PKCS#1 or PKCS#8 PEM format.").sensitive(),
        key_file: Text = optional(
            "The path of a file that contains the private key of the System API user. The file can have at most 1 MiB.",
        ),
        audience: Text = optional(
            "The audience of the System API token. It must be the URL that results from the server's settings \
             `ExternalSecure`, `ExternalDomain` and `ExternalPort`.",
        )
        .when_omitted("`url`"),
    }
}

impl Field for SystemApi {
    fn attribute_type() -> AttributeType {
        Self::object_type()
    }

    fn has_unknown_part(&self) -> bool {
        self.has_unknown()
    }
}

impl ProviderBlock {
    pub(super) fn system_api(&self) -> Option<&SystemApi> {
        self.system_api.as_ref_option()?.first()?.as_ref_option()
    }
}

pub fn schema() -> Schema {
    let mut schema = ProviderBlock::schema("Manages JWT identity providers in ZITADEL.");
    // Users write `system_api` as a block, and not as an attribute.
    let declared = schema.block.attributes.remove("system_api").unwrap_or_default();
    let mut system_api = SystemApi::schema(&declared.description.content).block;
    add_fallbacks(&mut schema.block, "");
    add_fallbacks(&mut system_api, "system_api.");
    schema.block.blocks.insert("system_api".into(), NestedBlock::Optional(system_api));
    schema
}

fn add_fallbacks(block: &mut Block, prefix: &str) {
    for (name, attribute) in &mut block.attributes {
        // A provider block has no state, so nothing in it is computed.
        attribute.constraint = AttributeConstraint::Optional;
        let fits_in_a_variable = !matches!(attribute.attr_type, AttributeType::Map(_));
        if fits_in_a_variable {
            attribute.description.content += &format!(
                " You can also set this argument with the environment variable `{}`.",
                variable(&format!("{prefix}{name}"))
            );
        }
    }
}
