//! Times in claims and in certificates.

use chrono::NaiveDate;

/// Seconds since 1970. Unlike RFC 3339, Go wants `T` and `Z` in capitals and knows no leap second, but takes an hour
/// of one digit and a comma before the fraction.
pub fn parse_rfc3339(text: &str) -> Option<i64> {
    let (date, rest) = text.split_once('T')?;
    let (clock, zone) = rest.split_at(rest.find(['Z', '+', '-'])?);
    let (clock, fraction) = clock.split_once(['.', ',']).unwrap_or((clock, "0"));
    let [year, month, day] = date.split('-').collect::<Vec<_>>()[..] else { return None };
    let [hour, minute, second] = clock.split(':').collect::<Vec<_>>()[..] else { return None };
    if !is_digits(fraction) || hour.is_empty() {
        return None;
    }
    let local = seconds(number(year, 4)?, [month, day, &format!("{hour:0>2}"), minute, second])?;
    if zone == "Z" {
        return Some(local);
    }
    let (hours, minutes) = zone[1..].split_once(':')?;
    let hours = number(hours, 2).filter(|hours| *hours <= 24)?;
    let minutes = number(minutes, 2).filter(|minutes| *minutes <= 60)?;
    let offset = i64::from(hours * 3600 + minutes * 60);
    match &zone[..1] {
        "+" => Some(local - offset),
        "-" => Some(local + offset),
        _ => None,
    }
}

fn seconds(year: u32, fields: [&str; 5]) -> Option<i64> {
    let [month, day, hour, minute, second] = fields.map(|field| number(field, 2));
    let date = NaiveDate::from_ymd_opt(year.cast_signed(), month?, day?)?;
    Some(date.and_hms_opt(hour?, minute?, second?)?.and_utc().timestamp())
}

fn number(text: &str, digits: usize) -> Option<u32> {
    text.parse().ok().filter(|_| text.len() == digits && is_digits(text))
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}
