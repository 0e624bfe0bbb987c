//! The configured client, as the resources share it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tf_provider::{AttributePath, Diagnostics};
use tokio_util::sync::CancellationToken;

use super::{
    config::{self, Arguments, Flaw},
    diagnostics::Action,
};
use crate::{plugin::Report, zitadel::Zitadel};

#[derive(Default)]
pub struct Session(Mutex<State>);

#[derive(Default)]
struct State {
    arguments: Arguments,
    zitadel: Option<Arc<Zitadel>>,
    stop: CancellationToken,
}

impl Session {
    /// Makes no request, and lets pass what is only missing: a run may not need it, or may yet write the file.
    pub fn configure(&self, diags: &mut Diagnostics, arguments: Arguments) {
        let mut state = self.state();
        *state = State { arguments, ..State::default() };
        if state.arguments.has_unknown {
            return;
        }
        let (zitadel, findings) = config::connect(&state.arguments, &state.stop);
        state.zitadel = zitadel.map(Arc::new);
        for finding in findings {
            match finding.flaw {
                Flaw::Invalid => diags.reject(finding.at, finding.summary, finding.detail),
                Flaw::Risky | Flaw::MissingFile => diags.warn(finding.at, finding.summary, finding.detail),
                Flaw::Missing => {}
            }
        }
    }

    pub fn stop(&self) {
        self.state().stop.cancel();
    }

    /// `None` while the argument is unknown.
    pub fn uses_deprecated_api(&self) -> Option<bool> {
        config::uses_deprecated_api(&self.state().arguments)
    }

    /// Whether the provider block has a value that only the apply will give.
    pub fn is_unknown(&self) -> bool {
        self.state().arguments.has_unknown
    }

    /// Warns, and says that a refresh must keep the state, while the provider block is unknown.
    pub fn must_skip_refresh(&self, diags: &mut Diagnostics, what: &str) -> bool {
        let is_unknown = self.is_unknown();
        if is_unknown {
            let detail = format!(
                "The provider block has a value that is only known after apply, so the plan trusts the stored state of \
                 {what}. Plan again after this apply to see any drift."
            );
            diags.warn(AttributePath::root(), "Not refreshed: the provider's configuration is unknown", detail);
        }
        is_unknown
    }

    pub fn zitadel(&self, diags: &mut Diagnostics, action: &Action) -> Option<Arc<Zitadel>> {
        let mut state = self.state();
        if state.arguments.has_unknown {
            return action.refuse(
                diags,
                "The provider block has a value that is only known after apply, so ZITADEL cannot be asked yet.\n\n\
                 Apply what it depends on first, with -target. A data source can wait for it with `depends_on`.",
            );
        }
        if state.zitadel.is_none() {
            let (zitadel, findings) = config::connect(&state.arguments, &state.stop);
            let obstacles = findings.into_iter().filter(|finding| finding.flaw != Flaw::Risky);
            let details: Vec<_> = obstacles.map(|finding| finding.detail).collect();
            state.zitadel = zitadel.map(Arc::new).or_else(|| action.refuse(diags, details.join("\n\n")));
        }
        state.zitadel.clone()
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
