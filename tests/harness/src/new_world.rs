//! Makes the organization, service users and credentials that the tests need on a real ZITADEL.

use std::collections::BTreeMap;

use base64::{Engine, engine::general_purpose::STANDARD};
use serde_json::{Value, json};
use zitadel_simulator::World;

use crate::{Api, http_client};

/// Makes the world. Nothing is written unless the server looks like a throw-away one, and the token is an owner's.
pub fn new_world(url: &str, token: &str) -> Result<World, String> {
    let url = url.trim().trim_end_matches('/');
    if url.strip_prefix("http://localhost:").is_none_or(|port| port.parse::<u16>().is_err()) {
        return Err("The address must be http://localhost:PORT, because the tests change and delete things.".into());
    }
    let api = Api { url: url.into(), token: token.trim().into(), org: None };
    let instance = throw_away_instance(&api)?;

    let prefix = format!("tests-{:08x}", fastrand::u32(..));
    let home = api.of(Some(&text(&api.call("GET /orgs/default", Value::Null)["org"]["id"])));
    let (status, tenant) = home.send("POST /orgs", &json!({"name": prefix}));
    if status != 200 {
        return Err(format!("The token must be of a user with the role IAM_OWNER. ZITADEL answered: {tenant}"));
    }
    let tenant = api.of(Some(&text(&tenant["id"])));
    tenant.wait_until_org_is_known();

    let (mut users, mut tokens) = (BTreeMap::new(), BTreeMap::new());
    for (name, org, role) in [
        ("owner", &home, Some("IAM_OWNER")),
        ("viewer", &home, Some("IAM_OWNER_VIEWER")),
        ("nobody", &home, None),
        ("tenant_owner", &tenant, Some("ORG_OWNER")),
    ] {
        let user = org.call("POST /users/machine", json!({"userName": format!("{prefix}-{name}"), "name": name}));
        let user = text(&user["userId"]);
        tokens.insert(name.to_owned(), org.token_with_roles(&user, role.as_slice()));
        users.insert(name, user);
    }
    let key = home.call(&format!("POST /users/{}/keys", users["owner"]), json!({"type": "KEY_TYPE_JSON"}));
    let client = home.call(&format!("PUT /users/{}/secret", users["owner"]), json!({}));
    Ok(World {
        url: url.into(),
        instance_id: text(&instance["id"]),
        orgs: BTreeMap::from([("home", home), ("tenant", tenant)].map(|(name, api)| (name.into(), api.org.unwrap()))),
        tokens,
        key: serde_json::from_slice(&STANDARD.decode(text(&key["keyDetails"])).unwrap()).unwrap(),
        client_id: text(&client["clientId"]),
        client_secret: text(&client["clientSecret"]),
        system_api: None,
    })
}

/// Returns the instance, unless it has a public domain. A port-forward to a real one also answers at localhost.
fn throw_away_instance(api: &Api) -> Result<Value, String> {
    let request = http_client().get(format!("{}/admin/v1/instances/me", api.url)).bearer_auth(&api.token);
    let response =
        request.send().map_err(|_| format!("Nothing answers at {}, or the token is not one line.", api.url))?;
    let status = response.status();
    let instance = response.json::<Value>().unwrap_or_default()["instance"].take();
    if !instance["id"].is_string() {
        return Err(format!(
            "{} answered {status}. It must be a ZITADEL whose domain is localhost, and the token must be of a user \
             with the role IAM_OWNER.",
            api.url
        ));
    }
    let mut domains = instance["domains"].as_array().into_iter().flatten().map(|domain| text(&domain["domain"]));
    match domains.find(|domain| domain != "localhost" && !domain.ends_with(".localhost")) {
        Some(domain) => Err(format!("This instance also has the domain {domain}, so it is not a throw-away one.")),
        None => Ok(instance),
    }
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or_else(|| panic!("ZITADEL's answer has {value} where a text belongs")).into()
}

#[cfg(test)]
mod tests {
    use zitadel_simulator::web::{Front, Reply, Server};

    use super::*;

    #[test]
    fn only_an_address_on_localhost_is_taken() {
        for url in
            ["", "https://auth.example.com", "http://localhost:1@auth.example.com", "http://localhost.example.com:1"]
        {
            assert!(new_world(url, "token").err().unwrap().contains("must be http://localhost:PORT"), "{url}");
        }
    }

    #[test]
    fn an_instance_with_a_public_domain_is_refused_before_any_write() {
        let server = Server::http(Front::default(), |request| async move {
            assert_eq!(request.method(), "GET");
            let domains = json!([{"domain": "localhost"}, {"domain": "auth.example.com"}]);
            Some(Reply::json(200, &json!({"instance": {"id": "1", "domains": domains}})))
        });
        assert!(new_world(&server.url(), "token").err().unwrap().contains("the domain auth.example.com"));
    }
}
