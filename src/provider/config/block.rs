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
        url: Text = optional("The instance's public URL, without a path. A bare host means https."),
        connect_url: Text = optional(
            "Where to connect when that is not `url`, such as a cluster service or a port-forward. ZITADEL still sees \
             `url`. The certificate must match the host of `connect_url`.",
        )
        .when_omitted("`url`"),

        access_token: Text = optional("A personal access token, or any other bearer token.").sensitive(),
        access_token_file: Text = optional("A file of at most 1 MiB with an access token. It is read again after a 401."),
        jwt_profile_json: Text = optional("The content of a service user's key file.").sensitive(),
        jwt_profile_file: Text = optional("The path of a service user's key file, of at most 1 MiB."),
        client_id: Text = optional("For client credentials: the service user's login name."),
        client_secret: Text = optional("For client credentials: the service user's secret.").sensitive(),
        system_api: Value<Vec<Value<SystemApi>>> =
            optional("A System API user of a self-hosted server. It needs the role `IAM_OWNER`."),

        ca_cert_pem: Text = optional("PEM certificates to trust in addition to the system's roots."),
        ca_cert_file: Text = optional("A file of at most 1 MiB with PEM certificates to trust in addition to the system's roots."),
        insecure_skip_verify_tls: Flag = optional("Whether to accept any server certificate, with a warning.").default(SKIPS_TLS_CHECKS),
        client_cert_pem: Text =
            optional("A PEM client certificate, with any intermediates, for a gateway before ZITADEL that demands one."),
        client_cert_file: Text = optional("A file of at most 1 MiB with the PEM client certificate and any intermediates."),
        client_key_pem: Text =
            optional("The client certificate's private key: RSA or EC, as PKCS#1, SEC1 or PKCS#8 PEM, and not encrypted.")
                .sensitive(),
        client_key_file: Text = optional("A file of at most 1 MiB with the client certificate's private key. It may be the certificate's file."),
        transport_headers: TextMap = optional(
            "Headers to send with every request to ZITADEL, token requests included, such as one that a gateway \
             demands. None by default. `Authorization` and `x-zitadel-orgid` cannot be set.",
        )
        .sensitive(),
        transport: Text =
            optional("The encoding of API calls: `json`, `grpc` or `grpc-web`.").default(Transport::default().name()),

        request_timeout: Text = optional("The time for one request, from `1ms` to `24h`.").when_omitted("`30s`"),
        retry_timeout: Text = optional("The time for all tries of one call, from `0s` (one try) to `24h`.")
            .when_omitted("`1m`, or `10s` while the server has never answered"),
        max_concurrent_writes: Value<Number> = optional("How many writes may be under way at once, from 1 to 1000.")
            .default(i64::from(MAX_CONCURRENT_WRITES))
            .remark_on_default("because ZITADEL rejects or loses some writes that overlap")
            .note("Reads are always parallel."),
        use_deprecated_api: Flag =
            optional("Whether to use ZITADEL's deprecated IdP calls. When `false`, none is ever made.")
                .default(USES_DEPRECATED_API),
    }
}

model! {
    pub struct SystemApi {
        user: Text = optional("The name of the entry under `SystemAPIUsers`."),
        key: Text = optional("The System API user's RSA private key, as PKCS#1 or PKCS#8 PEM.").sensitive(),
        key_file: Text = optional("A file of at most 1 MiB with the System API user's private key."),
        audience: Text =
            optional("The URL made of the server's `ExternalSecure`, `ExternalDomain` and `ExternalPort`.")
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
            attribute.description.content += &format!(" Falls back to `{}`.", variable(&format!("{prefix}{name}")));
        }
    }
}
