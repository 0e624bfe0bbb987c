//! Says why an operation, which may take several calls, did not succeed.

use serde::Serialize;

use super::{ApiErrorClass, CallError, Id, ListOf, OrgId, Owner, StylingType, UserId};

#[derive(Debug)]
pub enum OperationError {
    Call(Box<CallError>),
    /// The answer to an add was lost, and its IdP could not be found.
    MayExist(Box<CallError>),
    NameTaken {
        name: String,
        owner: Owner,
        holder: Holder,
    },
    OrgDeleted(Owner),
    /// The instance's id was given as an organization's. ZITADEL takes it, and then answers in misleading ways.
    InstanceAsOrg(OrgId),
    /// The IdP's id and the organization's id were swapped. The fields have them in the right order.
    Swapped {
        idp: Id,
        org: Id,
    },
    NoSuchIdp {
        id: Id,
        owner: Owner,
    },
    /// Neither the instance nor any of its organizations has this IdP.
    NoIdpAnywhere(Id),
    /// The caller may read only some of this owner's accounts, or none.
    AccountsHidden(Owner),
    /// Only the deprecated view still has the IdP.
    Leftover {
        id: Id,
        owner: Owner,
    },
    /// The IdP exists, under this other owner.
    Elsewhere {
        id: Id,
        owner: Owner,
    },
    OtherType {
        id: Id,
        type_name: &'static str,
    },
    /// A JWT IdP came without its settings.
    Incomplete {
        id: String,
    },
    /// A styling type was asked of an IdP that has no place for one.
    NoStyling,
    AudienceDropped,
    /// A new IdP's audience could not be confirmed, so the provider has tried to remove that IdP.
    Unprotected {
        id: Id,
        cause: Box<OperationError>,
        removal: Result<(), Box<OperationError>>,
    },
    /// ZITADEL acknowledged a write that reads do not show.
    NotShown,
    /// ZITADEL acknowledged two adds and showed neither. Both were removed.
    LostTwice,
    /// The run was stopped while it waited for a write to show.
    Stopped,
    PartialList {
        of: ListOf,
        found: usize,
        total: u64,
    },
    TooManyRows {
        of: ListOf,
        total: u64,
        max_rows: u64,
    },
    /// Rows were deleted between the pages of a list, again and again.
    ChangingList(ListOf),
    NoOwnPolicy(Owner),
    /// The instance's login policy has a value that this release cannot write.
    PolicyNotCopyable,
    NoSuchAccount,
    /// Another account is linked to this subject of this IdP.
    SubjectTaken,
    /// The table that logins read has kept a removed link. A repair has not helped, or it has failed for the given
    /// cause.
    StillListed(Option<Box<OperationError>>),
    /// The table has kept a removed link, which cannot be repaired while another account has its subject.
    StillListedAndTaken,
    /// A login found a link whose account does not exist, as for a moment after its deletion.
    LinkedAccountGone(UserId),
    /// ZITADEL started a login, but its answer does not say how to go on.
    NoLoginParameters,
    /// The request to ZITADEL's login callback failed.
    NoVerdict(Box<CallError>),
}

/// The body of a deprecated update, which resets whatever it leaves out.
#[derive(Clone, Debug, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct GeneralSettings {
    pub name: String,
    pub styling_type: StylingType,
    pub auto_register: bool,
}

#[derive(Debug)]
pub enum Holder {
    Jwt(Vec<Id>),
    Oidc {
        id: Id,
        /// A deprecated update with the IdP's current settings, into which a user can put another name.
        update: GeneralSettings,
    },
    /// The record of an IdP that the successor has deleted.
    Leftover(Id),
    /// An IdP that the successor has renamed, which does not release the old name.
    Renamed {
        id: Id,
        /// A deprecated update that gives the record the IdP's current name.
        update: GeneralSettings,
    },
    /// Nothing that can be read, as after an add that ZITADEL has lost.
    Invisible,
}

impl OperationError {
    pub(super) fn is(&self, refusal: ApiErrorClass) -> bool {
        matches!(self, Self::Call(error) if error.is(refusal))
    }

    /// Returns whether a write was definitely not carried out. A failed read proves nothing, as it may have followed a
    /// write.
    pub(super) fn proves_nothing_was_written(&self) -> bool {
        match self {
            Self::Call(error) => error.is_write && !error.may_have_applied,
            Self::NoOwnPolicy(_) => true,
            _ => false,
        }
    }

    /// Returns whether ZITADEL or a gateway has turned a call down, as opposed to being out of service.
    pub fn is_refusal(&self) -> bool {
        matches!(self, Self::Call(error) if error.is_refusal())
    }

    pub fn is_missing_permission(&self) -> bool {
        self.is(ApiErrorClass::NoPermission)
    }

    /// Returns whether an id that should be an organization's is unknown, deleted or the instance's.
    pub fn is_missing_org(&self) -> bool {
        self.is_unknown_org() || matches!(self, Self::OrgDeleted(_) | Self::InstanceAsOrg(_))
    }

    /// Returns whether ZITADEL calls the organization unknown. It also does so when its look-up fails, so that is no
    /// proof.
    pub fn is_unknown_org(&self) -> bool {
        self.is(ApiErrorClass::NoSuchOrg)
    }
}

impl From<Box<CallError>> for OperationError {
    fn from(error: Box<CallError>) -> Self {
        Self::Call(error)
    }
}
