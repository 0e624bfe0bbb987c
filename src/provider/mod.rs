//! The catalog here lists the provider block, its resources and its data sources.

mod config;
mod data_sources;
mod list_resources;
mod resources;
mod support;

use std::sync::Arc;

use tf_provider::schema::Schema;

pub use support::address;

use self::{config::ProviderBlock, support::session::Session};
use crate::plugin::{Catalog, Context, Provider};

pub fn catalog() -> Catalog {
    let session = Arc::new(Session::default());
    Catalog::new(JwtProvider(session.clone()))
        .resource(resources::idp::IdpResource(session.clone()))
        .resource(resources::idp_login_link::LoginLinkResource(session.clone()))
        .resource(resources::idp_user_link::UserLinkResource(session.clone()))
        .data_source(data_sources::idp::OneIdp(session.clone()))
        .data_source(data_sources::idps::ManyIdps(session.clone()))
        .data_source(data_sources::idp_users::IdpUsers(session.clone()))
        .data_source(data_sources::idp_check::Check)
        .data_source(data_sources::idp_login_test::LoginTest(session.clone()))
        .list(resources::idp::IdpResource(session))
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
