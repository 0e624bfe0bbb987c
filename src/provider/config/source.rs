//! An argument's value comes from the provider block, or else from its variable in the environment.

use tf_provider::AttributePath;

use crate::plugin::Text;

/// An argument's name, and its value in the block.
pub type Argument<'a> = (&'static str, &'a Text);

/// The arguments whose line the CLI may print, because they hold no secret. Paths and certificates are not among them,
/// since a token or a key can be pasted there by mistake.
const PRINTABLE: [&str; 8] = [
    "url",
    "connect_url",
    "insecure_skip_verify_tls",
    "transport",
    "request_timeout",
    "retry_timeout",
    "max_concurrent_writes",
    "use_deprecated_api",
];

/// Returns an argument's variable. A nested argument goes by a name such as `system_api.user`.
pub fn variable(name: &str) -> String {
    format!("ZITADEL_{}", name.replace('.', "_").to_uppercase())
}

#[derive(Clone, Copy)]
pub enum Source {
    Argument(&'static str),
    VariableFor(&'static str),
}

impl Source {
    pub fn name(self) -> &'static str {
        match self {
            Self::Argument(name) | Self::VariableFor(name) => name,
        }
    }

    pub fn label(self) -> String {
        match self {
            Self::Argument(name) => format!("`{name}`"),
            Self::VariableFor(name) => variable(name),
        }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Argument(_) => format!("{} in the provider block", self.label()),
            Self::VariableFor(_) => format!("the environment variable {}", self.label()),
        }
    }

    /// Returns the argument whose line the CLI should print, if that line can hold no secret.
    pub fn path(self) -> AttributePath {
        match self {
            Self::Argument(name) if PRINTABLE.contains(&name) => AttributePath::new(name),
            _ => AttributePath::root(),
        }
    }
}

pub struct Given {
    pub source: Source,
    pub text: String,
}

impl Given {
    /// Returns the argument's value from the block, or from the environment where the block is silent.
    pub fn find(name: &'static str, value: &Text) -> Option<Self> {
        Self::in_block(name, value).or_else(|| Self::in_environment(name))
    }

    /// Returns those of `arguments` that the block has or, if it has none, that the environment has.
    pub fn among(arguments: &[Argument]) -> Vec<Self> {
        let in_block: Vec<_> = arguments.iter().filter_map(|(name, value)| Self::in_block(name, value)).collect();
        if !in_block.is_empty() {
            return in_block;
        }
        arguments.iter().filter_map(|(name, _)| Self::in_environment(name)).collect()
    }

    fn in_block(name: &'static str, value: &Text) -> Option<Self> {
        Some(Self { source: Source::Argument(name), text: value.as_ref_option()?.clone() })
    }

    pub fn in_environment(name: &'static str) -> Option<Self> {
        let text = std::env::var_os(variable(name))?.to_string_lossy().into_owned();
        if text.trim().is_empty() {
            return None;
        }
        Some(Self { source: Source::VariableFor(name), text })
    }
}
