//! The `jwt_idp_user_link` resource.

use std::sync::Arc;

use async_trait::async_trait;

use super::{
    diagnostics::Action,
    id_arguments::require_id,
    instance_guard::{InstanceGuard, LastSeen},
    limits,
    login_link::MOVES,
    session::Session,
};
use crate::{
    plugin::{
        Context, Model, Plan, Refreshed, Resource, Result, Text, computed, diagnostic, diagnostic_at, model, required,
    },
    zitadel::{Id, OperationError, ParseId, UserId, UserLinks, Zitadel},
};

model! {
    pub struct State {
        idp_id: Text = required("The IdP: one of the instance, or of the account's organization.")
            .limit(limits::ID)
            .note(MOVES),
        user_id: Text = required("The id of the ZITADEL account, such as `284721093847561923` or `auth0|64b7c2`.")
            .limit(limits::TEXT)
            .note(MOVES),
        subject: Text = required(
            "The `sub` of that person's tokens. It matches in any letter case, and is also sent as the link's user name.",
        )
        .limit(limits::TEXT)
        .replaces("link"),
        id: Text = computed(
            "`USER_ID:IDP_ID:SUBJECT`, which is also the import id. In `USER_ID`, `:` is written `%3A` and `%` is `%25`.",
        ),
    }
}

pub struct UserLink(pub Arc<Session>);

/// One link, and the means to act on it.
struct Target {
    zitadel: Arc<Zitadel>,
    user: UserId,
    idp: Id,
    subject: String,
    action: Action,
}

impl UserLink {
    fn target(&self, verb: &str, state: &State) -> Result<Target> {
        let user: UserId = require_id("user_id", &state.user_id)?;
        let idp: Id = require_id("idp_id", &state.idp_id)?;
        let subject = state.subject.clone().unwrap_or_default();
        let shown_user = user.as_str().escape_debug();
        let action = Action(format!("{verb} the link of user {shown_user} to the subject {subject:?} of IdP {idp}"));
        Ok(Target { zitadel: self.0.zitadel(&action)?, user, idp, subject, action })
    }
}

impl Target {
    fn links(&self) -> UserLinks<'_> {
        self.zitadel.user_links(&self.user, &self.idp)
    }

    fn guard(&self, context: &Context) -> InstanceGuard<'_> {
        InstanceGuard { last_seen: context.private(), zitadel: &self.zitadel, action: &self.action, idp: &self.idp, owner_id: Some(self.user.as_str()) }
    }

    async fn note_last_seen(&self, context: &mut Context) {
        let instance_id = match context.private::<LastSeen>().instance_id {
            Some(known) => Some(known),
            None => self.zitadel.instance_id_to_store().await,
        };
        context.set_private(&LastSeen { url: Some(self.zitadel.url().into()), instance_id });
    }

    /// For a link that has been written.
    async fn conclude(&self, context: &mut Context, planned: State) -> State {
        if let Err(error) = self.links().confirm(&self.subject).await {
            context.reject(self.action.explain(&error));
        }
        if self.links().is_of_service_user().await {
            let detail = format!(
                "Account {} is a service user. Login v1 refuses it, and login v2 lets whoever has this subject in as \
                 that service user, with all its roles. Unless you mean that, set `user_id` to a person's account.",
                self.user.as_str().escape_debug()
            );
            context.warn(diagnostic_at("user_id", "The link opens a service user", detail));
        }
        self.note_last_seen(context).await;
        State { id: import_id(&self.user, &self.idp, &self.subject).into(), ..planned }
    }

    async fn read(&self) -> std::result::Result<Option<String>, OperationError> {
        self.links().read(&self.subject).await
    }
}

#[async_trait]
impl Resource for UserLink {
    type State = State;

    const NAME: &str = "jwt_idp_user_link";
    const DESCRIPTION: &str = "Lets an existing account log in with an IdP, by saying which subject it is. A link that \
        the account already has is adopted. A subject that another account has is an error.";

    fn validate(&self, context: &mut Context, config: &State) {
        for (attribute, value) in [("user_id", &config.user_id), ("subject", &config.subject)] {
            if let Some(text) = value.as_deref_option() {
                limits::warn_of_invisible_characters(context, attribute, text);
            }
        }
    }

    /// A replacement destroys first, so a mistyped id would cost the old link. An id cannot be checked in the plan
    /// either, as the same apply may create its account. So a link moves in place. A new subject alone does replace
    /// it, which frees all old subjects first when many accounts exchange theirs.
    async fn plan_update(&self, _: &mut Context, prior: State, config: State) -> Result<Plan<State>> {
        let is_new = |id: &Text, old: &Text| id.is_value() && id != old;
        let has_new_id = is_new(&config.user_id, &prior.user_id) || is_new(&config.idp_id, &prior.idp_id);
        let replaced_for = if has_new_id { Vec::new() } else { config.replacing_arguments(&prior) };
        let unchanged = config.clone().planned_after(&prior);
        Ok(Plan { state: if unchanged == prior { unchanged } else { config.planned_as_new() }, replaced_for })
    }

    async fn create(&self, context: &mut Context, planned: State) -> Result<State> {
        let target = self.target("create", &planned)?;
        target.action.check(target.links().create(&target.subject).await)?;
        Ok(target.conclude(context, planned).await)
    }

    async fn update(&self, context: &mut Context, prior: State, planned: State) -> Result<State> {
        let (old, new) = (self.target("move", &prior)?, self.target("create", &planned)?);
        old.guard(context).require_same_instance(context, old.read()).await?;
        new.action.check(new.links().create_in_place_of(&new.subject, &old.links(), &old.subject).await)?;
        Ok(new.conclude(context, planned).await)
    }

    async fn read(&self, context: &mut Context, state: State) -> Result<Refreshed<State>> {
        let target = self.target("read", &state)?;
        if target.guard(context).found_or_gone(context, target.read().await).await?.is_none() {
            return Ok(Refreshed::Gone);
        }
        target.note_last_seen(context).await;
        Ok(Refreshed::Exists(state))
    }

    async fn destroy(&self, context: &mut Context, prior: State) -> Result<()> {
        let target = self.target("delete", &prior)?;
        target.guard(context).require_same_instance(context, target.read()).await?;
        target.action.check(target.links().destroy(&target.subject).await)
    }

    async fn import(&self, _: &mut Context, import_id: &str) -> Result<State> {
        let state = parse_import_id(import_id).ok_or_else(|| {
            let detail = format!("Write `USER_ID:IDP_ID:SUBJECT`, with a subject of 1 to 200 characters. {COLONS}");
            diagnostic("Invalid import id", detail)
        })?;
        let target = self.target("import", &state)?;
        let obstacle = match target.read().await {
            Ok(Some(_)) => return Ok(state),
            Ok(None) => "That account has no such link.".into(),
            Err(OperationError::NoSuchAccount) => {
                format!("There is no such account. The account's id goes first. {COLONS}")
            }
            Err(error) => return Err(target.action.explain(&error)),
        };
        let advice = "Check the import id, or apply without the import to create the link.";
        Err(target.action.error(format!("{obstacle}\n\n{advice}")))
    }
}

const COLONS: &str = "Write each `:` in the account's id as `%3A`.";

/// The first two colons part the three, so the subject can have colons as they are, and the account's id cannot.
fn import_id(user: &UserId, idp: &Id, subject: &str) -> String {
    let user = user.as_str().replace('%', "%25").replace(':', "%3A");
    format!("{user}:{idp}:{subject}")
}

fn parse_import_id(text: &str) -> Option<State> {
    let (user, rest) = text.split_once(':')?;
    let (idp, subject) = rest.split_once(':')?;
    let user = UserId::parse(&user.replace("%3A", ":").replace("%3a", ":").replace("%25", "%"))?;
    let idp = Id::parse(idp)?;
    (limits::TEXT.check)("subject", subject).ok()?;
    Some(State {
        user_id: user.to_string().into(),
        idp_id: idp.to_string().into(),
        subject: subject.to_owned().into(),
        id: import_id(&user, &idp, subject).into(),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_id_of_every_link_imports() {
        let idp = Id::parse("7").unwrap();
        let texts = crate::arbitrary::mutations(b"f:0a%3A1b%25:%253A|x@y/..");
        let users: Vec<_> = texts.filter_map(|text| UserId::parse(&String::from_utf8_lossy(&text))).collect();
        assert!(users.len() > 100);
        for user in users {
            let state = parse_import_id(&import_id(&user, &idp, "a:7:%3A")).unwrap();
            assert_eq!(state.user_id.as_deref_option(), Some(user.as_str()));
            assert_eq!(state.subject.as_deref_option(), Some("a:7:%3A"));
        }
    }
}
