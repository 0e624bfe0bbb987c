//! There are two ways to find out whether a login works.
//!
//! [`offline_check`] predicts ZITADEL's verdict on a token without asking ZITADEL, for `jwt_idp_check`.
//! [`server_trial`] has the server try a login, for `jwt_idp_login_test`.

pub mod findings;
pub mod offline_check;
pub mod server_trial;
