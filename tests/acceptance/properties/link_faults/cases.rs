//! The cases of the matrix. Each is a resource with links of its own, so that one apply runs many of them at once.

use harness::Stage;
use serde_json::json;

use super::links::Link;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    CreateLoginLink,
    MoveLoginLink,
    DestroyLoginLink,
    CreateUserLink,
    /// The new link has another account and another subject, so both links can exist at once.
    MoveUserLink,
    /// The subject goes to another account, so the old link must go first.
    MoveSubject,
    DestroyUserLink,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WayOn {
    OldConfiguration,
    NewConfiguration,
    Destroy,
}

pub const WAYS_ON: [WayOn; 3] = [WayOn::OldConfiguration, WayOn::NewConfiguration, WayOn::Destroy];

pub struct Case {
    pub change: Change,
    /// The index of the request that gets the fault, counted from 0.
    pub request: usize,
    pub way_on: WayOn,
    pub old: Option<Link>,
    pub new: Option<Link>,
}

impl Change {
    pub const OF_LOGIN_LINKS: &[Self] = &[Self::CreateLoginLink, Self::MoveLoginLink, Self::DestroyLoginLink];
    pub const OF_USER_LINKS: &[Self] =
        &[Self::CreateUserLink, Self::MoveUserLink, Self::MoveSubject, Self::DestroyUserLink];

    /// Returns how many requests the change takes when nothing fails or lags, which a test of its own checks.
    pub fn requests(self) -> usize {
        match self {
            Self::DestroyLoginLink | Self::DestroyUserLink => 2,
            Self::CreateUserLink => 3,
            Self::CreateLoginLink | Self::MoveUserLink => 5,
            Self::MoveLoginLink | Self::MoveSubject => 7,
        }
    }
}

impl Case {
    pub fn new(stage: &Stage, idps: &[String; 2], change: Change, request: usize, way_on: WayOn) -> Self {
        let (old, new) = if Change::OF_LOGIN_LINKS.contains(&change) {
            let org = stage.new_org();
            org.call("POST /policies/login", json!({"allowExternalIdp": true}));
            idps.clone().map(|idp| Link::Login { org: org.clone(), idp }).into()
        } else {
            let (user, heir) = (stage.new_user(), stage.new_user());
            let new_subject = if change == Change::MoveSubject { &user } else { &heir };
            let link = |user: &String, subject| Link::User {
                user: user.clone(),
                idp: idps[0].clone(),
                subject: format!("of-{subject}"),
            };
            (link(&user, &user), link(&heir, new_subject))
        };
        let is_create = matches!(change, Change::CreateLoginLink | Change::CreateUserLink);
        let is_destroy = matches!(change, Change::DestroyLoginLink | Change::DestroyUserLink);
        Self { change, request, way_on, old: (!is_create).then_some(old), new: (!is_destroy).then_some(new) }
    }

    pub fn links(&self) -> impl Iterator<Item = &Link> {
        self.old.iter().chain(&self.new)
    }

    pub fn link_in(&self, way_on: WayOn) -> Option<&Link> {
        match way_on {
            WayOn::OldConfiguration => self.old.as_ref(),
            WayOn::NewConfiguration => self.new.as_ref(),
            WayOn::Destroy => None,
        }
    }

    pub fn title(&self) -> String {
        format!("{:?}, failed at request {}, then {:?}", self.change, self.request, self.way_on)
    }
}
