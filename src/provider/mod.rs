//! The provider block, its resources and its data sources.

pub mod address;
mod check;
mod config;
mod diagnostics;
mod id_arguments;
mod idp;
mod idp_users;
mod instance_guard;
mod limits;
mod link_lifecycle;
mod local_arguments;
mod login_link;
mod login_test;
mod session;
mod user_link;

use std::sync::Arc;

use tf_provider::schema::Schema;

use self::{config::ProviderBlock, session::Session};
use crate::plugin::{Catalog, Context, Provider};

pub fn catalog() -> Catalog {
    let session = Arc::new(Session::default());
    Catalog::new(JwtProvider(session.clone()))
        .resource(idp::IdpResource(session.clone()))
        .resource(login_link::LoginLinkResource(session.clone()))
        .resource(user_link::UserLinkResource(session.clone()))
        .data_source(idp::OneIdp(session.clone()))
        .data_source(idp::ManyIdps(session.clone()))
        .data_source(idp_users::IdpUsers(session.clone()))
        .data_source(check::Check)
        .data_source(login_test::LoginTest(session.clone()))
        .list(idp::IdpResource(session))
}

struct JwtProvider(Arc<Session>);

impl Provider for JwtProvider {
    type Config = ProviderBlock;

    fn schema() -> Schema {
        config::schema()
    }

    fn configure(&self, context: &mut Context, block: ProviderBlock) {
        self.0.configure(context, block);
    }

    fn is_configuration_known(&self) -> bool {
        !self.0.is_unknown()
    }

    fn stop(&self) {
        self.0.stop();
    }
}
