//! Explains the cause and the fix of one failed call.

use super::client_certificate::{self, Advice};
use crate::{
    net::{self, NetworkError},
    zitadel::{ApiErrorClass, CallError, CallErrorKind, CredentialKind, Owner, RetryEnd, Subject, Transport},
};

const CHECK_ADDRESS: &str = "Check that `url` (or `connect_url`, if set) leads to ZITADEL itself, and not to a login \
    page or another site. If a gateway in between demands a header, set it in `transport_headers`.";

pub const NO_SUCH_USER: &str = "No user has this id. If the account was deleted, alone or with its organization, \
    remove its entry from the configuration. Its subject is then free, so the issuer must refuse a user who was \
    offboarded. Otherwise set `user_id` to the account's id, not its name or email address.";

pub fn explain(error: &CallError) -> String {
    let mut advice = match client_certificate::advice(error) {
        Some(Advice::Instead(certificate)) => return format!("{}\n\n{certificate}", what_happened(error)),
        Some(Advice::Besides(certificate)) => vec![format!("{certificate} If that is not the cause:"), advice(error)],
        None => vec![advice(error)],
    };
    advice.extend(credential_note(error));
    advice.extend(proxy_note(error));
    advice.extend(transport_note(error));
    advice.extend(deprecation_note(error));
    format!("{}\n\n{}", what_happened(error), advice.join(" "))
}

pub fn what_happened(error: &CallError) -> String {
    let cause = match &error.cause {
        CallErrorKind::Refused { id: Some(id), message, .. } if !message.contains(id) => {
            format!("ZITADEL answered: {message} ({id})")
        }
        CallErrorKind::Refused { code, message, .. } if message.is_empty() => {
            format!("The answer was gRPC status {code}")
        }
        CallErrorKind::Refused { message, .. } => format!("ZITADEL answered: {message}"),
        CallErrorKind::TokenRefused { status, message } => {
            format!("The token endpoint answered HTTP {status}: {message}")
        }
        CallErrorKind::Http { status, excerpt } if excerpt.is_empty() => format!("The answer was HTTP {status}"),
        CallErrorKind::Http { status, excerpt } => format!("The answer was HTTP {status}: {excerpt}"),
        CallErrorKind::Exhausted => "ZITADEL answered HTTP 429 and set its quota cookie".into(),
        CallErrorKind::Redirect { status, location } => {
            format!("The answer was a redirect (HTTP {status}) to {location:?}")
        }
        CallErrorKind::Unexpected(what) => format!("The answer {what}"),
        CallErrorKind::Network(failure) => format!("The request failed: {failure}"),
        CallErrorKind::Credential(what) => format!("No token could be made: {what}"),
        CallErrorKind::NotSent => "The run was interrupted before this request was sent".into(),
    };
    let ending = match error.ending {
        RetryEnd::Permanent => String::new(),
        RetryEnd::OutOfTime { tries: 1 } => " There was no time for another try.".into(),
        RetryEnd::OutOfTime { tries } => format!(" Gave up after {tries} tries."),
        RetryEnd::Stopped => " The run was interrupted before the next try.".into(),
    };
    format!("{}.{ending}\n  {}", cause.trim_end_matches('.'), error.request)
}

fn advice(error: &CallError) -> String {
    let text = match (error.cause.class(), &error.cause) {
        (ApiErrorClass::UnknownInstance, _) => {
            "ZITADEL has no instance at this host (QUERY-1kIjX). Set `url` to the instance's public URL. If you reach \
             it at another URL, such as a cluster service or a port-forward, put that in `connect_url`."
        }
        (ApiErrorClass::NoPermission, _) => return missing_role(error),
        (ApiErrorClass::NoSuchOrg, _) => {
            "No organization has this id. Set `org_id` to the organization's id, not its name or domain."
        }
        (ApiErrorClass::NoSuchUser, _) => NO_SUCH_USER,
        (ApiErrorClass::NoIdpToLogInWith, _) => "No IdP has this id. Check `idp_id`.",
        (ApiErrorClass::IdpNotForUser, _) => {
            "This user cannot use that IdP. Set `idp_id` to an IdP of the instance, or of the user's own organization. \
             If it is one, apply again: ZITADEL gives the same answer when its database fails."
        }
        (ApiErrorClass::Exhausted, _) => {
            "The instance is blocked, or its quota of requests is used up, and trying again does not help. \
             Ask its operator to lift the limit."
        }
        (ApiErrorClass::TooLarge, CallErrorKind::Refused { .. }) => {
            "The answer is too large for this connection, even with one IdP in it. Choose another `transport`, or \
             raise the message limit of the proxy in front of ZITADEL."
        }
        (ApiErrorClass::NoSuchIdp | ApiErrorClass::IdpNotWritable, _) => "An IdP was deleted meanwhile. Plan again.",
        (ApiErrorClass::Collision, _) => {
            "Other writes kept colliding with this one. Leave `max_concurrent_writes` at 1, and apply again when \
             nothing else writes to this instance."
        }
        (ApiErrorClass::BadToken, CallErrorKind::Refused { id: None, .. }) => {
            "The token did not arrive. Check that nothing on the way removes the Authorization header."
        }
        (ApiErrorClass::BadToken, CallErrorKind::Refused { .. }) => refused_token_advice(error.credential),
        (_, CallErrorKind::Network(failure)) => network_advice(failure),
        (_, CallErrorKind::NotSent) => "Apply again.",
        (_, cause) if cause.may_pass() => {
            "ZITADEL, or a proxy in front of it, is down, overloaded or limiting requests. Try again later, or raise \
             `retry_timeout`."
        }
        (_, CallErrorKind::TokenRefused { .. } | CallErrorKind::Credential(_)) => {
            refused_credential_advice(error.credential)
        }
        (_, CallErrorKind::Redirect { .. }) => {
            "Redirects are not followed, so that the credential goes nowhere else. Set `url` to the final URL. If that \
             is a gateway's login page, give the gateway its header in `transport_headers`."
        }
        (ApiErrorClass::NoRoute, _) | (_, CallErrorKind::Http { .. } | CallErrorKind::Unexpected(_)) => CHECK_ADDRESS,
        _ => "Look for this error in ZITADEL's log, fix what it names, and try again.",
    };
    text.into()
}

/// Returns the advice for a token that the API refused, whether the credential is that token or was exchanged for it.
fn refused_token_advice(credential: CredentialKind) -> &'static str {
    match credential {
        CredentialKind::Token | CredentialKind::System => refused_credential_advice(credential),
        CredentialKind::Key | CredentialKind::Client => {
            "ZITADEL refused a token that it had just issued. Check that the service user and its organization are \
             active, and that the token endpoint and the API lead to the same instance."
        }
    }
}

/// Returns the advice for a refused credential by its kind, because the refusal's status differs between ZITADEL's
/// versions.
fn refused_credential_advice(credential: CredentialKind) -> &'static str {
    match credential {
        CredentialKind::Token => {
            "The token is expired, revoked or from another instance, or its user is inactive. Create a new one for the \
             service user."
        }
        CredentialKind::Key => {
            "ZITADEL answers like this to any key that it refuses. The likely causes:\n  \
             - the key was deleted or has expired, or is from another instance;\n  \
             - `url` is not exactly the instance's public URL, with its scheme and port;\n  \
             - a proxy hides that scheme or host from ZITADEL (see `connect_url`);\n  \
             - this machine's clock is over a minute ahead, or half an hour behind."
        }
        CredentialKind::Client => {
            "Check the credential. `client_id` is the service user's login name, not its numeric id, and only the \
             newest `client_secret` is valid."
        }
        CredentialKind::System => {
            "ZITADEL refused the System API token. In `system_api`, check that `user` and the key match an entry under \
             `SystemAPIUsers`, and that `audience` is the server's external URL. Then check this machine's clock."
        }
    }
}

fn missing_role(error: &CallError) -> String {
    let roles = match (&error.owner, error.is_write) {
        (_, true) if error.subject == Subject::User => {
            "ORG_USER_MANAGER in the account's organization, or IAM_USER_MANAGER on the instance".into()
        }
        (_, false) if error.subject == Subject::User => {
            "ORG_USER_MANAGER in the account's organization, or ORG_OWNER_VIEWER if it only plans".into()
        }
        (Owner::Instance, true) => "IAM_OWNER on the instance".into(),
        (Owner::Instance, false) => "IAM_OWNER on the instance, or IAM_OWNER_VIEWER if it only plans".into(),
        (org, true) => format!("ORG_SETTINGS_MANAGER or ORG_OWNER in {org}, or IAM_OWNER on the instance"),
        (org, false) => format!("ORG_SETTINGS_MANAGER or ORG_OWNER in {org}, or ORG_OWNER_VIEWER if it only plans"),
    };
    let access = if error.is_write { "write" } else { "read" };
    let permission = match (error.subject, &error.owner) {
        (Subject::Org, _) => "org",
        (Subject::Instance, _) => "iam",
        (Subject::User, _) => "user",
        (Subject::Idp, Owner::Instance) => "iam.idp",
        (Subject::Idp, Owner::Org(_)) => "org.idp",
        (Subject::Policy, Owner::Instance) => "iam.policy",
        (Subject::Policy, Owner::Org(_)) => "policy",
    };
    let lacks = format!("The credential's user lacks the permission {permission}.{access}.");
    if error.owner == Owner::Instance && matches!(error.subject, Subject::Idp | Subject::Policy) {
        return format!(
            "{lacks} Without `org_id`, this is about the whole instance. If you meant an organization, set `org_id` \
             (in an import id, write `ID:ORG_ID`): there the role ORG_SETTINGS_MANAGER is enough. Otherwise give the user the \
             role {roles}."
        );
    }
    format!("{lacks} Give it the role {roles}.")
}

fn network_advice(failure: &NetworkError) -> &'static str {
    match failure {
        NetworkError::UnknownHost(_) => {
            "Check the host in `url`. If ZITADEL's public name does not resolve from here, keep it in `url` and put a \
             URL that does resolve in `connect_url`."
        }
        NetworkError::Certificate(_) => {
            "If a private CA signed it, put that CA's certificate in `ca_cert_file`. The server's certificate must \
             also be within its validity period, and name the host of `url` or, if that is set, of `connect_url`."
        }
        NetworkError::NoRoots => {
            "Install that package, or point `SSL_CERT_FILE` at a PEM file with the roots. If a private CA signed the \
             server's certificate, it is enough to give that CA in `ca_cert_file` or `ca_cert_pem`."
        }
        NetworkError::Handshake(_) => {
            "If the server speaks plain http, write http:// in `url` or `connect_url`: a bare host means https."
        }
        NetworkError::NoCommonProtocol => "Check what the proxy in front of ZITADEL supports.",
        NetworkError::ProxyCredentials => "Write them into the proxy's URL, as in http://user:password@proxy:3128.",
        NetworkError::Unreachable(_) => {
            "Check that ZITADEL is running, and the host and port in `url` or `connect_url`. To wait longer for a \
             server that is starting, set `retry_timeout`."
        }
        NetworkError::Timeout | NetworkError::Broken(_) => {
            "Check the server and the network, and try again. For a slow server, raise `request_timeout` and \
             `retry_timeout`."
        }
        NetworkError::HeadersTooLarge | NetworkError::TooLarge { .. } => CHECK_ADDRESS,
    }
}

/// Says where the credential came from, since a variable that was left over in the shell is easy to forget.
fn credential_note(error: &CallError) -> Option<String> {
    let is_about_it = match &error.cause {
        CallErrorKind::TokenRefused { .. } | CallErrorKind::Credential(_) => !error.cause.may_pass(),
        cause => matches!(cause.class(), ApiErrorClass::BadToken | ApiErrorClass::NoPermission),
    };
    is_about_it.then(|| format!("\n\nThe credential came from {}.", error.credential_origin))
}

fn proxy_note(error: &CallError) -> Option<String> {
    let (_method, url) = error.request.split_once(' ')?;
    let name = net::proxy_for(&url.parse().ok()?)?.name;
    matches!(error.cause, CallErrorKind::Network(_) | CallErrorKind::Http { .. })
        .then(|| format!("{name} is set and NO_PROXY does not list this host, so the request went to that proxy."))
}

fn transport_note(error: &CallError) -> Option<String> {
    let may_be_the_encoding = match &error.cause {
        CallErrorKind::Network(failure) => matches!(failure, NetworkError::Broken(_) | NetworkError::NoCommonProtocol),
        CallErrorKind::Http { status, .. } => !matches!(status.as_u16(), 401 | 429),
        CallErrorKind::Unexpected(_) => true,
        // An error that ZITADEL itself wrote in JSON shows that the encoding gets through.
        CallErrorKind::Refused { .. } if error.transport == Transport::Json => false,
        CallErrorKind::Refused { id, .. } => id.is_none() && error.cause.class() != ApiErrorClass::UnknownInstance,
        _ => false,
    };
    let advice = match error.transport {
        Transport::Json => "If only gRPC is exposed, set `transport = \"grpc\"`.",
        Transport::Grpc => {
            "`transport = \"grpc\"` needs HTTP/2 with trailers all the way. If a proxy cannot carry that, set \
             `transport` to \"json\" or \"grpc-web\"."
        }
        Transport::GrpcWeb => "If a proxy cannot carry `transport = \"grpc-web\"`, set it to \"json\" or \"grpc\".",
    };
    may_be_the_encoding.then(|| advice.into())
}

fn deprecation_note(error: &CallError) -> Option<String> {
    let lacks_route = match &error.cause {
        CallErrorKind::Http { status, .. } => matches!(status.as_u16(), 404 | 405 | 410 | 501),
        cause => cause.class() == ApiErrorClass::NoRoute,
    };
    (error.is_deprecated && lacks_route && !error.at_token_endpoint).then(|| {
        "\n\nThis call is part of the deprecated API. If the server no longer has it, set `use_deprecated_api = false` \
         in the provider block; existing IdPs keep their ids."
            .into()
    })
}
