//! The `jwt_idp_user_link` resource.

use std::sync::Arc;

use async_trait::async_trait;

use super::{
    diagnostics::Action,
    id_arguments::require_id,
    limits,
    place::{Place, Visit},
    session::Session,
};
use crate::{
    plugin::{Context, Refreshed, Resource, Result, Text, computed, diagnostic, model, required},
    zitadel::{Id, UserLinkState, UserLinks, Zitadel},
};

model! {
    pub struct State {
        idp_id: Text = required("The IdP: one of the instance, or of the account's organization.")
            .limit(limits::ID)
            .replaces("link"),
        user_id: Text = required("The id of the ZITADEL account.").limit(limits::ID).replaces("link"),
        subject: Text = required(
            "The `sub` of that person's tokens. It matches in any letter case, and is also sent as the link's user name.",
        )
        .limit(limits::TEXT)
        .replaces("link"),
        id: Text = computed("`USER_ID:IDP_ID:SUBJECT`, which is also the import id. The subject may contain colons."),
    }
}

pub struct UserLink(pub Arc<Session>);

/// One link, and the means to act on it.
struct Target {
    zitadel: Arc<Zitadel>,
    user: Id,
    idp: Id,
    subject: String,
    action: Action,
}

impl UserLink {
    fn target(&self, verb: &str, state: &State) -> Result<Target> {
        let user = require_id("user_id", &state.user_id)?;
        let idp = require_id("idp_id", &state.idp_id)?;
        let subject = state.subject.clone().unwrap_or_default();
        let action = Action(format!("{verb} the link of user {user} to the subject {subject:?} of IdP {idp}"));
        Ok(Target { zitadel: self.0.zitadel(&action)?, user, idp, subject, action })
    }
}

impl Target {
    fn links(&self) -> UserLinks<'_> {
        self.zitadel.user_links(&self.user, &self.idp)
    }

    fn visit(&self, context: &Context) -> Visit<'_> {
        Visit { place: context.private(), zitadel: &self.zitadel, action: &self.action, idp: &self.idp }
    }

    fn note_place(&self, context: &mut Context) {
        context.set_private(&Place { url: Some(self.zitadel.url().into()), instance_id: None });
    }

    async fn is_linked(&self, context: &Context) -> Result<bool> {
        match self.action.check(self.links().read(&self.subject).await)? {
            UserLinkState::Linked(_) => Ok(true),
            UserLinkState::NotLinked => Ok(false),
            UserLinkState::NoSuchUser => {
                self.visit(context).judge_unknown_user().await?;
                Ok(false)
            }
        }
    }
}

#[async_trait]
impl Resource for UserLink {
    type State = State;

    const NAME: &str = "jwt_idp_user_link";
    const DESCRIPTION: &str = "Lets an existing account log in with an IdP, by saying which subject it is. A link that \
        the account already has is adopted. A subject that another account has is an error.";

    fn validate(&self, context: &mut Context, config: &State) {
        if let Some(subject) = config.subject.as_deref_option() {
            limits::warn_of_invisible_characters(context, "subject", subject);
        }
    }

    async fn create(&self, context: &mut Context, planned: State) -> Result<State> {
        let target = self.target("create", &planned)?;
        let Target { user, idp, subject, action, .. } = &target;
        action.check(target.links().create(subject).await)?;
        if let Err(problem) = target.links().confirm(subject).await {
            context.reject(action.explain(&problem));
        }
        target.note_place(context);
        Ok(State { id: format!("{user}:{idp}:{subject}").into(), ..planned })
    }

    async fn read(&self, context: &mut Context, state: State) -> Result<Refreshed<State>> {
        if self.0.must_skip_refresh(context, "this user link") {
            return Ok(Refreshed::Exists(state));
        }
        let target = self.target("read", &state)?;
        if !target.is_linked(context).await? {
            return Ok(Refreshed::Gone);
        }
        target.note_place(context);
        Ok(Refreshed::Exists(state))
    }

    async fn destroy(&self, context: &mut Context, prior: State) -> Result<()> {
        let target = self.target("delete", &prior)?;
        if target.visit(context).is_at_new_address() {
            // Removing a link that is not there succeeds, in any instance.
            target.is_linked(context).await?;
        }
        target.action.check(target.links().destroy(&target.subject).await)
    }

    async fn import(&self, _: &mut Context, import_id: &str) -> Result<State> {
        let state = parse_import_id(import_id).ok_or_else(|| {
            let detail = format!("Write `USER_ID:IDP_ID:SUBJECT`, with a subject of 1 to 200 characters. {}", Id::RULE);
            diagnostic("Invalid import id", detail)
        })?;
        let target = self.target("import", &state)?;
        let obstacle = match target.action.check(target.links().read(&target.subject).await)? {
            UserLinkState::Linked(_) => return Ok(state),
            UserLinkState::NotLinked => "That account has no such link.",
            UserLinkState::NoSuchUser => "There is no such account. The account's id goes first.",
        };
        let advice = "Check the import id, or apply without the import to create the link.";
        Err(target.action.error(format!("{obstacle}\n\n{advice}")))
    }
}

fn parse_import_id(text: &str) -> Option<State> {
    let (user, rest) = text.split_once(':')?;
    let (idp, subject) = rest.split_once(':')?;
    (limits::TEXT.check)("subject", subject).ok()?;
    Some(State {
        user_id: Id::parse(user)?.to_string().into(),
        idp_id: Id::parse(idp)?.to_string().into(),
        subject: subject.to_owned().into(),
        id: text.to_owned().into(),
    })
}
