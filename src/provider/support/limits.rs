//! Checks that ZITADEL can store a text argument, and finds characters that are probably a mistake.

use tf_provider::Diagnostic;

use super::id_arguments::parse_id;
use crate::{
    plugin::{Limit, Result, diagnostic_at},
    text::{input::quote, unicode::is_invisible},
    zitadel::{AutoLinking, DISABLED_PREFIX, Id, Named, OrgId, StylingType},
};

const MAX_CODE_POINTS: usize = 200;

pub const TEXT: Limit = Limit { words: "Must have 1 to 200 characters.", check: check_text };

pub const TEXT_OR_EMPTY: Limit = Limit {
    words: "Must have at most 200 characters.",
    check: |attribute, text| if text.is_empty() { Ok(()) } else { check_text(attribute, text) },
};

pub const KEYS_ENDPOINT: Limit = Limit { check: check_keys_endpoint, ..TEXT };

pub const ID: Limit = Limit { words: "", check: |attribute, text| parse_id::<Id>(attribute, text).map(drop) };

pub const ORG_ID: Limit = Limit { words: "", check: |attribute, text| parse_id::<OrgId>(attribute, text).map(drop) };

pub const STYLING_TYPE: Limit = Limit {
    words: "",
    check: |attribute, text| check_choice(attribute, text, &[StylingType::Unspecified, StylingType::Google]),
};

pub const AUTO_LINKING: Limit = Limit {
    words: "",
    check: |attribute, text| {
        let choices = [AutoLinking::OptionUnspecified, AutoLinking::OptionUsername, AutoLinking::OptionEmail];
        check_choice(attribute, text, &choices)
    },
};

pub fn find_invisible_character(attribute: &'static str, text: &str) -> Option<Diagnostic> {
    // Emoji and some scripts need joiners and variation selectors, and a name is only shown.
    let belongs_in_a_name = |character| matches!(character, '\u{200c}' | '\u{200d}' | '\u{fe00}'..='\u{fe0f}');
    let is_stray = |character| is_invisible(character) && !(attribute == "name" && belongs_in_a_name(character));
    let (index, character) = text.chars().enumerate().find(|(_, character)| is_stray(*character))?;
    let detail = format!(
        "Character {} of `{attribute}` is U+{:04X}, which is invisible. It often comes with text that is copied from a \
         web page or a document. ZITADEL stores it, and the value then does not match text that only looks the same. \
         Type the value again.",
        index + 1,
        u32::from(character)
    );
    Some(diagnostic_at(attribute, format!("{attribute} has an invisible character"), detail))
}

fn check_text(attribute: &'static str, text: &str) -> Result<()> {
    let count = text.chars().count();
    let problem = if count == 0 {
        format!("is empty. Give it 1 to {MAX_CODE_POINTS} characters.")
    } else if count > MAX_CODE_POINTS {
        format!("has {count} characters (Unicode code points), and ZITADEL takes at most {MAX_CODE_POINTS}.")
    } else if text.contains('\0') {
        "has a NUL character, which ZITADEL cannot store. Remove it.".into()
    } else {
        return Ok(());
    };
    Err(diagnostic_at(attribute, format!("Invalid {attribute}"), format!("`{attribute}` {problem}")))
}

fn check_keys_endpoint(attribute: &'static str, text: &str) -> Result<()> {
    if text.starts_with(DISABLED_PREFIX) {
        let detail = format!(
            "`{attribute}` starts with \"{DISABLED_PREFIX}\", which is how ZITADEL stores a disabled IdP. Write the URL \
             without that prefix. To disable the IdP, set `enabled = false`."
        );
        return Err(diagnostic_at(attribute, format!("Invalid {attribute}"), detail));
    }
    check_text(attribute, text)
}

fn check_choice(attribute: &'static str, text: &str, choices: &[impl Named]) -> Result<()> {
    let names: Vec<_> = choices.iter().map(|choice| choice.name()).collect();
    if names.contains(&text) {
        return Ok(());
    }
    let detail = format!("ZITADEL would silently ignore {}. Use one of {}.", quote(text), names.join(", "));
    Err(diagnostic_at(attribute, format!("Invalid {attribute}"), detail))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_zitadel_would_refuse_or_ignore_is_an_error_with_its_reason() {
        let too_long = "🔑".repeat(201);
        for (limit, value, reason) in [
            (TEXT, "", "is empty"),
            (TEXT, &too_long, "has 201 characters"),
            (TEXT, "a\0b", "NUL"),
            (STYLING_TYPE, "GOOGLE", "STYLING_TYPE_UNSPECIFIED, STYLING_TYPE_GOOGLE"),
            (AUTO_LINKING, "AUTO_LINKING_OPTION_UNRECOGNIZED", "AUTO_LINKING_OPTION_EMAIL"),
            (ORG_ID, "", "`it` is empty"),
            (ORG_ID, "1\n2", "is not an id"),
            (ORG_ID, " 12", "no space at either end"),
            (ORG_ID, "ö12", "printable ASCII"),
        ] {
            let error = (limit.check)("it", value).unwrap_err();
            assert!(error.detail.contains(reason), "{value}: {error:?}");
        }
    }
}
