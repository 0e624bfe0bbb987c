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
        idp_id: Text = required("A JWT or OIDC IdP: one of the instance, or of an organization.").limit(limits::ID),
        org_id: Text = optional("Only this organization's accounts.")
            .limit(limits::ORG_ID)
            .when_omitted("those of all organizations, which needs a role on the instance"),
        users: Value<Vec<User>> =
            computed("Every person's account, and each service user that has a link to the IdP, sorted by `user_id`."),
    }
}

model! {
    pub struct User {
        user_id: Text = computed("The account's id."),
        org_id: Text = computed("The account's organization."),
        user_name: Text = computed("The account's user name."),
        email: Text = computed("The account's address, verified or not. Null for a service user."),
        email_verified: Flag = computed("Whether ZITADEL has the address as verified. `false` for a service user."),
        state: Text = computed("ZITADEL's own word, such as `USER_STATE_ACTIVE`."),
        creation_date: Text = computed("When the account was made, in RFC 3339."),
        has_password: Flag = computed("Whether the account has a password. It says nothing of passkeys."),
        subjects: TextList = computed("The subjects of this IdP that open the account, sorted."),
        other_idp_ids: TextList = computed("The other IdPs, of any kind, to which the account has a link, sorted. An IdP that was deleted in the console can still be listed."),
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
    const DESCRIPTION: &str =
        "Lists the accounts of the instance or of one organization, each with its subjects of one IdP.";

    async fn read(&self, _context: &mut Context, config: State) -> Result<State> {
        let idp: Id = require_id("idp_id", &config.idp_id)?;
        let scope = parse_owner(&config.org_id)?;
        let action = Action(format!("list the accounts of {scope} with their links to IdP {idp}"));
        let users = action.check(self.0.zitadel(&action)?.idp_users(&idp, &scope).await)?;
        Ok(State { users: users.into_iter().map(User::from).collect::<Vec<_>>().into(), ..config })
    }
}
