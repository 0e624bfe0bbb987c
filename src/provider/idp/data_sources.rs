//! The `jwt_idp` and `jwt_idps` data sources.

use std::sync::Arc;

use async_trait::async_trait;
use serde::{Deserialize, Serialize};
use tf_provider::{
    AttributePath, DataSource, Diagnostics,
    schema::{AttributeType, Schema},
    value::{Value, ValueEmpty},
};

use super::{check_length, model::IdpState, query::Query, schema};
use crate::{
    plugin::Report,
    provider::{
        attribute::{self, Computed, Optional, OptionalComputed, Text, text, typed},
        ids::{parse_id, parse_owner, require_id},
        session::Session,
    },
    zitadel::{Idp, Owner, Selection},
};

pub struct OneIdp(pub Arc<Session>);

#[async_trait]
impl DataSource for OneIdp {
    type State<'a> = IdpState;
    type ProviderMetaState<'a> = ValueEmpty;

    fn schema(&self, _: &mut Diagnostics) -> Option<Schema> {
        let arguments = [
            ("id", text(OptionalComputed, "The IdP's id. Give this or `name`.")),
            ("name", text(OptionalComputed, "The IdP's exact name, which only one JWT IdP of the owner may have.")),
            ("org_id", text(Optional, "The organization that owns the IdP. Default: the instance.")),
        ];
        Some(attribute::schema("Reads one JWT IdP, made through either API.", schema::results().chain(arguments)))
    }

    async fn validate<'a>(&self, diags: &mut Diagnostics, config: Self::State<'a>) -> Option<()> {
        parse_id(diags, "id", &config.id);
        parse_id(diags, "org_id", &config.org_id);
        check_length(diags, "name", &config.name);
        match (&config.id, &config.name) {
            (Value::Null, Value::Null) | (Value::Value(_), Value::Value(_)) => {
                diags.fail(AttributePath::root(), "Which IdP?", "Set exactly one of `id` and `name`.")
            }
            _ => Some(()),
        }
    }

    async fn read<'a>(
        &self,
        diags: &mut Diagnostics,
        config: Self::State<'a>,
        _: ValueEmpty,
    ) -> Option<Self::State<'a>> {
        let action = config.action("find");
        let (zitadel, owner) = (self.0.zitadel(diags, &action)?, parse_owner(diags, &config.org_id)?);
        let idps = zitadel.idps(&owner);
        let idp = match config.name.as_deref_option() {
            None => {
                let id = require_id(diags, "id", &config.id)?;
                action.check(diags, idps.get(&id).await)?
            }
            Some(name) => {
                let similar = action.check(diags, idps.list(Selection::NameInAnyCase(name)).await)?;
                the_one_named(name, &owner, similar)
                    .map_or_else(|detail| action.refuse_at(diags, AttributePath::new("name"), detail), Some)?
            }
        };
        Some(IdpState::new(idp, zitadel.url()))
    }
}

fn the_one_named(name: &str, owner: &Owner, similar: Vec<Idp>) -> Result<Idp, String> {
    let (exact, others): (Vec<_>, Vec<_>) = similar.into_iter().partition(|idp| idp.settings.name == name);
    <[Idp; 1]>::try_from(exact).map(|[only]| only).map_err(|exact| match (&exact[..], others.first()) {
        ([], None) => format!(
            "No JWT IdP of {owner} has this name.\n\nCheck `name` and `org_id`. The `jwt_idps` data source lists \
             them all."
        ),
        ([], Some(other)) => {
            format!("No JWT IdP of {owner} has this name.\n\nLetter case counts: there is {:?}.", other.settings.name)
        }
        (several, _) => {
            let ids: Vec<_> = several.iter().map(|idp| idp.id.as_str()).collect();
            format!("Several JWT IdPs of {owner} have this name: {}.\n\nChoose one with `id`.", ids.join(", "))
        }
    })
}

pub struct ManyIdps(pub Arc<Session>);

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct ManyState {
    org_id: Text,
    name_contains: Text,
    idps: Value<Vec<IdpState>>,
}

impl ManyState {
    fn query(&self) -> Query {
        Query { org_id: self.org_id.clone(), name_contains: self.name_contains.clone() }
    }
}

#[async_trait]
impl DataSource for ManyIdps {
    type State<'a> = ManyState;
    type ProviderMetaState<'a> = ValueEmpty;

    fn schema(&self, _: &mut Diagnostics) -> Option<Schema> {
        let members = schema::results().map(|(name, attribute)| (name.to_owned(), attribute.attr_type));
        let idps = typed(
            AttributeType::List(AttributeType::Object(members.collect()).into()),
            Computed,
            "The IdPs, sorted by name and then by id. Each has the attributes of the `jwt_idp` resource.",
        );
        let attributes = Query::arguments().into_iter().chain([("idps", idps)]);
        Some(attribute::schema("Lists the JWT IdPs of one owner, made through either API.", attributes))
    }

    async fn validate<'a>(&self, diags: &mut Diagnostics, config: Self::State<'a>) -> Option<()> {
        config.query().validate(diags);
        Some(())
    }

    async fn read<'a>(
        &self,
        diags: &mut Diagnostics,
        config: Self::State<'a>,
        _: ValueEmpty,
    ) -> Option<Self::State<'a>> {
        Some(ManyState { idps: config.query().run(diags, &self.0).await?.into(), ..config })
    }
}
