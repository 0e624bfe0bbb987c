//! Ids, and the owners of IdPs and policies.

use std::fmt;

/// An id that is safe in a path and a header. Escaping would not do: the server decodes a path before routing it.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(String);

impl Id {
    pub const RULE: &str = "An id is 1 to 200 ASCII letters, digits, `_` or `-`, such as 284720374910238467.";

    pub fn parse(text: &str) -> Option<Self> {
        let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || byte == b'_' || byte == b'-';
        ((1..=200).contains(&text.len()) && text.bytes().all(is_allowed)).then(|| Self(text.to_owned()))
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Owner {
    Instance,
    Org(Id),
}

impl Owner {
    pub fn org_id(&self) -> Option<&Id> {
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
