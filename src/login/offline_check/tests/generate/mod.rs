//! Generates logins from a seed. Each is a good login with up to three oddities, such as a gate's quirk or a user's
//! mistake. Only a server's answer says which of those are faults.

pub mod certificates;
mod claims;
mod draft;
mod header;
mod key_sets;
mod signer;
mod text;

use fastrand::Rng;
use harness::Gate;

use self::draft::Draft;
use super::case::Case;

pub const AUDIENCE: &str = "zitadel";
/// The separator of the oddities in a case's `what`.
pub const AND: &str = " AND ";

pub fn case(rng: &mut Rng, now: i64) -> Case {
    let mut draft = Draft::new(now);
    let mut oddities = Vec::new();
    if rng.u8(..4) == 0 {
        oddities.push(header::other_signer(rng, &mut draft));
    }
    let count = [1, 1, 1, 1, 1, 2, 2, 3][rng.usize(..8)] - oddities.len();
    for _ in 0..count {
        let oddity = rng.choice([claims::ODDITIES, header::ODDITIES, key_sets::ODDITIES].concat()).unwrap();
        oddities.push(oddity(rng, &mut draft).chars().take(200).collect());
    }
    let case = Case {
        what: oddities.join(AND),
        at: now,
        issuer: Gate::ISSUER.into(),
        audience: Some(AUDIENCE.into()),
        header_value: draft.header_value(),
        ..Case::default()
    };
    case.with_keys(draft.key_set())
}
