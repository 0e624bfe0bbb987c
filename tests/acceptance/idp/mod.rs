//! The resource `jwt_idp`.

pub mod add;
pub mod advice;
pub mod audience;
pub mod drift;
pub mod enabled;
pub mod errors;
pub mod import;
pub mod lifecycle;
pub mod login;
pub mod names;
pub mod official;
pub mod owner;
pub mod plan;
pub mod protection;
pub mod spelling;
pub mod successor_mode;
pub mod unplanned_changes;
pub mod update;
pub mod upgrade;
