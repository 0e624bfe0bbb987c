//! The successor's IdP calls.

use serde_json::{Value, json};

use super::{Call, GATE_FIELDS, NO_SUCH_IDP, Outcome, Refusal, choice, differences, flag, idp_json, pick, search};
use crate::{
    Version,
    events::{Change, Fields, Row},
};

const OPTIONS: [&str; 5] = ["isLinkingAllowed", "isCreationAllowed", "isAutoCreation", "isAutoUpdate", "autoLinking"];
const TRIMMED: [&str; 5] = ["name", "issuer", "jwtEndpoint", "keysEndpoint", "headerName"];

/// The error ids for each of [`TRIMMED`] being blank, at instance and at organization level.
type BlankIds = [[&'static str; 5]; 2];
const BLANK_IN_ADD: BlankIds = [
    ["INST-JLKef", "INST-WNJK3", "INST-NJKSD", "INST-NJKE3", "INST-2rlks"],
    ["ORG-JLKef", "ORG-WNJK3", "ORG-NJKSD", "ORG-NJKE3", "ORG-2rlks"],
];
const BLANK_IN_UPDATE: BlankIds = [
    ["INST-JKLS2", "INST-JKs3f", "INST-NJKS2", "INST-SJk2d", "INST-SJK2f"],
    ["ORG-JKLS2", "ORG-JKs3f", "ORG-NJKS2", "ORG-SJk2d", "ORG-SJK2f"],
];

fn successor_json(row: &Row) -> Value {
    let mut idp = idp_json(row);
    let (kind, config) = match row.get("type").as_str() {
        Some("PROVIDER_TYPE_JWT") => ("jwt", pick(row, &[&GATE_FIELDS[..], &["audience"]].concat())),
        Some("PROVIDER_TYPE_OIDC") => ("oidc", pick(row, &["issuer", "clientId"])),
        Some("PROVIDER_TYPE_SAML") => ("saml", pick(row, &["metadataXml"])),
        _ => ("github", pick(row, &["clientId"])),
    };
    idp["type"] = row.get("type").clone();
    idp["config"] = json!({"options": pick(row, &OPTIONS), kind: config});
    idp
}

fn not_found() -> Refusal {
    Refusal::new(5, "QUERY-SAFrt", NO_SUCH_IDP)
}

impl Call<'_> {
    pub(super) fn successor_add(&mut self) -> Outcome {
        self.add_successor("PROVIDER_TYPE_JWT", self.jwt_fields(BLANK_IN_ADD)?)
    }

    pub(super) fn successor_add_github(&mut self) -> Outcome {
        self.add_successor("PROVIDER_TYPE_GITHUB", self.strings(&["name", "clientId"], 1)?)
    }

    pub(super) fn successor_add_saml(&mut self) -> Outcome {
        let mut fields = self.strings(&["name"], 1)?;
        fields.insert("metadataXml".into(), self.body["metadataXml"].clone());
        self.add_successor("PROVIDER_TYPE_SAML", fields)
    }

    pub(super) fn successor_get(&mut self) -> Outcome {
        let row =
            self.store.successor_idps(self.behaviour.get_lag).owned(self.owner, &self.id).ok_or_else(not_found)?;
        Ok(json!({"idp": successor_json(row)}))
    }

    /// Answers the v2 get, as far as the provider and the guides read it. The permission is checked after the look-up.
    pub(super) fn locate(&mut self) -> Outcome {
        let row = self.store.successor_idps(self.behaviour.get_lag).0.get(&self.id).ok_or_else(not_found)?;
        self.caller.authorize(&row.owner, &row.owner, false)?;
        let config = successor_json(row)["config"].take();
        Ok(json!({"idp": {"id": row.id, "name": row.name(), "details": super::details(row), "config": config}}))
    }

    pub(super) fn successor_search(&mut self) -> Outcome {
        let table = self.store.successor_idps(self.behaviour.search_lag.max(self.behaviour.get_lag));
        let rows = search::select(table, self.owner, self.is_org, &self.body)?;
        search::page(rows, &self.body, self.behaviour, self.rng, successor_json)
    }

    /// Updates an IdP. It also takes the id of an OIDC IdP that the deprecated API made.
    pub(super) fn successor_update(&mut self) -> Outcome {
        let wanted = self.jwt_fields(BLANK_IN_UPDATE)?;
        let row = self.store.truth.successor_idps.owned(self.owner, &self.id);
        let Some(row) =
            row.filter(|row| row.get("type") == "PROVIDER_TYPE_JWT" || row.get("type") == "PROVIDER_TYPE_OIDC")
        else {
            return self.not_writable(["INST-Bhju5", "ORG-Bhju5"]);
        };
        let fields = differences(row, wanted);
        if !fields.is_empty() {
            self.push(Change::SuccessorChanged { id: self.id.clone(), fields });
        }
        Ok(self.written("changeDate"))
    }

    pub(super) fn successor_delete(&mut self) -> Outcome {
        if self.store.truth.successor_idps.owned(self.owner, &self.id).is_none() {
            return self.not_writable(["INST-Se3tg", "ORG-Se3tg"]);
        }
        self.push(Change::SuccessorRemoved { id: self.id.clone() });
        Ok(self.written("changeDate"))
    }

    fn add_successor(&mut self, kind: &str, mut fields: Fields) -> Outcome {
        fields.insert("type".into(), kind.into());
        let id = self.store.new_id();
        self.push(Change::SuccessorAdded { id: id.clone(), fields });
        let mut answer = self.written("creationDate");
        answer["id"] = id.into();
        Ok(answer)
    }

    /// Returns every field, so that what the request leaves out is reset.
    fn jwt_fields(&self, blank_ids: BlankIds) -> Result<Fields, Refusal> {
        let mut fields = self.strings(&TRIMMED, 1)?;
        for (name, id) in TRIMMED.into_iter().zip(self.by_level(blank_ids)) {
            match fields[name].as_str().unwrap_or_default().trim() {
                "" => return Err(Refusal::new(3, id, "Errors.Invalid.Argument")),
                trimmed => fields[name] = trimmed.into(),
            }
        }
        let options = &self.body["providerOptions"];
        fields.extend(OPTIONS[..4].iter().map(|name| flag(options, name)));
        fields.extend([choice(options, "autoLinking", &["AUTO_LINKING_OPTION_USERNAME", "AUTO_LINKING_OPTION_EMAIL"])]);
        if self.behaviour.version == Version::Current {
            fields.extend(self.strings(&["audience"], 0)?);
        }
        Ok(fields)
    }

    fn not_writable(&self, [instance_id, org_id]: [&'static str; 2]) -> Outcome {
        self.refuse(5, [(instance_id, NO_SUCH_IDP), (org_id, "Errors.Org.IDPConfig.NotExisting")])
    }
}
