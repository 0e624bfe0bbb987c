//! What someone meets at `jwt_endpoint` who has not signed in to the gate yet, as most people first do.

use super::gate_visit::GateError;
use crate::{net::Answer, zitadel::TokenVerdict};

const LEAD_TO_SIGN_IN: &str = "have it send them to the gate's sign-in, and from there back to the same address with \
    both of its parameters";

/// `None` if they are led to a sign-in, or if that cannot be told without cookies.
pub fn warning(visit: &Result<TokenVerdict, GateError>) -> Option<String> {
    match visit {
        Ok(TokenVerdict::Accepted { .. }) => Some(format!(
            "The login also succeeds signed out, so anyone may be let in. Unless the gate knows people by their \
             network, {LEAD_TO_SIGN_IN}."
        )),
        Ok(_) => Some(format!(
            "`jwt_endpoint` passes someone who is signed out on to ZITADEL, where the login fails: {LEAD_TO_SIGN_IN}."
        )),
        Err(GateError::Page(answer)) if !offers_sign_in(answer) => Some(format!(
            "Someone who is signed out gets HTTP {} from `jwt_endpoint`, and no way to sign in: {LEAD_TO_SIGN_IN}.",
            answer.status.as_u16()
        )),
        Err(_) => None,
    }
}

/// Some gates send their sign-in page with the status 401 or 403, and some have the browser ask for a password.
fn offers_sign_in(answer: &Answer) -> bool {
    let page = String::from_utf8_lossy(&answer.body).to_ascii_lowercase();
    let leads_on = ["<form", "<a ", "<script", "http-equiv=\"refresh\""].iter().any(|markup| page.contains(markup));
    let challenge = answer.header("www-authenticate").unwrap_or_default().to_ascii_lowercase();
    let asks_browser = ["basic", "digest", "negotiate", "ntlm"].iter().any(|scheme| challenge.starts_with(scheme));
    match answer.status.as_u16() {
        200..=299 => true,
        401 | 403 => leads_on || asks_browser,
        _ => false,
    }
}
