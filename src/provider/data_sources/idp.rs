//! The `jwt_idp` data source reads one IdP, by its id or its name.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize, Serializer};
use tf_provider::schema::{AttributeType, Schema};

use crate::{
    plugin::{Context, DataSource, Field, Limit, Model, Result, Text, diagnostic, model, optional},
    provider::{
        resources::idp::IdpState,
        support::{
            id_arguments::{parse_owner, require_id},
            limits,
            session::Session,
        },
    },
    text::unicode::nfc,
    zitadel::{Idp, Owner, Selection},
};

/// An IdP without the settings that only the resource has.
#[derive(Clone, PartialEq, Deserialize)]
pub struct FoundIdp(pub(super) IdpState);

impl Serialize for FoundIdp {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        let facts: Vec<_> = IdpState::facts().map(|fact| (fact.name, (fact.get)(&self.0))).collect();
        serializer.collect_map(facts)
    }
}

impl Field for FoundIdp {
    fn attribute_type() -> AttributeType {
        IdpState::object_type()
    }
}

model! {
    pub struct LookUp {
        id: Text = optional("The id of the IdP to read. Set exactly one of `id` and `name`.")
            .limit(limits::ID)
            .or_computed(),
        name: Text = optional(
            "The exact name of the IdP to read. The read fails if several JWT IdPs of the organization, or of the \
             instance, have this name.",
        )
        .limit(Limit { words: "", ..limits::TEXT })
        .or_computed(),
        org_id: Text = optional("The id of the organization that the IdP belongs to.")
            .limit(limits::ORG_ID)
            .when_omitted("null, for an IdP of the instance"),
    }
}

pub struct OneIdp(pub Arc<Session>);

#[async_trait]
impl DataSource for OneIdp {
    type Config = LookUp;
    type State = FoundIdp;

    const NAME: &str = "jwt_idp";
    const DESCRIPTION: &str = "Reads one JWT identity provider (IdP) by its id or its name. It finds the IdP whether \
        ZITADEL's deprecated API or the newer API created it.";

    fn schema() -> Schema {
        let mut schema = LookUp::schema(Self::DESCRIPTION);
        for attribute in IdpState::facts() {
            schema.block.attributes.entry(attribute.name.into()).or_insert_with(|| attribute.as_result());
        }
        schema
    }

    fn validate(config: &LookUp) -> Result<()> {
        let has_neither = config.id.is_null() && config.name.is_null();
        let has_both = config.id.is_value() && config.name.is_value();
        if has_neither || has_both {
            return Err(diagnostic("Which IdP?", "Set exactly one of `id` and `name`."));
        }
        Ok(())
    }

    async fn read(&self, _context: &mut Context, config: LookUp) -> Result<FoundIdp> {
        let action = IdpState { id: config.id.clone(), name: config.name.clone(), ..Default::default() }.action("find");
        let zitadel = self.0.zitadel(&action)?;
        let owner = parse_owner(&config.org_id)?;
        let idp = match config.name.as_deref_option() {
            None => action.check(zitadel.named_idp(&require_id("id", &config.id)?, &owner).await)?,
            Some(name) => {
                let similar = action.check(zitadel.idps(&owner).list(Selection::NameInAnyCase(name)).await)?;
                the_one_named(name, &owner, similar).map_err(|detail| action.error_at("name", detail))?
            }
        };
        Ok(FoundIdp(IdpState::new(idp, zitadel.url())))
    }
}

fn the_one_named(name: &str, owner: &Owner, similar: Vec<Idp>) -> std::result::Result<Idp, String> {
    let (mut exact, others): (Vec<_>, Vec<_>) = similar.into_iter().partition(|idp| nfc(&idp.settings.name) == name);
    if exact.len() > 1 {
        let ids: Vec<_> = exact.iter().map(|idp| idp.id.as_str()).collect();
        return Err(format!(
            "Several JWT IdPs of {owner} have this name: {}.\n\nChoose one with `id`.",
            ids.join(", ")
        ));
    }
    exact.pop().ok_or_else(|| {
        let hint = match others.first() {
            Some(other) => format!("Letter case counts: there is {:?}.", other.settings.name),
            None => "Check `name` and `org_id`. The `jwt_idps` data source lists them all.".into(),
        };
        format!("No JWT IdP of {owner} has this name.\n\n{hint}")
    })
}
