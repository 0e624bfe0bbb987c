//! The `jwt_idp_users` data source lists accounts with their links to one IdP.

use std::sync::Arc;

use async_trait::async_trait;
use tf_provider::{schema::AttributeType, value::Value};

use crate::{
    plugin::{Context, DataSource, Field, Flag, Model, Result, Text, TextList, computed, model, optional, required},
    provider::support::{
        diagnostics::Action,
        id_arguments::{parse_owner, require_id},
        limits,
        session::Session,
    },
    zitadel::{Id, IdpUser, Named},
};

model! {
    pub struct State {
        idp_id: Text = required(
            "The id of the JWT or OIDC IdP whose user links are listed. The IdP can belong to the instance or to an \
             organization.",
        )
        .limit(limits::ID),
        org_id: Text = optional("The id of the organization whose accounts are listed.")
            .limit(limits::ORG_ID)
            .when_omitted("all organizations, which needs a role on the instance"),
        users: Value<Vec<User>> = computed(
            "The accounts, sorted by `user_id`. The list has every human user, with or without a user link. It has a \
             service user only if that user is linked to the IdP.",
        ),
    }
}

model! {
    pub struct User {
        user_id: Text = computed("The id of the account."),
        org_id: Text = computed("The id of the organization that the account belongs to."),
        user_name: Text = computed("The user name of the account."),
        email: Text = computed(
            "The email address of the account, whether or not it is verified. It is null for a service user.",
        ),
        email_verified: Flag = computed(
            "Whether the email address is verified in ZITADEL. It is `false` for a service user.",
        ),
        state: Text = computed("The state of the account as ZITADEL names it, such as `USER_STATE_ACTIVE`."),
        creation_date: Text = computed("The time when the account was created, in RFC 3339 format."),
        has_password: Flag = computed("Whether the account has a password. Passkeys do not count."),
        subjects: TextList = computed("The subjects of this IdP that are linked to the account, sorted."),
        other_idp_ids: TextList = computed(
            "The ids of the other IdPs, of any type, that the account is linked to, sorted. An IdP that was deleted in \
             the console can still be listed.",
        ),
    }
}

impl Field for User {
    fn attribute_type() -> AttributeType {
        Self::object_type()
    }
}

impl From<IdpUser> for User {
    fn from(user: IdpUser) -> Self {
        Self {
            user_id: user.id.into(),
            org_id: user.org_id.into(),
            user_name: user.user_name.into(),
            email: user.email.into(),
            email_verified: user.is_email_verified.into(),
            state: user.state.name().to_owned().into(),
            creation_date: user.creation_date.into(),
            has_password: user.has_password.into(),
            subjects: user.subjects.into(),
            other_idp_ids: Vec::from_iter(user.other_idp_ids).into(),
        }
    }
}

pub struct IdpUsers(pub Arc<Session>);

#[async_trait]
impl DataSource for IdpUsers {
    type Config = State;
    type State = State;

    const NAME: &str = "jwt_idp_users";
    const DESCRIPTION: &str = "Lists the accounts of the instance or of one organization, and shows their user links \
        to one identity provider (IdP).";

    async fn read(&self, _context: &mut Context, config: State) -> Result<State> {
        let idp: Id = require_id("idp_id", &config.idp_id)?;
        let scope = parse_owner(&config.org_id)?;
        let action = Action(format!("list the accounts of {scope} with their links to IdP {idp}"));
        let users = action.check(self.0.zitadel(&action)?.idp_users(&idp, &scope).await)?;
        Ok(State { users: users.into_iter().map(User::from).collect::<Vec<_>>().into(), ..config })
    }
}
