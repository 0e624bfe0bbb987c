//! Refreshes and plans a login link or a user link.

use tf_provider::Diagnostic;

use super::{
    link_memory::LinkMemory,
    managed_link::{ManagedLink, guard, seen_now},
    session::Session,
    shared_links::{Fate, SharedLinks},
};
use crate::{
    plugin::{Context, Refreshed, Result, diagnostic},
    zitadel::Link,
};

/// What a resource needs so that it ends with just its link, even if no argument changes.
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
        // The CLI replaces a tainted resource without its private state, so that destroy would remove a kept link.
        if links.len() == 1 && memory.is_shared(link) && may_be_kept(&shared_links, link).await {
            return Ok(Refreshed::Gone);
        }
        context.warn(unfinished_change(&memory.unsettled));
    }
    memory.store(context);
    Ok(Refreshed::Exists(state))
}

/// Plans a resource that stays. `keeps_link` is true if none of its arguments changes.
pub async fn update<L: ManagedLink>(
    context: &mut Context,
    session: &Session,
    stored: &L,
    keeps_link: bool,
) -> Result<Repair> {
    let (mut memory, shared_links) = (LinkMemory::<L>::load(context)?, session.shared_links());
    // With `-refresh=false`, `shared` is of an earlier run, and nobody may be in charge any more. Only a replacement can
    // pass that finding on, since the apply plans an update anew from the stored private state.
    let is_replaced = !keeps_link && memory.is_shared(stored) && memory.unsettled.is_empty();
    if is_replaced && shared_links.take_charge(stored.key()).await {
        memory.shared.clear();
        memory.store(context);
    }
    for link in memory.links_with(stored).iter().filter(|link| !memory.is_shared(link)) {
        let is_kept = keeps_link && link.key() == stored.key();
        shared_links.propose(link.key(), if is_kept { Fate::Kept } else { Fate::Removed }).await;
    }
    if is_replaced {
        return Ok(Repair::Replacement);
    }
    if !memory.unsettled.is_empty() {
        return Ok(Repair::Update);
    }
    let is_safe = keeps_link && shared_links.fate(stored.key()).await == Some(Fate::Kept);
    Ok(match (is_safe, memory.is_shared(stored)) {
        (false, true) => Repair::Update,
        // Another resource's destroy was planned just after this one's read. The apply plans an update anew from what
        // that read has stored, and would find nothing to do, while it carries a replacement out as planned.
        (false, false) if keeps_link => Repair::Replacement,
        _ => Repair::None,
    })
}

/// Plans a destroy, and returns whether it removes the stored link.
pub async fn destroy<L: ManagedLink>(context: &mut Context, session: &Session, stored: &L) -> Result<bool> {
    let mut memory = LinkMemory::<L>::load(context)?;
    // Terraform 1.11 plans a destroy before it refreshes the resource, so the private state may be of an earlier run.
    memory.shared.clear();
    for link in memory.links_with(stored) {
        if session.shared_links().propose(link.key(), Fate::Removed).await == Fate::Kept {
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
