//! The session holds the configured client, which the resources and data sources share.

use std::{
    collections::HashSet,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use tokio_util::sync::CancellationToken;

use super::{diagnostics::Action, shared_links::SharedLinks};
use crate::{
    plugin::{Context, Model, Result},
    provider::config::{self, ProviderBlock, Severity},
    zitadel::{Endpoint, Zitadel},
};

/// An IdP's `org_id` and `name`, which identify it before it has an id.
pub type OwnerAndName = (Option<String>, String);

#[derive(Default)]
pub struct Session(Mutex<State>);

#[derive(Default)]
struct State {
    block: ProviderBlock,
    zitadel: Option<Arc<Zitadel>>,
    shared_links: Arc<SharedLinks>,
    /// The replacements of the disabled IdPs that this apply has destroyed.
    disabled_replacements: HashSet<OwnerAndName>,
    stop: CancellationToken,
}

impl Session {
    /// Makes the client, without any request. A missing argument or file is no error yet, since the run may not need
    /// the client, or may still write the file.
    pub fn configure(&self, context: &mut Context, block: ProviderBlock) {
        let mut state = self.state();
        *state = State { block, ..State::default() };
        if state.block.has_unknown() {
            return;
        }
        let (zitadel, findings) = config::connect(&state.block, &state.stop);
        state.zitadel = zitadel.map(Arc::new);
        for finding in findings {
            match finding.severity {
                Severity::Invalid => context.reject(finding.diagnostic),
                Severity::Risky => context.warn(finding.diagnostic),
                Severity::Missing => {}
            }
        }
    }

    pub fn stop(&self) {
        self.state().stop.cancel();
    }

    /// Returns `None` while the argument is unknown.
    pub fn uses_deprecated_api(&self) -> Option<bool> {
        config::uses_deprecated_api(&self.state().block)
    }

    /// Returns ZITADEL's address, which unlike the client needs no credential.
    pub fn public_url(&self) -> Option<Endpoint> {
        config::public_url(&self.state().block)
    }

    /// Returns whether the provider block has a value that only the apply will give.
    pub fn is_unknown(&self) -> bool {
        self.state().block.has_unknown()
    }

    pub fn shared_links(&self) -> Arc<SharedLinks> {
        self.state().shared_links.clone()
    }

    pub fn keep_replacement_disabled(&self, replacement: OwnerAndName) {
        self.state().disabled_replacements.insert(replacement);
    }

    pub fn is_disabled_replacement(&self, replacement: &OwnerAndName) -> bool {
        self.state().disabled_replacements.contains(replacement)
    }

    pub fn zitadel(&self, action: &Action) -> Result<Arc<Zitadel>> {
        let mut state = self.state();
        if let Some(zitadel) = &state.zitadel {
            return Ok(zitadel.clone());
        }
        if state.block.has_unknown() {
            return Err(action.error(
                "The provider block has a value that is only known after apply, so ZITADEL cannot be asked yet.\n\n\
                 Apply what it depends on first, with -target. A data source can wait for it with `depends_on`.",
            ));
        }
        let (zitadel, findings) = config::connect(&state.block, &state.stop);
        let Some(zitadel) = zitadel else {
            let obstacles = findings.into_iter().filter(|finding| finding.severity != Severity::Risky);
            let details: Vec<_> = obstacles.map(|finding| finding.diagnostic.detail).collect();
            return Err(action.error(details.join("\n\n")));
        };
        Ok(state.zitadel.insert(Arc::new(zitadel)).clone())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
