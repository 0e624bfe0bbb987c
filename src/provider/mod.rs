//! The provider block, its resources and its data sources.

mod attribute;
mod check;
mod config;
mod diagnostics;
mod idp;
mod ids;
mod login_link;
mod session;
mod stored;

use std::sync::Arc;

use async_trait::async_trait;
use tf_provider::{Diagnostics, Provider, schema::Schema, value::ValueEmpty};

use self::session::Session;
use crate::plugin::{Catalog, Stoppable};

pub fn catalog() -> Catalog {
    let session = Arc::new(Session::default());
    Catalog::new(JwtProvider(session.clone()))
        .resource("jwt_idp", idp::IdpResource(session.clone()))
        .resource("jwt_idp_login_link", login_link::LoginLink(session.clone()))
        .data_source("jwt_idp", idp::OneIdp(session.clone()))
        .data_source("jwt_idps", idp::ManyIdps(session.clone()))
        .data_source("jwt_idp_check", check::Check)
        .list("jwt_idp", idp::IdpResource(session))
}

struct JwtProvider(Arc<Session>);

#[async_trait]
impl Provider for JwtProvider {
    type Config<'a> = config::Block;
    type MetaState<'a> = ValueEmpty;

    fn schema(&self, _: &mut Diagnostics) -> Option<Schema> {
        Some(config::schema())
    }

    async fn configure<'a>(&self, diags: &mut Diagnostics, _: String, block: Self::Config<'a>) -> Option<()> {
        self.0.configure(diags, block.into());
        Some(())
    }
}

impl Stoppable for JwtProvider {
    fn stop(&self) {
        self.0.stop();
    }
}
