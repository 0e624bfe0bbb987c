//! The simulator's front: ZITADEL's order of checks, its encodings, and its faults under overlapping writes.

use std::{
    collections::VecDeque,
    sync::{Arc, Mutex},
    time::Duration,
};

use serde_json::{Value, json};

use crate::{
    Loss, Op, World,
    api::{self, Call, Refusal},
    binary,
    identity::{INSTANCE, Identities, Origin},
    login,
    routes::{self, Found},
    store::Store,
    token_rules,
    web::{self, Front, Reply, Request, Server},
};

/// The ZITADEL that the simulator imitates.
#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    /// ZITADEL 4.16.1.
    Current,
    /// v4 of August 2025. It drops `audience`, has no recovery codes, refuses a key with HTTP 500, and sends no JSON
    /// answer for a message over 4 MiB.
    Of2025,
}

/// The order of unsorted rows, which ZITADEL leaves to its database.
#[derive(Clone, Copy)]
pub enum PageOrder {
    Stable,
    /// Each page is cut from a new shuffle.
    Shuffled,
    /// The first page has the reverse order, as when PostgreSQL picks another query plan for it. Reading again never
    /// shows the rows that this hides.
    ReversedOnFirstPage,
}

/// The limits of ZITADEL 4.20. They are taken from its technical advisory 10018, and are not recorded.
#[derive(Clone, Copy)]
pub struct ListLimits {
    /// The limit of a v2 list whose request has none. A v1 list gets the maximum instead.
    pub default: usize,
    pub maximum: usize,
}

pub struct Behaviour {
    pub version: Version,
    /// The version that the server reports. It changes nothing else.
    pub version_text: String,
    pub has_deprecated_routes: bool,
    /// Whether a name with a non-ASCII capital stays reserved for good, as on a database with the C locale.
    pub keeps_names_with_non_ascii_capitals: bool,
    /// How far views trail the log. A get brings its view up to `get_lag`, also for the searches after it.
    pub search_lag: Duration,
    pub get_lag: Duration,
    pub link_lag: Duration,
    /// A size at which every page is silently cut short. No recorded ZITADEL does that.
    pub page_limit: Option<usize>,
    pub list_limits: Option<ListLimits>,
    pub page_order: PageOrder,
    /// Whether accounts are counted and paged before those that the caller may not read are hidden, as in ZITADEL 4.2.
    pub counts_hidden_accounts: bool,
    /// How long a write is under way, and so can overlap another.
    pub write_time: Duration,
    /// The odds that a write which overlaps another is rejected, or lost. They are far above ZITADEL's, so that small
    /// tests meet them.
    pub rejection_odds: f64,
    pub loss_odds: f64,
    /// The losses that the next adds and links suffer, whether or not they overlap.
    pub losses: VecDeque<Loss>,
    /// How many of the next removals of links are missed by the tables that logins read.
    pub missed_removals: usize,
    pub token_lifetime: Duration,
    pub seconds_behind: i64,
}

impl Default for Behaviour {
    fn default() -> Self {
        Self {
            version: Version::Current,
            version_text: "simulator".into(),
            has_deprecated_routes: true,
            keeps_names_with_non_ascii_capitals: false,
            search_lag: Duration::from_millis(200),
            get_lag: Duration::ZERO,
            link_lag: Duration::from_millis(15),
            page_limit: None,
            list_limits: None,
            page_order: PageOrder::Stable,
            counts_hidden_accounts: false,
            write_time: Duration::from_millis(1),
            rejection_odds: 0.2,
            loss_odds: 0.02,
            losses: VecDeque::new(),
            missed_removals: 0,
            token_lifetime: Duration::from_secs(12 * 3600),
            seconds_behind: 0,
        }
    }
}

struct State {
    behaviour: Behaviour,
    identities: Identities,
    store: Store,
    rng: fastrand::Rng,
    writes_under_way: usize,
    overlaps: usize,
}

#[derive(Clone)]
pub struct Simulator {
    pub world: World,
    state: Arc<Mutex<State>>,
    _server: Arc<Server>,
}

impl Simulator {
    pub fn start() -> Self {
        let state = Arc::new(Mutex::new(State {
            behaviour: Behaviour::default(),
            identities: Identities::new(),
            store: api::first_instance(),
            rng: fastrand::Rng::with_seed(1),
            writes_under_way: 0,
            overlaps: 0,
        }));
        let shared = state.clone();
        let server = Server::http(Front::default(), move |request| {
            let state = shared.clone();
            async move { Some(serve(&state, request).await) }
        });
        let world = {
            let identities = &mut state.lock().unwrap().identities;
            identities.external_url = server.url();
            identities.world()
        };
        Self { world, state, _server: server.into() }
    }

    pub fn behave(&self, change: impl FnOnce(&mut Behaviour)) {
        change(&mut self.state.lock().unwrap().behaviour);
    }

    /// Returns how many writes have overlapped another.
    pub fn overlaps(&self) -> usize {
        self.state.lock().unwrap().overlaps
    }

    /// Returns the ids of the IdPs that the event log has, whether or not a view shows them.
    pub fn logged_idps(&self) -> Vec<String> {
        self.state.lock().unwrap().store.truth.successor_idps.0.keys().cloned().collect()
    }
}

async fn serve(state: &Mutex<State>, request: Request) -> Reply {
    let Behaviour { has_deprecated_routes, version, .. } = state.lock().unwrap().behaviour;
    let found = routes::find(&request).filter(|found| has_deprecated_routes || !found.route.op.is_deprecated());
    let content_type = web::header(&request, "content-type").filter(|kind| kind.starts_with("application/grpc"));
    match (found, content_type) {
        (Some(found), _) if found.route.op == Op::Token => {
            let State { identities, behaviour, .. } = &mut *state.lock().unwrap();
            identities.token_endpoint(&request, behaviour)
        }
        (Some(found), _) if found.route.op == Op::LoginCallback => login_callback(state, &request).await,
        (Some(found), _) if found.route.op == Op::LoginCallbackV1 => login::login_v1(&request),
        (Some(found @ Found { route: &routes::Route { messages: Some([asked, answered]), .. }, .. }), Some(kind)) => {
            let outcome = call(state, &request, found, binary::decode_message(asked, request.body())).await;
            binary::reply(kind, outcome.map(|answer| (answered, answer)).map_err(|refusal| refusal.worded_by(version)))
        }
        (_, Some(kind)) => {
            let (service, method) = request.uri().path().trim_matches('/').split_once('/').unwrap_or_default();
            binary::reply(kind, Err(Refusal::without_id(12, format!("unknown method {method} for service {service}"))))
        }
        (Some(found), None) => {
            let body =
                if request.body().is_empty() { Some(json!({})) } else { serde_json::from_slice(request.body()).ok() };
            let status = if found.route.op == Op::OrgAddV2 { 201 } else { 200 };
            let outcome = call(state, &request, found, body).await.and_then(|answer| through_gateway(answer, version));
            match outcome {
                Ok(answer) => Reply::json(status, &answer),
                Err(refusal) if request.uri().path().starts_with("/zitadel.") => binary::connect_error(&refusal),
                Err(refusal) => refusal.worded_by(version).into_json(),
            }
        }
        (None, None) => Refusal::without_id(5, "Not Found").into_json(),
    }
}

async fn login_callback(state: &Mutex<State>, request: &Request) -> Reply {
    let arrival = match login::arrive(&mut state.lock().unwrap().store, request) {
        Ok(arrival) => arrival,
        Err(reply) => return *reply,
    };
    let outcome = token_rules::accepted_claims(&arrival.token, &arrival.idp).await;
    login::conclude(&mut state.lock().unwrap().store, arrival, outcome)
}

/// Passes an answer through the JSON gateway, which in the older server has gRPC's default limit on what it receives.
fn through_gateway(answer: Value, version: Version) -> Result<Value, Refusal> {
    const LIMIT: usize = 4 << 20;
    if version == Version::Current {
        return Ok(answer);
    }
    // Large answers are mostly base64, so this is near the size of the gRPC message.
    let size = answer.to_string().len() * 3 / 4;
    if size > LIMIT {
        return Err(Refusal::without_id(8, format!("grpc: received message larger than max ({size} vs. {LIMIT})")));
    }
    Ok(answer)
}

async fn call(state: &Mutex<State>, request: &Request, found: Found, body: Option<Value>) -> Result<Value, Refusal> {
    let Found { route, rpc, is_org, path_id } = found;
    let body = body.filter(Value::is_object).ok_or_else(|| Refusal::without_id(3, "cannot parse the request"))?;
    Origin::of(request).find_instance()?;
    let (caller, org) = {
        let state = state.lock().unwrap();
        let caller = state.identities.caller(request, &state.behaviour)?;
        let org = web::header(request, "x-zitadel-orgid").unwrap_or(caller.own_org());
        if org != INSTANCE && !state.store.truth.orgs.0.contains_key(org) {
            return Err(Refusal::new(7, "AUTH-Bs7Ds", "Organisation doesn't exist"));
        }
        (caller, org)
    };
    let owner = if is_org { org } else { INSTANCE };
    if !route.op.is_v2() {
        caller.authorize(org, owner, route.op.is_write())?;
    }
    let loss = if route.op.is_write() { take_turn(state, route.op).await? } else { Loss::default() };

    let id = path_id.or_else(|| {
        ["id", "userId", "idpId", "idpIntentId"].iter().find_map(|name| Some(body[name].as_str()?.to_owned()))
    });
    let State { store, behaviour, rng, .. } = &mut *state.lock().unwrap();
    let call = Call { store, behaviour, rng, caller, rpc, owner, is_org, id: id.unwrap_or_default(), body, loss };
    call.handle(route.op).map_err(|refusal| refusal.translated(web::header(request, "accept-language")))
}

/// Waits for the duration of a write, and decides whether it is rejected, lost or kept.
async fn take_turn(state: &Mutex<State>, op: Op) -> Result<Loss, Refusal> {
    let (overlaps, write_time) = {
        let mut state = state.lock().unwrap();
        state.writes_under_way += 1;
        (state.writes_under_way > 1, state.behaviour.write_time)
    };
    if !write_time.is_zero() {
        tokio::time::sleep(write_time).await;
    }
    let state = &mut *state.lock().unwrap();
    state.writes_under_way -= 1;
    state.overlaps += usize::from(overlaps);
    if overlaps && state.rng.f64() < state.behaviour.rejection_odds {
        let text = r#"ERROR: duplicate key value violates unique constraint "events2_pkey" (SQLSTATE 23505)"#;
        return Err(Refusal::without_id(2, text));
    }
    if matches!(op, Op::Unlink | Op::UserLinkRemove) && state.behaviour.missed_removals > 0 {
        state.behaviour.missed_removals -= 1;
        return Ok(Loss::ALL);
    }
    let can_be_lost = matches!(op, Op::DeprecatedAdd | Op::SuccessorAdd | Op::Link | Op::UserLinkAdd);
    let by_chance = (overlaps && state.rng.f64() < state.behaviour.loss_odds)
        .then(|| [Loss::DEPRECATED, Loss::SUCCESSOR, Loss::ALL][state.rng.usize(..3)]);
    Ok(can_be_lost.then(|| state.behaviour.losses.pop_front().or(by_chance)).flatten().unwrap_or_default())
}
