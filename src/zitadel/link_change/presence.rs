//! What is known of a link during a change, and how each step alters that.

/// What is known of a link at one point of a change.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Presence {
    Live,
    /// Possibly written, and not read back.
    InDoubt,
    NotCreated,
    Removed,
    /// The link existed before the change, is untouched by it, and is not in the resource's state.
    Found,
    /// The link was not removed, because another resource wants it.
    HandedOver,
}

#[derive(Clone, Copy)]
pub enum Event {
    /// An add or a removal that ZITADEL has carried out, or may have.
    Written,
    /// An add that ZITADEL has refused because this very link exists.
    AlreadyThere,
    /// A read-back that shows the link.
    Listed,
    /// A read-back that no longer shows the removed link.
    Unlisted,
    /// A removal of the wanted link from ZITADEL's event log, where it blocked its own add.
    Cleared,
    /// A removal that was skipped for the sake of another resource.
    LeftToAnother,
    /// A removal that another resource has skipped for the sake of this one.
    LeftByAnother,
}

impl Presence {
    #[rustfmt::skip]
    pub(super) fn after(self, event: Event) -> Self {
        use {Event::*, Presence::*};
        match (self, event) {
            (_,          Written)       => InDoubt,
            (NotCreated, AlreadyThere)  => Found,
            (Removed,    AlreadyThere)  => InDoubt,
            (_,          AlreadyThere)  => self,
            (Found,      Listed)        => Found,
            (_,          Listed)        => Live,
            (_,          Unlisted)      => Removed,
            (_,          Cleared)       => NotCreated,
            (_,          LeftToAnother) => HandedOver,
            (_,          LeftByAnother) => Live,
        }
    }
}
