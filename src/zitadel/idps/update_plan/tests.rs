use super::*;
use crate::zitadel::{Options, StylingType};

fn settings(change: impl FnOnce(&mut Settings)) -> Settings {
    let mut settings = Settings {
        name: "a".into(),
        gate: Gate::default(),
        styling: StylingType::Unspecified,
        auto_register: false,
        audience: None,
        options: Options::default(),
    };
    change(&mut settings);
    settings
}

fn record_of(settings: &Settings) -> Record {
    settings.clone().into()
}

fn writes(current: &Settings, in_record: Option<&Settings>, wanted: &Settings) -> Vec<Write> {
    steps(current, in_record.map(record_of).as_ref(), wanted).into_iter().map(|step| step.write).collect()
}

#[test]
fn the_successor_is_used_only_where_the_deprecated_calls_fall_short() {
    let base = settings(|_| {});
    let moved = settings(|it| (it.name, it.gate.issuer) = ("b".into(), "new".into()));
    assert_eq!(writes(&base, Some(&base), &base), []);
    assert_eq!(writes(&base, Some(&base), &settings(|it| it.auto_register = true)), [Write::General]);
    assert_eq!(writes(&base, Some(&base), &settings(|it| it.gate.keys_endpoint = "new".into())), [Write::Gate]);
    assert_eq!(writes(&base, Some(&base), &moved), [Write::General, Write::Gate]);
    assert_eq!(writes(&base, Some(&base), &settings(|it| it.options.is_auto_update = true)), [Write::Successor]);
    assert_eq!(writes(&base, None, &moved), [Write::Successor]);
    assert_eq!(writes(&moved, Some(&base), &base), [Write::Successor], "the record already has what is wanted");
    assert_eq!(writes(&moved, Some(&base), &moved), [Write::General, Write::Gate], "only the record is stale");
}

#[test]
fn a_first_audience_goes_first_and_alone() {
    let wanted = settings(|it| (it.audience, it.gate.issuer) = (Some("app".into()), "new".into()));
    let first = steps(&settings(|_| {}), None, &wanted).remove(0);
    assert_eq!(first, Step { write: Write::Audience, result: settings(|it| it.audience = Some("app".into())) });
}

#[test]
fn the_options_share_the_write_of_a_first_audience_only_while_there_are_no_keys() {
    let wanted = settings(|it| (it.audience, it.gate.keys_endpoint) = (Some("app".into()), "keys".into()));
    let added =
        |keys: &str| settings(|it| (it.options, it.gate.keys_endpoint) = (Options::OF_DEPRECATED_ADD, keys.into()));
    let (unfinished, live) = (added(NO_KEYS_YET), added("old keys"));
    assert_eq!(writes(&unfinished, Some(&unfinished), &wanted), [Write::Audience, Write::Gate]);
    assert_eq!(steps(&unfinished, None, &wanted)[0].result.gate, unfinished.gate);
    assert_eq!(writes(&live, Some(&live), &wanted), [Write::Audience, Write::Successor, Write::Gate]);
}

type Change = fn(&mut Settings);

/// The changes that a record can have too. `header_name` is written just as `jwt_endpoint` is.
const IN_BOTH_VIEWS: [&[Change]; 5] = [
    &[|it| it.name = "b".into()],
    &[AUTO_REGISTER],
    &[|it| it.gate.jwt_endpoint = "b".into()],
    &[|it| it.gate.issuer = "b".into()],
    &[|it| it.gate.keys_endpoint = "b".into(), |it| it.gate.keys_endpoint = "c".into()],
];
const AUDIENCES: &[Change] = &[|it| it.audience = Some("a".into()), |it| it.audience = Some("b".into())];
const AUTO_REGISTER: Change = |it| it.auto_register = true;
const AUTO_UPDATE: Change = |it| it.options.is_auto_update = true;

/// Returns the settings that take at most one change from each of the groups.
fn combinations(groups: &[&[Change]]) -> Vec<Settings> {
    let mut all = vec![settings(|_| {})];
    for group in groups {
        for unchanged in all.clone() {
            for change in *group {
                let mut changed = unchanged.clone();
                change(&mut changed);
                all.push(changed);
            }
        }
    }
    all
}

/// Makes a write as ZITADEL does, so that the test does not rest on what `steps` predicts.
fn write_to(live: &mut Settings, record: &mut Option<Record>, step: &Step, wanted: &Settings) {
    fn pass_on<T: Clone + PartialEq>(live: &mut T, recorded: &mut T, sent: &T) {
        if recorded != sent {
            (*live, *recorded) = (sent.clone(), sent.clone());
        }
    }
    match (step.write, record) {
        (Write::Audience | Write::Successor, _) => {
            assert_ne!(step.result.options.auto_linking, AutoLinking::OptionUnrecognized);
            *live = Settings { styling: live.styling, ..step.result.clone() };
        }
        (Write::General, Some(record)) => {
            pass_on(&mut live.name, &mut record.name, &wanted.name);
            pass_on(&mut live.styling, &mut record.styling, &wanted.styling);
            pass_on(&mut live.auto_register, &mut record.auto_register, &wanted.auto_register);
        }
        (Write::Gate, Some(Record { gate, .. })) => {
            pass_on(&mut live.gate.jwt_endpoint, &mut gate.jwt_endpoint, &wanted.gate.jwt_endpoint);
            pass_on(&mut live.gate.issuer, &mut gate.issuer, &wanted.gate.issuer);
            pass_on(&mut live.gate.keys_endpoint, &mut gate.keys_endpoint, &wanted.gate.keys_endpoint);
        }
        (_, None) => panic!("a deprecated write without a record"),
    }
}

fn access(it: &Settings) -> impl PartialEq {
    (&it.gate.issuer, &it.gate.keys_endpoint, &it.audience, it.auto_register, it.options)
}

fn check_update(old: &Settings, old_record: Option<&Record>, wanted: &Settings) {
    let narrowed = Settings { audience: old.audience.clone().or(wanted.audience.clone()), ..old.clone() };
    let (mut live, mut record) = (old.clone(), old_record.cloned());
    for step in steps(old, old_record, wanted) {
        write_to(&mut live, &mut record, &step, wanted);
        assert_eq!(live, step.result);
        assert!(
            [old, &narrowed, wanted].iter().any(|allowed| access(allowed) == access(&live)),
            "{step:?} is a mixture, on the way from {old:?} with {old_record:?} to {wanted:?}"
        );
        let is_name_free = record.as_ref().is_none_or(|record| record.name == live.name);
        assert!(is_name_free || live.name == old.name, "a name is live before ZITADEL has checked it");
    }
    assert_eq!(&live, wanted);
    assert_eq!(record, old_record.map(|_| record_of(wanted)));
}

#[test]
fn after_every_write_the_access_settings_are_all_old_or_all_new() {
    let unrecognized: Change = |it| it.options.auto_linking = AutoLinking::OptionUnrecognized;
    let styled: Change = |it| it.styling = StylingType::Google;
    // Texts are only compared with each other, so one old value of each stands for all of them.
    let olds = combinations(&[&[AUTO_REGISTER], AUDIENCES, &[AUTO_UPDATE, unrecognized]]);
    let news = combinations(&[&IN_BOTH_VIEWS[..], &[AUDIENCES, &[AUTO_UPDATE, styled]]].concat());
    let records: Vec<_> = combinations(&IN_BOTH_VIEWS).iter().map(record_of).collect();
    for old in &olds {
        for wanted in &news {
            if wanted.styling == StylingType::Unspecified {
                check_update(old, None, wanted);
            }
            records.iter().for_each(|record| check_update(old, Some(record), wanted));
        }
    }
}
