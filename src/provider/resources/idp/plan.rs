//! Plans an IdP, and warns of changes that disconnect users or give their accounts to others.

use tf_provider::value::Value;

use super::{
    enabled,
    json_equality::spell_the_same_json,
    owner::OwnerChange,
    protection, public_issuers,
    state::{IdpState, Private},
    unusable_values, validate,
};
use crate::{
    plugin::{Context, Model, Plan, Result, diagnostic, diagnostic_at},
    provider::support::{diagnostics::SUCCESSOR, session::Session},
    text::input::hcl_string,
    zitadel::{self, AutoLinking, Named, Origin, StylingType},
};

const DELETED: &str = "The IdP was deleted outside Terraform";
const LINKS_ARE_LOST: &str = "Its user links no longer work, even if ZITADEL still lists them, and a new IdP gets a new \
    id. Users who are not linked again are refused, or get a second account. Before you apply, see \"Restore user \
    links\" in the guide \"Back up and restore user links\" (docs/guides/backup.md).";

pub async fn create(context: &mut Context, session: &Session, mut config: IdpState) -> Result<IdpState> {
    if let Some(predecessor) = context.private::<Private>().predecessor {
        protection::plan_replacement(session, &predecessor).await?;
    }
    let if_disabled = enabled::plan_create(context, session, &mut config)?;
    let planned = config.planned_as_new();
    let nothing = IdpState::default();
    check_white_space(context, &nothing, &planned, false);
    check_styling(context, session, &planned, None);
    enabled::check_room_for_prefix(context, &planned);
    public_issuers::require_audience(context, &planned);
    warn_of_auto_linking(context, &nothing, &planned);
    warn_of_new_jwt_endpoint(context, session, &nothing, &planned);
    context.set_private(&Private { if_disabled, ..Private::default() });
    Ok(planned)
}

pub async fn update(
    context: &mut Context,
    session: &Session,
    prior: &IdpState,
    mut config: IdpState,
) -> Plan<IdpState> {
    // A replacement is planned as an update and then as a create. Only the private state passes from one to the other.
    context.set_private(&Private { predecessor: Some(prior.clone()), ..context.private() });
    enabled::warn_of_stop(context, prior, &config);
    if config.enabled.is_null() {
        config.enabled = prior.enabled;
    }
    let owner_change = OwnerChange::between(prior, &config);
    owner_change.check(context, session, prior).await;
    // A replacement returns early. The CLI then plans the new IdP as a create, and that call runs the checks.
    if context.private::<Private>().is_leftover {
        warn_of_leftover(context, prior);
        return Plan { state: config.planned_as_new(), replaced_for: vec!["id"] };
    }
    if let Some(warning) = owner_change.warning(prior) {
        context.warn(warning);
    }
    if owner_change.replaces() {
        return Plan { state: config.planned_as_new(), replaced_for: vec!["org_id"] };
    }
    Plan { state: in_place(context, session, prior, config), replaced_for: Vec::new() }
}

fn in_place(context: &mut Context, session: &Session, prior: &IdpState, config: IdpState) -> IdpState {
    let mut planned = config.planned_after(prior);
    keep_stored_json_spelling(prior, &mut planned);
    check_styling(context, session, &planned, context.private::<Private>().origin);
    public_issuers::require_audience(context, &planned);
    if !planned.has_other_facts_than(prior) {
        return planned;
    }
    planned.expect_new_results();
    enabled::check_room_for_prefix(context, &planned);
    if planned.only_stops(prior) {
        return planned;
    }
    check_white_space(context, prior, &planned, needs_successor(session, prior, &planned));
    unusable_values::refuse_lockout(context, prior, &planned);
    warn_of_new_issuer(context, prior, &planned);
    warn_of_new_audience(context, prior, &planned);
    warn_of_cleared_audience(context, prior, &planned);
    warn_of_auto_linking(context, prior, &planned);
    warn_of_new_jwt_endpoint(context, session, prior, &planned);
    planned
}

fn needs_successor(session: &Session, prior: &IdpState, planned: &IdpState) -> bool {
    let (Ok(current), Ok(wanted)) = (prior.settings(), planned.settings()) else { return true };
    session.uses_deprecated_api() == Some(false) || zitadel::needs_successor(&current, &wanted)
}

fn keep_stored_json_spelling(prior: &IdpState, planned: &mut IdpState) {
    for argument in IdpState::arguments() {
        if let Some(stored) = argument.text(prior)
            && let Some(configured) = argument.text(planned)
            && spell_the_same_json(&stored, &configured)
        {
            argument.copy(prior, planned);
        }
    }
}

/// Refuses a value with white space around it. One that is already stored may stay, unless this change goes through the
/// successor, which would trim it.
fn check_white_space(context: &mut Context, prior: &IdpState, planned: &IdpState, needs_successor: bool) {
    for argument in IdpState::arguments() {
        let name = argument.name;
        let is_padded = argument.text(planned).is_some_and(|text| text.trim() != text);
        let would_be_trimmed = needs_successor && name != "audience";
        if is_padded && (argument.differs(planned, prior) || would_be_trimmed) {
            let detail = format!(
                "`{name}` starts or ends with white space. ZITADEL would trim it silently, or keep it where it makes \
                 logins fail. Remove it, for example with trimspace()."
            );
            context.reject(diagnostic_at(name, format!("White space around {name}"), detail));
        }
    }
}

fn check_styling(context: &mut Context, session: &Session, planned: &IdpState, origin: Option<Origin>) {
    if planned.styling_type.as_deref_option() != Some(StylingType::Google.name()) {
        return;
    }
    let obstacle = if session.uses_deprecated_api() == Some(false) {
        "`use_deprecated_api` is false"
    } else if origin == Some(Origin::Successor) {
        "the successor API created this IdP"
    } else {
        return;
    };
    let detail = format!(
        "ZITADEL has two APIs for IdPs, a deprecated one and its successor. Only the deprecated API can hold a styling \
         type, and {obstacle}. Remove `styling_type`."
    );
    context.reject(diagnostic_at("styling_type", "STYLING_TYPE_GOOGLE is not possible here", detail));
}

pub fn warn_of_deletion(context: &mut Context, prior: &IdpState) {
    context.warn(diagnostic(DELETED, format!("{} no longer exists. {LINKS_ARE_LOST}", prior.describe())));
}

pub fn warn_of_leftover(context: &mut Context, prior: &IdpState) {
    let detail = format!(
        "{} was deleted through {SUCCESSOR}, so nobody can log in with it. The deprecated API keeps its own record of \
         each IdP, and that leftover record keeps the name taken. The next ordinary apply removes that record and \
         creates the IdP again.\n\n\
         {LINKS_ARE_LOST}",
        prior.describe()
    );
    context.warn(diagnostic(DELETED, detail));
}

fn warn_of_new_jwt_endpoint(context: &mut Context, session: &Session, prior: &IdpState, planned: &IdpState) {
    if planned.jwt_endpoint != prior.jwt_endpoint
        && let Some(jwt_endpoint) = planned.jwt_endpoint.as_deref_option()
        && let Some(zitadel_url) = session.public_url()
    {
        validate::warn_of_own_callback(context, zitadel_url.as_str(), jwt_endpoint);
    }
}

fn warn_of_new_issuer(context: &mut Context, prior: &IdpState, planned: &IdpState) {
    if planned.issuer == prior.issuer {
        return;
    }
    let detail = format!(
        "The issuer of {} {}. The user links stay, so the new issuer's subjects inherit them: whoever has the same \
         `sub` there gets that account. If the new issuer has different users, declare another IdP instead.",
        prior.describe(),
        if planned.issuer.is_unknown() { "may change" } else { "changes" }
    );
    context.warn(diagnostic_at("issuer", "A new issuer inherits the user links", detail));
}

fn warn_of_new_audience(context: &mut Context, prior: &IdpState, planned: &IdpState) {
    if prior.audience.is_null() || planned.audience.is_null() || planned.audience == prior.audience {
        return;
    }
    let detail = format!(
        "The audience of {} {}. Some issuers, such as Entra, give each client its own `sub` for the same user. With a \
         new client there, no link would match any more, and users would be refused or get a second account. Compare \
         the `sub` in a token of each client. If they differ, add a `jwt_idp_user_link` for each new subject first.",
        prior.describe(),
        if planned.audience.is_unknown() { "may change" } else { "changes" }
    );
    context.warn(diagnostic_at("audience", "A new audience can change every subject", detail));
}

fn warn_of_cleared_audience(context: &mut Context, prior: &IdpState, planned: &IdpState) {
    let (Value::Value(audience), Value::Null) = (&prior.audience, &planned.audience) else { return };
    let detail = format!(
        "{} would accept tokens that its issuer made for any other application (CVE-2026-55669). To keep the check, \
         write audience = {}.",
        prior.describe(),
        hcl_string(audience)
    );
    context.warn(diagnostic_at("audience", "Clearing audience turns its check off", detail));
}

fn warn_of_auto_linking(context: &mut Context, prior: &IdpState, planned: &IdpState) {
    if planned.auto_linking == prior.auto_linking {
        return;
    }
    let claim = match planned.auto_linking.as_deref_option().and_then(AutoLinking::from_name) {
        Some(AutoLinking::OptionEmail) => "email address",
        Some(AutoLinking::OptionUsername) => "user name",
        _ => return,
    };
    let detail = format!(
        "A token of {} with the {claim} of an existing account is linked to that account. Use this only if the issuer \
         verifies that claim and users cannot choose it.",
        planned.describe()
    );
    context.warn(diagnostic_at("auto_linking", "auto_linking can hand over existing accounts", detail));
}
