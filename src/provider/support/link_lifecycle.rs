//! Creates, moves and destroys a login link or a user link.
//!
//! A change that fails keeps the link that the state had. The resource's private state remembers every link that the
//! change has left in doubt, and the next update or destroy settles all of them.

use std::sync::Arc;

use tf_provider::Diagnostic;

use super::{
    instance_guard::LastSeen,
    link_memory::LinkMemory,
    managed_link::{ManagedLink, guard, seen_now},
    session::Session,
};
use crate::{
    plugin::{Context, Result},
    zitadel::{Link, LinkChange, LinkFailure, LinkStep, Presence, Zitadel},
};

pub const MOVES: &str = "Changing this argument moves the link. If the new link cannot be created, the old link stays.";

pub struct LinkLifecycle<'a, L> {
    pub context: &'a mut Context,
    pub zitadel: Arc<Zitadel>,
    stored: Option<L>,
    memory: LinkMemory<L>,
}

impl<'a, L: ManagedLink> LinkLifecycle<'a, L> {
    pub fn of_new(context: &'a mut Context, session: &Session, wanted: &L) -> Result<Self> {
        let zitadel = session.zitadel(&wanted.action("create"))?;
        // A replacement passes the old resource's private state on, which says nothing about the new one.
        Ok(Self { context, zitadel, stored: None, memory: LinkMemory::settled(LastSeen::default()) })
    }

    /// Returns the life cycle of a link that is in the state, after checking that the provider reaches the instance
    /// that has the link.
    pub async fn of_stored(context: &'a mut Context, session: &Session, stored: L, verb: &str) -> Result<Self> {
        let action = stored.action(verb);
        let zitadel = session.zitadel(&action)?;
        let memory = LinkMemory::load(context)?;
        let guard = guard(&zitadel, &action, &stored, &memory.last_seen);
        guard.require_same_instance(context, stored.read(&zitadel)).await?;
        Ok(Self { context, zitadel, stored: Some(stored), memory })
    }

    /// Creates the link. If a failure may have left it live, this returns `Ok` with the error in the context, so that
    /// the CLI stores the resource as tainted.
    pub async fn create(mut self, wanted: L) -> Result<()> {
        match self.change_to(Some(wanted)).await {
            Err(error) if !self.memory.unsettled.is_empty() => {
                self.context.reject(error);
                Ok(())
            }
            outcome => outcome,
        }
    }

    pub async fn update(mut self, wanted: L) -> Result<()> {
        self.change_to(Some(wanted)).await
    }

    pub async fn destroy(mut self) -> Result<()> {
        self.change_to(None).await
    }

    async fn change_to(&mut self, wanted: Option<L>) -> Result<()> {
        let zitadel = self.zitadel.clone();
        let mut change = LinkChange::new(&zitadel, self.stored.clone(), self.memory.unsettled.clone());
        for link in self.memory.shared.iter().filter(|link| Some(link.key()) != wanted.as_ref().map(L::key)) {
            change.leave_to_another(link);
        }
        let Err(mut error) = self.run(&mut change, wanted.clone()).await else { return Ok(()) };

        let links = change.abandon().await;
        self.memory.shared.clear();
        self.memory.unsettled = change.unsettled();
        if let (None, Some(stored)) = (&wanted, &self.stored) {
            // The resource may be tainted, and a refresh recognizes a tainted one only by its unsettled link.
            self.memory.unsettled = self.memory.links_with(stored);
        }
        let is_remembered = !self.memory.unsettled.is_empty();
        if self.stored.is_some() || is_remembered {
            error.detail = format!("{}\n\n{}", error.detail, describe_outcome(&links, is_remembered)).into();
        }
        if self.stored.is_none() && is_remembered {
            self.memory.last_seen = seen_now(&zitadel, None).await;
        }
        self.memory.store(self.context);
        Err(error)
    }

    async fn run(&mut self, change: &mut LinkChange<'_, L>, wanted: Option<L>) -> Result<()> {
        let Some(wanted) = wanted else { return self.remove_unwanted(change).await };
        let row = match change.establish(wanted.clone()).await {
            Ok(row) => row,
            Err(failure) => return Err(self.explain(&failure).await),
        };
        self.remove_unwanted(change).await?;
        wanted.check_row(self.context, &row);
        wanted.check_written(self.context, &self.zitadel).await;
        let last_seen = seen_now(&self.zitadel, L::instance_id_in(&row)).await;
        LinkMemory::<L>::settled(last_seen).store(self.context);
        Ok(())
    }

    async fn remove_unwanted(&mut self, change: &mut LinkChange<'_, L>) -> Result<()> {
        match change.remove_unwanted().await {
            Ok(()) => Ok(()),
            // If the guard finds that the instance was rebuilt, none of the old links is left to remove.
            Err(LinkFailure { link, cause, .. }) if cause.is_unknown_org() => {
                let action = link.action("delete");
                let guard = guard(&self.zitadel, &action, &link, &self.memory.last_seen);
                guard.found_or_gone::<()>(self.context, Err(cause)).await.map(drop)
            }
            Err(failure) => Err(self.explain(&failure).await),
        }
    }

    async fn explain(&self, LinkFailure { link, step, cause }: &LinkFailure<L>) -> Diagnostic {
        let verb = match step {
            LinkStep::Add => "create",
            LinkStep::ReadBack => "confirm",
            LinkStep::Remove => "delete",
        };
        link.explain(&self.zitadel, &link.action(verb), cause).await
    }
}

fn describe_outcome(links: &[(impl Link, Presence)], is_remembered: bool) -> String {
    let describe = |(link, presence): &(_, Presence)| {
        let words = match presence {
            Presence::Live => "is live",
            Presence::InDoubt => "may or may not be live",
            Presence::NotCreated => "was not created",
            Presence::Removed => "is removed",
            Presence::Found => "existed before, and was left alone",
            Presence::HandedOver => "is left to another resource, which has it too",
        };
        format!("\n  - The {link} {words}.")
    };
    let listed: String = links.iter().map(describe).collect();
    let way_on = if is_remembered {
        "\n\nThe state remembers this. The next apply leaves only the link that the configuration has, and a destroy \
         leaves none."
    } else {
        ""
    };
    format!("As things stand:{listed}{way_on}")
}
