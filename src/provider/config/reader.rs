//! Reads arguments, and collects what is wrong with them, so that one run reports it all.

use tf_provider::{AttributePath, Diagnostic};

use super::source::{Argument, Given, Source, variable};
use crate::{
    plugin::{Flag, Text, diagnostic},
    text::input::{self, FileError},
};

pub struct ArgumentError {
    pub severity: Severity,
    pub diagnostic: Diagnostic,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Severity {
    Invalid,
    /// An argument or a file is missing, which is reported only if a run needs the client.
    Missing,
    /// An unsafe setting. It gives a warning, and the client is still made.
    Risky,
}

/// A reader of arguments, with what it has found wrong so far.
///
/// Each method returns `None` for an argument that is left out, and for one that it has noted a finding about. A
/// parser's error completes a sentence that starts with the argument's name.
#[derive(Default)]
pub struct Reader {
    pub findings: Vec<ArgumentError>,
}

impl Reader {
    pub fn text<T, E: AsRef<str>>(
        &mut self,
        name: &'static str,
        value: &Text,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        self.parse(&Given::find(name, value)?, parse)
    }

    pub fn flag(&mut self, name: &'static str, value: Flag) -> Option<(bool, Source)> {
        if let Some(flag) = value.as_option() {
            return Some((flag, Source::Argument(name)));
        }
        let given = Given::in_environment(name)?;
        Some((self.parse(&given, parse_flag)?, given.source))
    }

    /// Reads a required value that any one of `arguments` can give. `part_of` names what needs it, such as
    /// "credential".
    pub fn one_of(&mut self, part_of: &str, arguments: &[Argument]) -> Option<Given> {
        let mut given = Given::among(arguments);
        if let [first, second, ..] = &given[..] {
            self.conflict(part_of, first.source, second.source);
            return None;
        }
        if given.is_empty() {
            let ways: Vec<_> = arguments.iter().flat_map(|(name, _)| [format!("`{name}`"), variable(name)]).collect();
            self.missing(&format!("The {part_of} is incomplete. Set {}.", ways.join(" or ")));
        }
        given.pop()
    }

    pub fn conflict(&mut self, what: &str, first: Source, second: Source) {
        let problem = format!("and {} are both set, and only one can be used. Remove one.", second.label());
        self.note(Severity::Invalid, first, &format!("More than one {what}"), &problem);
    }

    pub fn parse<T, E: AsRef<str>>(&mut self, given: &Given, parse: impl FnOnce(&str) -> Result<T, E>) -> Option<T> {
        let text = self.cleaned(given)?;
        parse(&text).map_err(|problem| self.invalid(given.source, problem.as_ref())).ok()
    }

    /// Parses the file that `given` names. `content_argument` is the one that takes such content directly.
    pub fn parse_file<T, E: AsRef<str>>(
        &mut self,
        given: &Given,
        content_argument: &str,
        parse: impl FnOnce(&str) -> Result<T, E>,
    ) -> Option<T> {
        let problem = match input::read_file(&self.cleaned(given)?) {
            Ok(content) => match parse(&content) {
                Ok(parsed) => return Some(parsed),
                Err(problem) => format!("names a file that {}", problem.as_ref()),
            },
            Err(error @ FileError::Missing(_)) => {
                let advice = "Check the path; a relative one starts in the working directory.";
                self.missing(&format!("{} {error}. {advice}", given.source.label()));
                return None;
            }
            Err(error @ FileError::Content) => format!("{error}. That belongs in `{content_argument}`."),
            Err(error @ FileError::NotText(_)) => format!(
                "{error}. Check that it is the right file. A certificate or key in DER or PKCS#12 must first become \
                 PEM, for example with `openssl pkcs12 -in FILE -nodes -out NEW`."
            ),
            Err(error) => format!("{error}. Check that it is the right file, and whole."),
        };
        self.invalid(given.source, &problem);
        None
    }

    fn cleaned(&mut self, given: &Given) -> Option<String> {
        let text = input::clean(&given.text);
        if text.is_empty() {
            self.invalid(given.source, "is empty. Give it a value, or leave it out.");
            return None;
        }
        Some(text)
    }

    pub fn invalid(&mut self, source: Source, problem: &str) {
        self.note(Severity::Invalid, source, &format!("Invalid {}", source.name()), problem);
    }

    /// Keeps the CLI from printing the line of the argument that the last finding is about.
    pub fn hide_last_line(&mut self) {
        if let Some(finding) = self.findings.last_mut() {
            finding.diagnostic.attribute = AttributePath::root();
        }
    }

    pub fn note(&mut self, severity: Severity, source: Source, summary: &str, problem: &str) {
        let detail = format!("{} {problem}", source.label());
        let diagnostic = Diagnostic { attribute: source.path(), ..diagnostic(summary, detail) };
        self.findings.push(ArgumentError { severity, diagnostic });
    }

    /// Notes something that is missing. It gets no summary, as it is reported under the first action that needs the
    /// client.
    pub fn missing(&mut self, detail: &str) {
        self.findings.push(ArgumentError { severity: Severity::Missing, diagnostic: diagnostic("", detail) });
    }
}

fn parse_flag(text: &str) -> Result<bool, &'static str> {
    match text.to_ascii_lowercase().as_str() {
        "true" | "1" => Ok(true),
        "false" | "0" => Ok(false),
        _ => Err("must be true or false."),
    }
}
