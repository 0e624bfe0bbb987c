//! What ZITADEL can store in a text argument.

use super::id_arguments::parse_id;
use crate::{
    plugin::{Limit, Result, diagnostic_at},
    zitadel::{AutoLinking, Named, StylingType},
};

const MAX_CODE_POINTS: usize = 200;

pub const TEXT: Limit = Limit { words: "1 to 200 characters.", check: check_text };

pub const TEXT_OR_EMPTY: Limit = Limit {
    words: "At most 200 characters.",
    check: |attribute, text| if text.is_empty() { Ok(()) } else { check_text(attribute, text) },
};

pub const ID: Limit = Limit { words: "", check: |attribute, text| parse_id(attribute, text).map(drop) };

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

fn check_choice(attribute: &'static str, text: &str, choices: &[impl Named]) -> Result<()> {
    let names: Vec<_> = choices.iter().map(|choice| choice.name()).collect();
    if names.contains(&text) {
        return Ok(());
    }
    let detail = format!("ZITADEL would silently ignore {text:?}. Use one of {}.", names.join(", "));
    Err(diagnostic_at(attribute, format!("Invalid {attribute}"), detail))
}
