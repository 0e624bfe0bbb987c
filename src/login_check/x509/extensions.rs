//! The extensions that Go looks into. It passes any other, even a critical one.

use std::{collections::HashSet, net::IpAddr};

use super::{
    der::{Der, INTEGER, OBJECT_IDENTIFIER, OCTET_STRING, SEQUENCE, constructed, primitive, require},
    names::{is_domain, is_mailbox},
};
use crate::login_check::go::url::Reference;

const SUBJECT_KEY_ID: &[u8] = &[0x55, 0x1d, 14];
const KEY_USAGE: &[u8] = &[0x55, 0x1d, 15];
const ALTERNATIVE_NAMES: &[u8] = &[0x55, 0x1d, 17];
const BASIC_CONSTRAINTS: &[u8] = &[0x55, 0x1d, 19];
const NAME_CONSTRAINTS: &[u8] = &[0x55, 0x1d, 30];
const DISTRIBUTION_POINTS: &[u8] = &[0x55, 0x1d, 31];
const POLICIES: &[u8] = &[0x55, 0x1d, 32];
const POLICY_MAPPINGS: &[u8] = &[0x55, 0x1d, 33];
const AUTHORITY_KEY_ID: &[u8] = &[0x55, 0x1d, 35];
const POLICY_CONSTRAINTS: &[u8] = &[0x55, 0x1d, 36];
const EXTENDED_KEY_USAGE: &[u8] = &[0x55, 0x1d, 37];
const INHIBIT_ANY_POLICY: &[u8] = &[0x55, 0x1d, 54];
const AUTHORITY_ACCESS: &[u8] = &[0x2b, 6, 1, 5, 5, 7, 1, 1];

const EMAIL: u8 = primitive(1);
const DOMAIN: u8 = primitive(2);
const URI: u8 = primitive(6);
const ADDRESS: u8 = primitive(7);

/// `fields` is at the certificate's extensions.
pub fn check(mut fields: Der) -> Option<()> {
    let mut seen = HashSet::new();
    fields.read(constructed(3))?.read(SEQUENCE)?.each(|extensions| {
        let mut extension = extensions.read(SEQUENCE)?;
        let identifier = extension.identifier()?;
        let is_critical = extension.flag()?;
        require(seen.insert(identifier))?;
        require(!is_critical || ![SUBJECT_KEY_ID, AUTHORITY_KEY_ID, AUTHORITY_ACCESS].contains(&identifier))?;
        check_value(identifier, extension.read(OCTET_STRING)?)
    })
}

fn check_value(identifier: &[u8], mut value: Der) -> Option<()> {
    match identifier {
        SUBJECT_KEY_ID => value.read(OCTET_STRING).map(drop),
        KEY_USAGE => value.bit_string().map(drop),
        ALTERNATIVE_NAMES => value.read(SEQUENCE)?.each(alternative_name),
        BASIC_CONSTRAINTS => basic_constraints(value.read(SEQUENCE)?),
        NAME_CONSTRAINTS => name_constraints(value),
        DISTRIBUTION_POINTS => value.read(SEQUENCE)?.each(distribution_point),
        POLICIES => policies(value.read(SEQUENCE)?),
        POLICY_MAPPINGS => value.read(SEQUENCE)?.each(policy_mapping),
        AUTHORITY_KEY_ID => value.read(SEQUENCE)?.optional(primitive(0)).map(drop),
        POLICY_CONSTRAINTS => policy_constraints(value.read(SEQUENCE)?),
        EXTENDED_KEY_USAGE => value.read(SEQUENCE)?.each(Der::identifier),
        INHIBIT_ANY_POLICY => value.small_integer(INTEGER).map(drop),
        AUTHORITY_ACCESS => value.read(SEQUENCE)?.each(access_description),
        _ => Some(()),
    }
}

fn alternative_name(names: &mut Der) -> Option<()> {
    let (tag, name) = names.any()?;
    match tag {
        EMAIL | DOMAIN => ascii(name).map(drop),
        URI => require(is_domain(Reference::parse(ascii(name)?)?.host_and_port())),
        ADDRESS => require(matches!(name.0.len(), 4 | 16)),
        _ => Some(()),
    }
}

fn basic_constraints(mut constraints: Der) -> Option<()> {
    constraints.flag()?;
    require(!constraints.is_at(INTEGER) || constraints.small_integer(INTEGER)? >= 0)
}

fn name_constraints(mut value: Der) -> Option<()> {
    let mut lists = value.read(SEQUENCE)?;
    let permitted = lists.optional(constructed(0))?;
    let excluded = lists.optional(constructed(1))?;
    require(value.is_empty() && lists.is_empty() && !(permitted.is_empty() && excluded.is_empty()))?;
    permitted.each(name_constraint)?;
    excluded.each(name_constraint)
}

fn name_constraint(constraints: &mut Der) -> Option<()> {
    let (tag, name) = constraints.read(SEQUENCE)?.any()?;
    let is_suffix = |text: &str| text != "." && is_domain(text.strip_prefix('.').unwrap_or(text));
    match tag {
        DOMAIN => require(is_suffix(ascii(name)?)),
        URI => require(is_suffix(ascii(name)?) && ascii(name)?.parse::<IpAddr>().is_err()),
        EMAIL if name.0.contains(&b'@') => require(is_mailbox(ascii(name)?)),
        EMAIL => require(is_suffix(ascii(name)?)),
        ADDRESS => require(matches!(name.0.len(), 8 | 32) && is_mask(&name.0[name.0.len() / 2..])),
        _ => Some(()),
    }
}

fn distribution_point(points: &mut Der) -> Option<()> {
    let mut point = points.read(SEQUENCE)?;
    if point.is_at(constructed(0)) {
        let mut names = point.read(constructed(0))?.read(constructed(0))?;
        while names.is_at(URI) {
            names.read(URI)?;
        }
    }
    Some(())
}

fn policies(list: Der) -> Option<()> {
    let mut seen = HashSet::new();
    list.each(|list| require(seen.insert(list.read(SEQUENCE)?.long_identifier()?)))
}

fn policy_mapping(mappings: &mut Der) -> Option<()> {
    let mut mapping = mappings.read(SEQUENCE)?;
    mapping.read(OBJECT_IDENTIFIER)?;
    mapping.read(OBJECT_IDENTIFIER).map(drop)
}

fn policy_constraints(mut constraints: Der) -> Option<()> {
    for tag in [primitive(0), primitive(1)] {
        if constraints.is_at(tag) {
            constraints.small_integer(tag)?;
        }
    }
    Some(())
}

fn access_description(descriptions: &mut Der) -> Option<()> {
    let mut description = descriptions.read(SEQUENCE)?;
    description.identifier()?;
    description.optional(URI).map(drop)
}

fn ascii(der: Der<'_>) -> Option<&str> {
    str::from_utf8(der.0).ok().filter(|text| text.is_ascii())
}

/// Ones, then zeros.
fn is_mask(bytes: &[u8]) -> bool {
    let mut rest = bytes.iter().skip_while(|byte| **byte == 0xff);
    rest.next().is_none_or(|byte| byte.leading_ones() == byte.count_ones()) && rest.all(|byte| *byte == 0)
}
