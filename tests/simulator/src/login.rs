//! The two login callbacks. There is no login page, so of login v1 there are only its errors.

use std::collections::HashMap;

use serde_json::Value;
use url::Url;

use crate::{
    events::Row,
    identity::{Origin, random_secret},
    store::Store,
    web::{self, Reply, Request},
};

const MISSING_PARAMETERS: &str = "ID=LOGIN-adfzz Message=Errors.AuthRequest.MissingParameters";

/// A login that has reached the callback, and whose token is still to be checked.
pub struct Arrival {
    login: String,
    pub idp: Row,
    pub token: String,
}

/// Finds a request's login and token. The error is the answer for a request that does not get that far.
pub fn arrive(store: &mut Store, request: &Request) -> Result<Arrival, Box<Reply>> {
    let (id, proof) = parameters(request)?;
    let login = store.logins.get_mut(&id).filter(|login| login.proof == proof);
    let login = login.ok_or_else(|| Reply::new(400, "text/plain", MISSING_PARAMETERS))?;
    let idp = store.truth.successor_idps.0.get(&login.idp);
    let Some(idp) = idp.filter(|_| !login.is_used) else {
        let reason = [("id", id.as_str()), ("error", "IDP-Sfrgs"), ("error_description", "Errors.Intent.NotStarted")];
        return Err(redirect(&login.failure_url, &reason).into());
    };
    login.is_used = true;
    let value = web::header(request, idp.get("headerName").as_str().unwrap_or_default()).unwrap_or_default();
    Ok(Arrival { login: id, idp: idp.clone(), token: value.strip_prefix("Bearer ").unwrap_or(value).into() })
}

/// Answers a login. `outcome` is the claims, or the reason for the refusal.
pub fn conclude(store: &mut Store, arrival: Arrival, outcome: Result<Value, String>) -> Reply {
    let Some(login) = store.logins.get_mut(&arrival.login) else { return Reply::new(400, "text/plain", "") };
    let claims = match outcome {
        Ok(claims) => claims,
        Err(reason) => return redirect(&login.failure_url, &[("id", &arrival.login), ("error", &reason)]),
    };
    let token = random_secret();
    let mut query = vec![("id", arrival.login.as_str()), ("token", &token)];
    query.extend(
        store
            .truth
            .user_links
            .user_of(&login.idp, claims["sub"].as_str().unwrap_or_default())
            .map(|user| ("user", user)),
    );
    let reply = redirect(&login.success_url, &query);
    login.result = Some((token, claims));
    reply
}

pub fn login_v1(request: &Request) -> Reply {
    match parameters(request) {
        Ok(_) => Reply::html(200, "ID=CACHE-d24aD Message=Could not find authrequest"),
        Err(reply) if reply.status == 400 => Reply::html(200, MISSING_PARAMETERS),
        Err(reply) => *reply,
    }
}

fn parameters(request: &Request) -> Result<(String, String), Box<Reply>> {
    Origin::of(request).find_instance().map_err(|refusal| Reply::new(404, "text/plain", refusal.text))?;
    let query = request.uri().query().unwrap_or_default();
    let mut query: HashMap<String, String> = url::form_urlencoded::parse(query.as_bytes()).into_owned().collect();
    match (query.remove("authRequestID"), query.remove("userAgentID")) {
        (Some(id), Some(proof)) if !id.is_empty() && !proof.is_empty() => Ok((id, proof)),
        _ => Err(Reply::new(400, "text/plain", MISSING_PARAMETERS).into()),
    }
}

fn redirect(to: &str, query: &[(&str, &str)]) -> Reply {
    match Url::parse_with_params(to, query) {
        Ok(url) => Reply::new(302, "text/html", "").with_header("location", url.as_str()),
        Err(_) => Reply::new(400, "text/plain", "the return address is no URL"),
    }
}
