//! Says why a call failed, and whether it may have taken effect all the same.

use std::time::Duration;

use http::StatusCode;

use super::{CredentialKind, Owner, Subject, Transport};
use crate::net::{CertificateRequest, NetworkError};

#[derive(Clone, Debug)]
pub struct CallError {
    pub cause: CallErrorKind,
    /// The method and the URL, such as `GET https://auth.example.com/admin/v1/idps/1`.
    pub request: String,
    pub owner: Owner,
    pub subject: Subject,
    pub is_write: bool,
    pub is_deprecated: bool,
    pub transport: Transport,
    pub credential: CredentialKind,
    pub credential_origin: String,
    pub certificate_request: CertificateRequest,
    /// Whether the request for a token failed, so that the call itself was not sent.
    pub at_token_endpoint: bool,
    /// Whether the call is a write, and this try or an earlier one may have taken effect.
    pub may_have_applied: bool,
    pub retry_after: Option<Duration>,
    pub ending: RetryEnd,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RetryEnd {
    Permanent,
    OutOfTime { tries: u32 },
    Stopped,
}

/// What went wrong with a call. Any text from the server has its secrets hidden.
#[derive(Clone, Debug)]
pub enum CallErrorKind {
    /// An error in ZITADEL's own format.
    Refused {
        code: i32,
        id: Option<String>,
        message: String,
    },
    /// An error in OAuth's format.
    TokenRefused {
        status: StatusCode,
        message: String,
    },
    /// A failure in none of ZITADEL's formats, which most likely came from a proxy.
    Http {
        status: StatusCode,
        excerpt: String,
    },
    /// A 429 with ZITADEL's cookie for a blocked instance or a used-up quota.
    Exhausted,
    Redirect {
        status: StatusCode,
        location: String,
    },
    /// A successful answer that is not the expected one. The text completes "the answer …".
    Unexpected(String),
    Network(NetworkError),
    /// The provider could not make a token from the credential, so it sent no request.
    Credential(String),
    /// The run was stopped while the call waited in the write queue.
    NotSent,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ApiErrorClass {
    /// A read has not found the IdP. No other refusal may remove an IdP from the state.
    NoSuchIdp,
    /// A write has not found the IdP.
    IdpNotWritable,
    NoChange,
    /// Something that must be unique is taken: an IdP's name, or a user link's subject.
    NameTaken,
    AlreadyLinked,
    NotLinked,
    NoOwnPolicy,
    PolicyExists,
    NoSuchOrg,
    NoSuchUser,
    /// The IdP is unknown or belongs to another organization than the user, or ZITADEL's database has failed.
    IdpNotForUser,
    NoIdpToLogInWith,
    NoPermission,
    BadToken,
    UnknownInstance,
    NoRoute,
    Exhausted,
    /// The answer is larger than ZITADEL sends, or than the provider reads.
    TooLarge,
    /// More rows were asked for than the server allows.
    LimitTooHigh,
    /// Another write got there first, and nothing was written.
    Collision,
    Other,
}

mod code {
    pub const CANCELLED: i32 = 1;
    pub const UNKNOWN: i32 = 2;
    pub const DEADLINE_EXCEEDED: i32 = 4;
    pub const NOT_FOUND: i32 = 5;
    pub const PERMISSION_DENIED: i32 = 7;
    pub const RESOURCE_EXHAUSTED: i32 = 8;
    pub const UNIMPLEMENTED: i32 = 12;
    pub const INTERNAL: i32 = 13;
    pub const UNAVAILABLE: i32 = 14;
    pub const DATA_LOSS: i32 = 15;
    pub const UNAUTHENTICATED: i32 = 16;
}

const UNKNOWN_INSTANCE: &str = "QUERY-1kIjX";
/// The words for an oversized answer. They come from the gRPC library behind ZITADEL's JSON gateway, so they have no id
/// and are never translated.
const OVER_MESSAGE_LIMIT: &str = "larger than max";

impl CallErrorKind {
    /// Classifies the failure by its error id or a fixed token, because the text around those is translated.
    pub fn class(&self) -> ApiErrorClass {
        let (code, id, message) = match self {
            Self::Refused { code, id, message } => (*code, id.as_deref(), message),
            Self::Http { excerpt, .. } if excerpt.contains(UNKNOWN_INSTANCE) => return ApiErrorClass::UnknownInstance,
            Self::Http { status: StatusCode::UNAUTHORIZED, .. } => return ApiErrorClass::BadToken,
            Self::Exhausted => return ApiErrorClass::Exhausted,
            Self::Network(NetworkError::TooLarge { .. }) => return ApiErrorClass::TooLarge,
            _ => return ApiErrorClass::Other,
        };
        match (code, id) {
            (code::NOT_FOUND, Some("QUERY-rhR2o" | "QUERY-SAFrt")) => ApiErrorClass::NoSuchIdp,
            (_, Some("INSTANCE-m0e3r" | "Org-1J9fs" | "INSTANCE-2m00d" | "Org-67J9d" | "INST-Bhju5" | "ORG-Bhju5"))
            | (_, Some("INSTANCE-4M0xy" | "Org-Yx9vd" | "INST-Se3tg" | "ORG-Se3tg"))
            | (_, Some("INSTANCE-m8fsd" | "Org-3N9fs" | "Org-FEd32")) => ApiErrorClass::IdpNotWritable,
            (_, Some("COMMAND-as02jin" | "COMMAND-39n221fs")) => ApiErrorClass::NoIdpToLogInWith,
            (_, Some("INSTANCE-3k0fs" | "Org-jf9w" | "INSTANCE-3n9gg" | "Org-2k9fs")) => ApiErrorClass::NoChange,
            (_, Some("V3-DKcYh")) => ApiErrorClass::NameTaken,
            (_, Some("INSTANCE-2B0ps" | "Org-2B0ps")) => ApiErrorClass::AlreadyLinked,
            (_, Some("INSTANCE-39fjs" | "Org-39fjs" | "COMMAND-1M9xR")) => ApiErrorClass::NotLinked,
            (_, Some("QUERY-Dfbg2" | "COMMAND-vzktar7b7f")) => ApiErrorClass::NoSuchUser,
            (_, Some("COMMAND-39nf2")) => ApiErrorClass::IdpNotForUser,
            (_, Some("Org-Ffgw2" | "Org-GVDfe")) => ApiErrorClass::NoOwnPolicy,
            (_, Some("Org-Dgfb2")) => ApiErrorClass::PolicyExists,
            (_, Some("QUERY-4M0fs")) => ApiErrorClass::LimitTooHigh,
            (_, Some("AUTH-Bs7Ds")) => ApiErrorClass::NoSuchOrg,
            (_, Some("LIMITS-molsj" | "QUOTA-vjAy8")) => ApiErrorClass::Exhausted,
            (_, Some("AUTHZ-cdgFk")) | (code::PERMISSION_DENIED, _) => ApiErrorClass::NoPermission,
            (code::RESOURCE_EXHAUSTED, None) if message.contains(OVER_MESSAGE_LIMIT) => ApiErrorClass::TooLarge,
            (code::UNAUTHENTICATED, _) => ApiErrorClass::BadToken,
            (code::NOT_FOUND, _) if message.contains(UNKNOWN_INSTANCE) => ApiErrorClass::UnknownInstance,
            (code::NOT_FOUND | code::UNIMPLEMENTED, None) => ApiErrorClass::NoRoute,
            (code::UNKNOWN | code::INTERNAL, _) if message.contains("events2_pkey") => ApiErrorClass::Collision,
            _ => ApiErrorClass::Other,
        }
    }

    /// Returns whether the same request may succeed a moment later.
    pub fn may_pass(&self) -> bool {
        match (self, self.class()) {
            (_, ApiErrorClass::Collision) => true,
            (_, ApiErrorClass::Exhausted | ApiErrorClass::TooLarge) => false,
            (Self::Refused { code, .. }, _) => {
                matches!(*code, code::DEADLINE_EXCEEDED | code::RESOURCE_EXHAUSTED | code::UNAVAILABLE)
            }
            (Self::Http { status, .. } | Self::TokenRefused { status, .. }, _) => {
                matches!(status.as_u16(), 429 | 502..=504)
            }
            (Self::Network(failure), _) => failure.may_pass(),
            _ => false,
        }
    }

    pub(super) fn is_rate_limit(&self) -> bool {
        matches!(
            self,
            Self::Http { status: StatusCode::TOO_MANY_REQUESTS, .. }
                | Self::Refused { code: code::RESOURCE_EXHAUSTED, .. }
        )
    }

    /// Returns whether a write that failed like this may have been carried out, or may be yet.
    pub(super) fn leaves_doubt(&self) -> bool {
        match self {
            Self::Refused { .. } if self.class() == ApiErrorClass::Collision => false,
            Self::Refused { code, .. } => matches!(
                *code,
                code::CANCELLED
                    | code::UNKNOWN
                    | code::DEADLINE_EXCEEDED
                    | code::INTERNAL
                    | code::UNAVAILABLE
                    | code::DATA_LOSS
            ),
            Self::Http { status, .. } => status.is_server_error() || *status == StatusCode::REQUEST_TIMEOUT,
            Self::Unexpected(_) => true,
            Self::Network(failure) => failure.may_have_arrived(),
            _ => false,
        }
    }
}

impl CallError {
    /// Returns whether the call itself got this refusal. A refusal by the token endpoint says nothing about the call's
    /// object.
    pub(super) fn is(&self, refusal: ApiErrorClass) -> bool {
        !self.at_token_endpoint && self.cause.class() == refusal
    }

    /// Returns whether a gateway, or an older server, has no route for this kind of call.
    pub fn is_unrouted(&self) -> bool {
        self.is_refusal() && (self.is(ApiErrorClass::NoRoute) || !matches!(self.cause, CallErrorKind::Refused { .. }))
    }

    /// Returns whether ZITADEL or a gateway turned this call down, so that another kind of call may yet work. An outage
    /// does not count.
    pub(super) fn is_refusal(&self) -> bool {
        if self.at_token_endpoint || self.cause.may_pass() {
            return false;
        }
        match &self.cause {
            CallErrorKind::Http { status: StatusCode::NOT_IMPLEMENTED, .. }
            | CallErrorKind::Redirect { .. }
            | CallErrorKind::Unexpected(_) => true,
            CallErrorKind::Http { .. } | CallErrorKind::Refused { .. } => !self.cause.leaves_doubt(),
            _ => false,
        }
    }
}

pub(super) type Result<T> = std::result::Result<T, Box<CallError>>;

pub(super) trait Tolerate<T> {
    /// Turns the given refusals into `None`.
    fn tolerate(self, refusals: &[ApiErrorClass]) -> Result<Option<T>>;
}

impl<T> Tolerate<T> for Result<T> {
    fn tolerate(self, refusals: &[ApiErrorClass]) -> Result<Option<T>> {
        match self {
            Err(error) if refusals.iter().any(|refusal| error.is(*refusal)) => Ok(None),
            result => result.map(Some),
        }
    }
}
