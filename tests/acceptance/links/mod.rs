//! The resources `jwt_idp_login_link` and `jwt_idp_user_link`.

pub mod account;
pub mod chosen_ids;
pub mod freed_subject;
pub mod idp_login_link;
pub mod idp_user_link;
pub mod link_change;
pub mod link_memory;
pub mod linked_person;
pub mod missed_removals;
pub mod shared_links;
