//! Whatever a read waits for counts against its one `retry_timeout`.

use std::time::Duration;

use http::HeaderMap;
use tokio::{runtime::Builder, time::timeout};
use tokio_util::sync::CancellationToken;
use zitadel_simulator::{
    Op, Simulator, World,
    proxy::{Fault, Proxy},
    web::{Front, Reply},
};

use super::{Api, Client, Connection, Endpoint, Timeouts};
use crate::{
    net::Trust,
    zitadel::{Credential, Owner, Transport, calls, messages::Empty},
};

fn client_of(proxy: &Proxy, credential: Credential, retry_timeout: Duration) -> Client {
    let connection = Connection {
        url: Endpoint::public(&proxy.server.url()).unwrap(),
        connect_url: None,
        credential,
        credential_origin: String::new(),
        trust: Trust::default(),
        client_certificate: None,
        headers: HeaderMap::new(),
        transport: Transport::Json,
        timeouts: Timeouts { request: None, retry: Some(retry_timeout) },
        max_concurrent_writes: 1,
        stop: CancellationToken::new(),
    };
    Client::new(connection).unwrap()
}

fn owners_token(simulator: &Simulator) -> Credential {
    Credential::Token { token: simulator.world.tokens["owner"].clone().into(), file: None }
}

/// Returns whether a read succeeds. It has its own runtime, since a test server cannot start inside one.
fn read(api: Api) -> bool {
    let runtime = Builder::new_current_thread().enable_all().build().unwrap();
    let watched = async { timeout(Duration::from_secs(60), api.call(&calls::INSTANCE_GET, &Empty {})).await };
    runtime.block_on(watched).expect("the read ends").is_ok()
}

fn with_proxy() -> (Simulator, Proxy) {
    let simulator = Simulator::start();
    let proxy = Proxy::start(simulator.world.port(), Front::default());
    (simulator, proxy)
}

#[test]
fn a_read_that_has_given_way_for_all_its_time_gets_one_try() {
    let (simulator, proxy) = with_proxy();
    proxy.set(|_| Fault::Answer(Reply::html(429, "Slow down")));
    let client = client_of(&proxy, owners_token(&simulator), Duration::from_secs(1));
    let _other_read = client.throttle.right_of_way();
    assert!(!read(client.api(&Owner::Instance)));
    assert_eq!(proxy.seen().len(), 1);
}

#[test]
fn a_read_without_retries_does_not_give_way() {
    let (simulator, proxy) = with_proxy();
    let client = client_of(&proxy, owners_token(&simulator), Duration::from_secs(3600));
    let _other_read = client.throttle.right_of_way();
    assert!(read(client.api(&Owner::Instance).without_retries()));
}

#[test]
fn a_read_does_not_get_back_the_time_that_its_token_took() {
    let (simulator, proxy) = with_proxy();
    proxy.set(|_| Fault::DelayAnswer(Duration::from_secs(4)));
    let World { client_id, client_secret, .. } = simulator.world.clone();
    let credential = Credential::Client { id: client_id, secret: client_secret.into() };
    let client = client_of(&proxy, credential, Duration::from_secs(6));
    assert!(!read(client.api(&Owner::Instance)));
    assert_eq!(proxy.count(|seen| seen.is(Op::InstanceGet)), 1);
}
