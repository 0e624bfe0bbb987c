//! Defines the kinds of id, and the owners of IdPs and policies.

use std::fmt;

const MAX_CHARACTERS: usize = 200;

pub trait ParseId: Sized {
    /// A sentence that tells a user what such an id looks like.
    const RULE: &str;

    fn parse(text: &str) -> Option<Self>;
}

macro_rules! id_type {
    ($(#[$doc:meta])* $name:ident, $is_allowed:expr, $rule:expr) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(String);

        impl ParseId for $name {
            const RULE: &str = $rule;

            fn parse(text: &str) -> Option<Self> {
                let is_id = (1..=MAX_CHARACTERS).contains(&text.chars().count()) && $is_allowed(text);
                is_id.then(|| Self(text.to_owned()))
            }
        }

        impl $name {
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                f.write_str(&self.0)
            }
        }
    };
}

id_type!(
    /// An id that ZITADEL chose, such as an IdP's.
    Id,
    is_safe_in_a_path,
    "An id is 1 to 200 ASCII letters, digits, `_` or `-`, such as 284720374910238467."
);

id_type!(
    /// An organization's id, which its creator may choose. It travels in a header.
    OrgId,
    is_safe_in_a_header,
    "An organization's id is 1 to 200 printable ASCII characters, with no space at either end."
);

id_type!(
    /// An account's id, which its creator may choose. Those who migrate keep ids such as `auth0|64b7c2`.
    UserId,
    |text: &str| !text.contains('\0'),
    "An account's id is 1 to 200 characters, none of them NUL."
);

/// Returns whether somebody chose this id, so that several instances can have it. ZITADEL's own are long, unique
/// numbers.
pub fn is_chosen_id(id: &str) -> bool {
    id.len() < 15 || !id.bytes().all(|byte| byte.is_ascii_digit())
}

/// Returns whether an id can stand in a path as it is. Escaping is no help, as the server decodes a path before routing
/// it.
pub(super) fn is_safe_in_a_path(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-')
}

/// Returns whether an id reaches ZITADEL unchanged in a header.
///
/// HTTP drops spaces around a value. ZITADEL drops a value beyond ASCII, and then acts on the caller's own
/// organization.
fn is_safe_in_a_header(text: &str) -> bool {
    text.trim() == text && text.bytes().all(|byte| (b' '..=b'~').contains(&byte))
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    Instance,
    Org(OrgId),
}

impl Owner {
    pub fn org_id(&self) -> Option<&OrgId> {
        match self {
            Self::Instance => None,
            Self::Org(id) => Some(id),
        }
    }
}

impl fmt::Display for Owner {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Instance => f.write_str("the instance"),
            Self::Org(id) => write!(f, "organization {id}"),
        }
    }
}
