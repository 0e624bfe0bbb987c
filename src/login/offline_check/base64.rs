//! Decodes base64 as ZITADEL does. Go is strict about padding, but lets line breaks and stray bits at the end pass.

use base64::{
    Engine, alphabet,
    engine::{
        GeneralPurpose,
        general_purpose::{NO_PAD, PAD},
    },
};

const URL: GeneralPurpose = GeneralPurpose::new(&alphabet::URL_SAFE, NO_PAD.with_decode_allow_trailing_bits(true));
const STANDARD: GeneralPurpose = GeneralPurpose::new(&alphabet::STANDARD, PAD.with_decode_allow_trailing_bits(true));

/// Decodes base64url without padding.
pub fn decode_url(text: &str) -> Option<Vec<u8>> {
    URL.decode(text.replace(['\r', '\n'], "")).ok()
}

/// Decodes standard base64 with its padding.
pub fn decode_standard(text: &str) -> Option<Vec<u8>> {
    STANDARD.decode(text.replace(['\r', '\n'], "")).ok()
}

pub fn encode_url(bytes: &[u8]) -> String {
    URL.encode(bytes)
}
