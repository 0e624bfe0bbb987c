//! The `jwt_idp_user_link` resource says which subject opens an account.

mod account;
mod freed_subject;

use std::sync::Arc;

use async_trait::async_trait;
use tf_provider::Diagnostic;

use self::freed_subject::Loss;
use crate::{
    plugin::{Context, Model, Plan, Refreshed, Resource, Result, Text, computed, diagnostic, model, required},
    provider::support::{
        diagnostics::{Action, taken_subject},
        id_arguments::require_id,
        limits,
        link_lifecycle::{LinkLifecycle, MOVES},
        link_plan::{self, Edit, Repair},
        managed_link::ManagedLink,
        session::Session,
    },
    text::unicode::fold_case,
    zitadel::{Id, Link, OperationError, ParseId, UserId, UserLink, Zitadel},
};

const COLONS: &str = "Write each `:` in the account's id as `%3A`.";

model! {
    pub struct State {
        idp_id: Text = required(
            "The id of the JWT or OIDC IdP that the user logs in with. The IdP must belong to the instance, or to the \
             account's organization.",
        )
        .limit(limits::ID)
        .note(MOVES),
        user_id: Text = required("The id of the ZITADEL account, such as `284721093847561923` or `auth0|64b7c2`.")
            .limit(limits::TEXT)
            .note(MOVES),
        subject: Text = required(
            "The `sub` claim in the user's tokens. The match is not case-sensitive. The provider also sends this value \
             to ZITADEL as the user name of the link.",
        )
        .limit(limits::TEXT)
        .replaces("link"),
        id: Text = computed(
            "The id of the link, which is also its import id. It has the form `USER_ID:IDP_ID:SUBJECT`. In `USER_ID`, \
             a `:` is written as `%3A`, and a `%` is written as `%25`.",
        ),
    }
}

impl State {
    fn of(link: &UserLink) -> Self {
        Self {
            user_id: link.user.to_string().into(),
            idp_id: link.idp.to_string().into(),
            subject: link.subject.clone().into(),
            id: link.import_id().into(),
        }
    }

    fn link(&self) -> Result<UserLink> {
        Ok(UserLink {
            user: require_id("user_id", &self.user_id)?,
            idp: require_id("idp_id", &self.idp_id)?,
            subject: self.subject.clone().unwrap_or_default(),
        })
    }

    /// Returns how this configuration leaves the subject of `link` without a link, if it does.
    fn loss_of(&self, link: &UserLink, edit: Edit) -> Option<Loss> {
        if self.idp_id.as_deref_option().is_some_and(|idp| idp != link.idp.as_str()) {
            return Some(Loss::Removal);
        }
        match self.subject.as_deref_option() {
            None => Some(Loss::UnknownSubject),
            Some(subject) if fold_case(subject) != fold_case(&link.subject) => Some(Loss::Removal),
            Some(subject) if subject != link.subject && edit != Edit::NewId => Some(Loss::Respelling),
            Some(_) => None,
        }
    }
}

pub struct UserLinkResource(pub Arc<Session>);

#[async_trait]
impl Resource for UserLinkResource {
    type State = State;

    const NAME: &str = "jwt_idp_user_link";
    const DESCRIPTION: &str = "Links an existing account to a subject of an identity provider (IdP), so that the user \
        can log in to that account through the IdP. If the account already has this link, the resource adopts it. If \
        another account has the subject, the apply fails.";

    fn validate(&self, context: &mut Context, config: &State) {
        for (attribute, value) in [("user_id", &config.user_id), ("subject", &config.subject)] {
            if let Some(warning) =
                value.as_deref_option().and_then(|text| limits::find_invisible_character(attribute, text))
            {
                context.warn(warning);
            }
        }
    }

    /// Plans a changed id as an update in place, and a change of only the subject as a replacement.
    ///
    /// A replacement destroys first, so a mistyped id would remove the old link. The plan cannot check an id, as the
    /// same apply may create its account. For subjects, destroying first helps: it frees all old subjects when many
    /// accounts exchange theirs.
    async fn plan_update(&self, context: &mut Context, prior: State, config: State) -> Result<Plan<State>> {
        let unchanged = config.clone().planned_after(&prior);
        let edit = Edit::of(unchanged != prior, [(&config.user_id, &prior.user_id), (&config.idp_id, &prior.idp_id)]);
        let mut replaced_for = if edit == Edit::NewId { Vec::new() } else { config.replacing_arguments(&prior) };
        let link = prior.link()?;
        let repair = link_plan::update(context, &self.0, &link, edit).await?;
        if let Some(loss) = config.loss_of(&link, edit) {
            freed_subject::warn(context, &self.0, &link, loss).await;
        }
        replaced_for.extend(repair.replaced_for());
        let state = if edit == Edit::None && repair == Repair::None { unchanged } else { config.planned_as_new() };
        Ok(Plan { state, replaced_for })
    }

    async fn plan_destroy(&self, context: &mut Context, prior: State) -> Result<()> {
        let link = prior.link()?;
        if link_plan::destroy(context, &self.0, &link).await? {
            freed_subject::warn(context, &self.0, &link, Loss::Removal).await;
        }
        Ok(())
    }

    async fn create(&self, context: &mut Context, planned: State) -> Result<State> {
        let link = planned.link()?;
        let state = State::of(&link);
        let lifecycle = LinkLifecycle::of_new(context, &self.0, &link)?;
        account::check(lifecycle.context, &lifecycle.zitadel, &link).await?;
        lifecycle.create(link).await?;
        Ok(state)
    }

    async fn update(&self, context: &mut Context, prior: State, planned: State) -> Result<State> {
        let link = planned.link()?;
        let state = State::of(&link);
        let lifecycle = LinkLifecycle::of_stored(context, &self.0, prior.link()?, "move").await?;
        account::check(lifecycle.context, &lifecycle.zitadel, &link).await?;
        lifecycle.update(link).await?;
        Ok(state)
    }

    async fn read(&self, context: &mut Context, state: State) -> Result<Refreshed<State>> {
        link_plan::refresh(context, &self.0, &state.link()?, state).await
    }

    async fn destroy(&self, context: &mut Context, prior: State) -> Result<()> {
        LinkLifecycle::of_stored(context, &self.0, prior.link()?, "delete").await?.destroy().await
    }

    async fn import(&self, _: &mut Context, import_id: &str) -> Result<State> {
        let link = UserLink::from_import_id(import_id)?;
        let action = link.action("import");
        let zitadel = self.0.zitadel(&action)?;
        let obstacle = match link.read(&zitadel).await {
            Ok(Some(_)) => return Ok(State::of(&link)),
            Ok(None) => "That account has no such link.".into(),
            Err(OperationError::NoSuchAccount) => {
                format!("There is no such account. The account's id goes first. {COLONS}")
            }
            Err(error) => return Err(action.explain(&error)),
        };
        let advice = "Check the import id, or apply without the import to create the link.";
        Err(action.error(format!("{obstacle}\n\n{advice}")))
    }
}

#[async_trait]
impl ManagedLink for UserLink {
    /// Joins the three parts with colons. Colons in the account's id are escaped. The subject comes last, so its colons
    /// need no escape.
    fn import_id(&self) -> String {
        let user = self.user.as_str().replace('%', "%25").replace(':', "%3A");
        format!("{user}:{}:{}", self.idp, self.subject)
    }

    fn from_import_id(text: &str) -> Result<Self> {
        split_import_id(text).ok_or_else(|| {
            let detail = format!("Write `USER_ID:IDP_ID:SUBJECT`, with a subject of 1 to 200 characters. {COLONS}");
            diagnostic("Invalid import id", detail)
        })
    }

    fn owner_id(&self) -> Option<&str> {
        Some(self.user.as_str())
    }

    async fn explain(&self, zitadel: &Zitadel, action: &Action, cause: &OperationError) -> Diagnostic {
        if !matches!(cause, OperationError::SubjectTaken) {
            return action.explain(cause);
        }
        let holder = zitadel.holder_of_subject(&self.idp, &self.subject).await;
        action.error_at("subject", taken_subject::explain(self, holder))
    }
}

fn split_import_id(text: &str) -> Option<UserLink> {
    let (user, rest) = text.split_once(':')?;
    let (idp, subject) = rest.split_once(':')?;
    let user = UserId::parse(&user.replace("%3A", ":").replace("%3a", ":").replace("%25", "%"))?;
    (limits::TEXT.check)("subject", subject).ok()?;
    Some(UserLink { user, idp: Id::parse(idp)?, subject: subject.into() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_id_of_every_link_imports() {
        let idp = Id::parse("7").unwrap();
        let texts = harness::mutations(b"f:0a%3A1b%25:%253A|x@y/..");
        let users: Vec<_> = texts.filter_map(|text| UserId::parse(&String::from_utf8_lossy(&text))).collect();
        assert!(users.len() > 100);
        for user in users {
            let link = UserLink { user, idp: idp.clone(), subject: "a:7:%3A".into() };
            let imported = UserLink::from_import_id(&link.import_id()).unwrap();
            assert_eq!((imported.user, imported.subject), (link.user, link.subject));
        }
    }
}
