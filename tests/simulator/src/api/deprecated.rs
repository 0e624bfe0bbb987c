//! The deprecated IdP calls.

use serde_json::{Value, json};

use super::{Call, GATE_FIELDS, NO_SUCH_IDP, Outcome, Refusal, choice, differences, flag, idp_json, pick, search};
use crate::{
    events::{Change, Fields, Row},
    identity::INSTANCE,
};

const ORG_NO_SUCH_IDP: &str = "Errors.Org.IDPConfig.NotExisting";

fn record_json(row: &Row) -> Value {
    let mut idp = idp_json(row);
    idp["stylingType"] = row.get("stylingType").clone();
    idp["autoRegister"] = row.get("autoRegister").clone();
    if row.get("type") == "PROVIDER_TYPE_JWT" {
        idp["jwtConfig"] = pick(row, &GATE_FIELDS);
    } else {
        idp["oidcConfig"] = pick(row, &["issuer", "clientId"]);
    }
    idp
}

impl Call<'_> {
    pub(super) fn deprecated_add(&mut self) -> Outcome {
        self.add_config("PROVIDER_TYPE_JWT", &GATE_FIELDS)
    }

    pub(super) fn deprecated_add_oidc(&mut self) -> Outcome {
        self.add_config("PROVIDER_TYPE_OIDC", &["issuer", "clientId"])
    }

    pub(super) fn deprecated_get(&mut self) -> Outcome {
        let mut idp = record_json(&self.readable_record()?);
        // ZITADEL's get for the instance has two defects: it gives the IdP's id as the owner, and leaves out the header
        // name.
        if !self.is_org {
            idp["details"]["resourceOwner"] = idp["id"].clone();
            idp.get_mut("jwtConfig").and_then(Value::as_object_mut).map(|config| config.remove("headerName"));
        }
        Ok(json!({"idp": idp}))
    }

    pub(super) fn deprecated_search(&mut self) -> Outcome {
        let table = self.store.records(self.behaviour.search_lag.max(self.behaviour.get_lag));
        let rows = search::select(table, self.owner, self.is_org, &self.body)?;
        search::page(rows, &self.body, self.behaviour, self.rng, record_json)
    }

    pub(super) fn deprecated_update(&mut self) -> Outcome {
        let wanted = self.general_fields()?;
        let row = self.writable_record([("INSTANCE-m0e3r", NO_SUCH_IDP), ("Org-1J9fs", ORG_NO_SUCH_IDP)])?;
        self.change_config(differences(&row, wanted), ["INSTANCE-3k0fs", "Org-jf9w"])
    }

    pub(super) fn deprecated_update_config(&mut self) -> Outcome {
        let wanted = self.strings(&GATE_FIELDS, 1)?;
        let row = self.writable_record([
            ("INSTANCE-2m00d", "Errors.IAM.IDPConfig.AlreadyExists"),
            ("Org-67J9d", "Errors.Org.IDPConfig.AlreadyExists"),
        ])?;
        self.change_config(differences(&row, wanted), ["INSTANCE-3n9gg", "Org-2k9fs"])
    }

    pub(super) fn deprecated_remove(&mut self) -> Outcome {
        if self.is_org {
            self.readable_record()?;
        }
        let row = self.writable_record([("INSTANCE-4M0xy", NO_SUCH_IDP), ("Org-Yx9vd", ORG_NO_SUCH_IDP)])?;
        let name = row.name().to_lowercase();
        if self.behaviour.keeps_names_with_non_ascii_capitals && name != row.name().to_ascii_lowercase() {
            self.store.unreleased_names.push((row.owner, name));
        }
        self.push(Change::ConfigRemoved { id: row.id });
        Ok(if self.is_org { json!({}) } else { self.written("changeDate") })
    }

    pub(super) fn set_active(&mut self, is_active: bool) -> Outcome {
        let row = self.store.truth.records.owned(self.owner, &self.id);
        if row.is_none_or(|row| (row.get("isInactive") == true) != is_active) {
            let refusals = match is_active {
                true => [
                    ("INSTANCE-5Mo0d", "Errors.IAM.IDPConfig.NotInactive"),
                    ("Org-5Mo0d", "Errors.Org.IDPConfig.NotInactive"),
                ],
                false => [
                    ("INSTANCE-2n0fs", "Errors.IAM.IDPConfig.NotActive"),
                    ("Org-BBmd0", "Errors.Org.IDPConfig.NotActive"),
                ],
            };
            return self.refuse(9, refusals);
        }
        self.push(Change::ConfigActivated { id: self.id.clone(), is_active });
        Ok(self.written("changeDate"))
    }

    /// Adds an IdP with two events, and answers with the first one's sequence.
    fn add_config(&mut self, kind: &str, config_fields: &[&str]) -> Outcome {
        let (mut fields, config) = (self.general_fields()?, self.strings(config_fields, 1)?);
        self.reserve_name(&fields)?;
        fields.insert("type".into(), kind.into());
        let id = self.store.new_id();
        self.push(Change::ConfigAdded { id: id.clone(), fields });
        let mut answer = self.written("creationDate");
        self.push(Change::ConfigChanged { id: id.clone(), fields: config });
        answer["idpId"] = id.into();
        Ok(answer)
    }

    fn change_config(&mut self, fields: Fields, [instance_id, org_id]: [&'static str; 2]) -> Outcome {
        if fields.is_empty() {
            let texts = ["Errors.IAM.IDPConfig.NotChanged", "Errors.Org.IDPConfig.NotChanged"];
            return self.refuse(9, [(instance_id, texts[0]), (org_id, texts[1])]);
        }
        self.reserve_name(&fields)?;
        self.push(Change::ConfigChanged { id: self.id.clone(), fields });
        Ok(self.written("changeDate"))
    }

    fn general_fields(&self) -> Result<Fields, Refusal> {
        let mut fields = self.strings(&["name"], 1)?;
        fields.extend([choice(&self.body, "stylingType", &["STYLING_TYPE_GOOGLE"]), flag(&self.body, "autoRegister")]);
        Ok(fields)
    }

    fn reserve_name(&self, fields: &Fields) -> Result<(), Refusal> {
        let Some(name) = fields.get("name").and_then(Value::as_str).map(str::to_lowercase) else { return Ok(()) };
        let mut others = self.store.truth.records.0.values().filter(|row| row.owner == self.owner && row.id != self.id);
        let is_in_use = others.any(|row| row.name().to_lowercase() == name);
        if is_in_use || self.store.unreleased_names.contains(&(self.owner.into(), name)) {
            return Err(Refusal::new(6, "V3-DKcYh", "IDP Configuration with this name already exists"));
        }
        Ok(())
    }

    /// Returns a record that the caller sees. An organization also sees the instance's.
    fn readable_record(&mut self) -> Result<Row, Refusal> {
        let table = self.store.records(self.behaviour.get_lag);
        let row = table.owned(self.owner, &self.id).or(table.owned(INSTANCE, &self.id));
        row.cloned().ok_or_else(|| Refusal::new(5, "QUERY-rhR2o", NO_SUCH_IDP))
    }

    fn writable_record(&self, not_found: [(&'static str, &str); 2]) -> Result<Row, Refusal> {
        self.store.truth.records.owned(self.owner, &self.id).cloned().map_or_else(|| self.refuse(5, not_found), Ok)
    }
}
