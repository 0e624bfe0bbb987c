//! Tests that take a resource from schema version 0 to 1, under a real CLI.

use async_trait::async_trait;
use harness::{Block, Workspace};
use serde::Deserialize;
use serde_json::{Value, json};
use tf_provider::schema::Schema;
use tokio_util::task::TaskTracker;

use super::{
    Catalog, Context, Model, Provider, Refreshed, Resource, Result, Text,
    listener::Listener,
    model, open_state, optional, required,
    resource_rpcs::ResourceRpcs,
    server::{accept_until_shutdown, reattach_setting},
    service::Service,
    wire::{MoveResourceStateRequest, RawState},
};

model! {
    struct NoArguments {
        unused: Text = optional("Nothing."),
    }
}

struct TestProvider;

impl Provider for TestProvider {
    type Config = NoArguments;

    fn schema() -> Schema {
        NoArguments::schema("")
    }

    fn configure(&self, _: &mut Context, _: NoArguments) {}

    fn is_configuration_known(&self) -> bool {
        true
    }

    fn stop(&self) {}
}

model! {
    struct TimerState {
        duration: Text = required("Version 0 had `minutes` instead."),
    }
}

struct Timer;

#[async_trait]
impl Resource for Timer {
    type State = TimerState;

    const NAME: &str = "jwt_timer";
    const DESCRIPTION: &str = "";
    const SCHEMA_VERSION: i64 = 1;

    fn upgrade(version: i64, json: &[u8]) -> Result<TimerState> {
        #[derive(Deserialize)]
        struct Version0 {
            minutes: i64,
        }
        let old: Version0 = open_state(Self::NAME, 0, version, json)?;
        Ok(TimerState { duration: format!("{}m", old.minutes).into() })
    }

    async fn create(&self, _: &mut Context, planned: TimerState) -> Result<TimerState> {
        Ok(planned)
    }

    async fn read(&self, _: &mut Context, state: TimerState) -> Result<Refreshed<TimerState>> {
        Ok(Refreshed::Exists(state))
    }

    async fn destroy(&self, _: &mut Context, _: TimerState) -> Result<()> {
        Ok(())
    }

    async fn import(&self, _: &mut Context, _: &str) -> Result<TimerState> {
        Ok(TimerState::default())
    }
}

fn store(workspace: &Workspace, version: i64, attributes: Value) {
    let timer = json!({
        "mode": "managed",
        "type": "jwt_timer",
        "name": "it",
        "provider": "provider[\"terraform.local/local/jwt\"]",
        "instances": [{"schema_version": version, "attributes": attributes}],
    });
    let state = json!({"version": 4, "terraform_version": "1.0.0", "serial": 1, "lineage": "a", "resources": [timer]});
    workspace.file("terraform.tfstate", state.to_string());
}

#[test]
fn state_of_version_0_is_upgraded_and_stored_as_version_1() {
    let runtime = tokio::runtime::Runtime::new().unwrap();
    let listener = runtime.block_on(Listener::bind()).unwrap();
    let workspace = Workspace::bare();
    workspace.set_env("TF_REATTACH_PROVIDERS", &reattach_setting(&listener, crate::provider::address::SOURCE));
    let service = Service::new(Catalog::new(TestProvider).resource(Timer));
    runtime.spawn(async { accept_until_shutdown(listener, None, service, &TaskTracker::new()).await });
    workspace.write(&[&Block::new("resource \"jwt_timer\" \"it\"").with("duration", "2m")]);

    store(&workspace, 0, json!({"minutes": 2}));
    workspace.assert_no_changes();
    workspace.run(&["apply", "-refresh-only", "-auto-approve"]).ok();
    let stored = &workspace.instances()["jwt_timer.it"];
    assert_eq!((&stored["schema_version"], &stored["attributes"]), (&json!(1), &json!({"duration": "2m"})));
    workspace.assert_no_changes();

    store(&workspace, 0, json!({"minutes": "two"}));
    workspace.plan().fails(&["It is damaged"]);
}

#[test]
fn a_move_to_the_same_type_keeps_the_private_state() {
    let request = MoveResourceStateRequest {
        source_type_name: Timer::NAME.into(),
        source_schema_version: 1,
        source_state: Some(RawState { json: br#"{"duration": "2m"}"#.to_vec() }),
        target_type_name: Timer::NAME.into(),
        source_private: b"kept".to_vec(),
    };
    assert_eq!(Timer.move_state(request).unwrap().target_private, b"kept");
}
