//! Refreshes and plans a login link or a user link.

use tf_provider::Diagnostic;

use super::{
    link_memory::LinkMemory,
    managed_link::{ManagedLink, guard, seen_now},
    session::Session,
    shared_links::{Fate, SharedLinks},
};
use crate::{
    plugin::{Context, Refreshed, Result, Text, diagnostic},
    zitadel::Link,
};

#[derive(Clone, Copy, PartialEq)]
pub enum Edit {
    None,
    /// A change in which each id stays or is still unknown, so that the apply may find nothing to write.
    MayKeepLink,
    NewId,
}

impl Edit {
    /// Compares the ids that name a link, each given as configured and as stored.
    pub fn of(has_changes: bool, ids: [(&Text, &Text); 2]) -> Self {
        if ids.iter().any(|(configured, stored)| !configured.is_unknown() && configured != stored) {
            Self::NewId
        } else if has_changes {
            Self::MayKeepLink
        } else {
            Self::None
        }
    }
}

/// The action that a resource needs in order to have exactly its configured link, even if no argument changes.
#[derive(PartialEq)]
pub enum Repair {
    None,
    Update,
    Replacement,
}

impl Repair {
    pub fn replaced_for(&self) -> Vec<&'static str> {
        if *self == Self::Replacement { vec!["id"] } else { Vec::new() }
    }
}

pub async fn refresh<L: ManagedLink, State>(
    context: &mut Context,
    session: &Session,
    link: &L,
    state: State,
) -> Result<Refreshed<State>> {
    let mut memory = LinkMemory::<L>::load(context)?;
    // A read cannot settle a link, because a write that is in doubt may show only later.
    if memory.unsettled.is_empty() {
        let action = link.action("read");
        let zitadel = session.zitadel(&action)?;
        let guard = guard(&zitadel, &action, link, &memory.last_seen);
        let Some(row) = guard.found_or_gone(context, link.read(&zitadel).await).await? else {
            return Ok(Refreshed::Gone);
        };
        link.check_row(context, &row);
        memory.last_seen = seen_now(&zitadel, L::instance_id_in(&row).or(memory.last_seen.instance_id)).await;
    }

    let (links, shared_links) = (memory.links_with(link), session.shared_links());
    memory.shared.clear();
    for link in &links {
        if !shared_links.take_charge(link.key()).await {
            memory.shared.push(link.clone());
        }
    }
    if !memory.unsettled.is_empty() {
        // The CLI replaces a tainted resource without its private state, so the destroy would remove a link that
        // another resource keeps. Dropping this resource from the state avoids that destroy.
        if links.len() == 1 && memory.is_shared(link) && may_be_kept(&shared_links, link).await {
            return Ok(Refreshed::Gone);
        }
        context.warn(unfinished_change(&memory.unsettled));
    }
    memory.store(context);
    Ok(Refreshed::Exists(state))
}

pub async fn update<L: ManagedLink>(
    context: &mut Context,
    session: &Session,
    stored: &L,
    edit: Edit,
) -> Result<Repair> {
    let (mut memory, shared_links) = (LinkMemory::<L>::load(context)?, session.shared_links());
    if edit != Edit::None && memory.is_shared(stored) && memory.unsettled.is_empty() {
        // With `-refresh=false`, `shared` comes from an earlier run, so it may be that no other resource is in charge
        // of the link now. Only a replacement can carry that result into the apply, since the apply plans an update
        // again from the stored private state.
        if shared_links.take_charge(stored.key()).await {
            shared_links.propose(stored.key(), Fate::Removed).await;
            memory.shared.clear();
            memory.store(context);
        }
        return Ok(Repair::Replacement);
    }
    for link in memory.links_with(stored).iter().filter(|link| !memory.is_shared(link)) {
        let is_kept = edit == Edit::None && link.key() == stored.key();
        shared_links.propose(link.key(), if is_kept { Fate::Kept } else { Fate::Undecided }).await;
    }
    if !memory.unsettled.is_empty() {
        return Ok(Repair::Update);
    }
    Ok(match (edit, shared_links.fate(stored.key()).await) {
        (Edit::None, Some(Fate::Kept)) => Repair::None,
        (Edit::None, _) if memory.is_shared(stored) => Repair::Update,
        // Another resource's destroy was planned just after this resource's read. An update would not restore the link:
        // the apply plans it again from what that read stored, and finds nothing to do. A replacement runs as planned.
        (Edit::None, _) | (Edit::MayKeepLink, Some(Fate::Removed)) => Repair::Replacement,
        (Edit::MayKeepLink | Edit::NewId, _) => Repair::None,
    })
}

/// Plans a destroy, and returns whether it removes the stored link.
pub async fn destroy<L: ManagedLink>(context: &mut Context, session: &Session, stored: &L) -> Result<bool> {
    let mut memory = LinkMemory::<L>::load(context)?;
    // Terraform 1.11 plans a destroy before it refreshes the resource, so the private state may be of an earlier run.
    memory.shared.clear();
    for link in memory.links_with(stored) {
        if session.shared_links().propose(link.key(), Fate::Removed).await != Fate::Removed {
            memory.shared.push(link);
        }
    }
    memory.store(context);
    Ok(!memory.is_shared(stored))
}

async fn may_be_kept(shared_links: &SharedLinks, link: &impl Link) -> bool {
    shared_links.fate_so_far(link.key()).await != Some(Fate::Removed)
}

fn unfinished_change(unsettled: &[impl Link]) -> Diagnostic {
    let links: String = unsettled.iter().map(|link| format!("\n  - the {link}")).collect();
    let detail = format!(
        "It failed or was stopped, so these links may or may not be live:\n{links}\n\nAn apply leaves only the link that \
         the configuration has, and a destroy leaves none."
    );
    diagnostic("The last change of this link is unfinished", detail)
}
