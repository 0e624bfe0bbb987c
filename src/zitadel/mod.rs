//! The client for ZITADEL's API. Nothing here knows of Terraform.
//!
//! From the top: [`idps`], [`login_links`] and [`user_links`] decide which calls to make, [`calls`] declares them, and
//! [`send`] delivers them.

mod account_search;
mod call_error;
mod calls;
mod credential;
mod idp_users;
mod idps;
mod ids;
mod keyed_lock;
mod link_change;
mod linked_account;
mod login_context;
mod login_links;
mod login_policy;
mod logins;
mod lookup;
mod messages;
mod newcomers;
mod operation_error;
mod org;
mod paging;
mod route;
mod send;
mod shared_reads;
mod transport;
mod user_links;

pub use call_error::{ApiErrorClass, CallError, CallErrorKind, RetryEnd};
pub use credential::{Credential, CredentialKind, RsaKey, ServiceKey, bearer_token};
pub use idp_users::IdpUser;
pub use idps::{
    DISABLED_PREFIX, Editable, Found, Gate, Idp, IdpWriteError, Idps, Known, MAX_DISABLED_URL_LENGTH, Options, Origin,
    Selection, Settings, needs_successor,
};
pub use ids::{Id, OrgId, Owner, ParseId, UserId, is_chosen_id};
pub use keyed_lock::KeyedLock;
pub use link_change::{Link, LinkChange, LinkFailure, LinkKey, LinkStep, Presence};
pub use linked_account::LinkedAccount;
pub use login_context::{Account, LoginContext, LoginFeatures};
pub use login_links::{LinkState, LoginLink, LoginLinks, Shown};
pub use login_policy::LoginPolicy;
pub use logins::{CALLBACK_PATH, CALLBACK_PATH_LOGIN_V1, Claims, LOGIN_TIMEOUT, Login, Logins, TokenVerdict};
pub use messages::{AutoLinking, LinkedIdp, Named, StylingType, UserState};
pub use newcomers::Newcomers;
pub use operation_error::{GeneralSettings, Holder, OperationError};
pub use org::Org;
pub use paging::ListOf;
pub use route::Subject;
pub use send::{Connection, Endpoint, Timeouts};
pub use transport::Transport;
pub use user_links::UserLink;

/// One ZITADEL instance, with what this process has learnt of it.
pub struct Zitadel {
    client: send::Client,
    known_live_orgs: org::KnownLive,
    idps: idps::Shared,
    login_links: login_links::Shared,
    user_links: shared_reads::SharedReads<String, Vec<messages::UserLink>>,
    accounts: shared_reads::SharedReads<Owner, Vec<messages::User>>,
    link_claims: link_change::Claims,
    known_newcomers: newcomers::Known,
    instance_id: tokio::sync::OnceCell<Id>,
    /// The instance's id, or `None` if it could not be read.
    instance_id_to_store: tokio::sync::OnceCell<Option<Id>>,
    /// The default organization, or `None` if it could not be read.
    default_org: tokio::sync::OnceCell<Option<Owner>>,
}

impl Zitadel {
    pub fn new(connection: Connection, use_deprecated_api: bool) -> Result<Self, crate::net::NetworkError> {
        let client = send::Client::new(connection)?;
        Ok(Self {
            client,
            known_live_orgs: org::KnownLive::default(),
            idps: idps::Shared::new(use_deprecated_api),
            login_links: login_links::Shared::default(),
            user_links: shared_reads::SharedReads::default(),
            accounts: shared_reads::SharedReads::default(),
            link_claims: link_change::Claims::default(),
            known_newcomers: newcomers::Known::default(),
            instance_id: Default::default(),
            instance_id_to_store: Default::default(),
            default_org: Default::default(),
        })
    }

    /// Returns the public URL, without a trailing slash.
    pub fn url(&self) -> &str {
        self.client.public_url()
    }

    pub fn idps<'a>(&'a self, owner: &'a Owner) -> Idps<'a> {
        Idps::new(self.client.api(owner), &self.known_live_orgs, &self.idps)
    }

    pub fn org<'a>(&'a self, owner: &'a Owner) -> Org<'a> {
        Org { api: self.client.api(owner), known_live: &self.known_live_orgs }
    }

    pub fn login_context(&self) -> LoginContext<'_> {
        LoginContext(self.client.api(&Owner::Instance))
    }

    pub fn logins(&self) -> Logins<'_> {
        Logins(self.client.api(&Owner::Instance))
    }

    pub fn login_links<'a>(&'a self, owner: &'a Owner) -> LoginLinks<'a> {
        LoginLinks::new(self.client.api(owner), &self.known_live_orgs, &self.login_links)
    }
}
