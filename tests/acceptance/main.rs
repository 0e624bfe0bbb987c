//! Acceptance tests: a real CLI and the built provider, against the simulator or the server in `ZITADEL_WORLD`.

#![cfg(unix)]

mod advice;
mod audience;
mod check;
mod chosen_ids;
mod client_certificates;
mod convergence;
mod credentials;
mod data_sources;
mod docs;
mod drift;
mod errors;
mod forward_proxies;
mod gates;
mod gitops;
mod idp_users;
mod import;
mod inputs;
mod install;
mod interrupt;
mod large_searches;
mod least_roles;
mod leavers;
mod lifecycle;
mod link_faults;
mod link_walk;
mod linked_accounts;
mod linked_person;
mod links;
mod list_limits;
mod login;
mod login_test;
mod lost_answers;
mod main_job;
mod missed_removals;
mod modules_guide;
mod moved;
mod moving_links;
mod names;
mod network;
mod overlapping_writes;
mod own_host;
mod owner;
mod plan_checks;
mod plugin;
mod protection;
mod query;
mod recordings;
mod relay;
mod request_counts;
mod retries;
mod secrets;
mod server_certificates;
mod shared_links;
mod soak;
mod spelling;
mod state_formats;
mod successor_mode;
mod unfinished_links;
mod unknown_provider;
mod user_links;
mod wrong_place;

const TRANSPORTS: [&str; 3] = ["json", "grpc", "grpc-web"];
/// The address of `stage.idp("gate")`.
const GATE: &str = "jwt_idp.gate";
