//! Builds JSON as text, so that it can be as odd as any gate's.

use std::fmt;

use fastrand::Rng;

/// Values of every type. `¤` stands for a letter in Latin-1, and the last three are not JSON.
const VALUES: &str = r#"null null true false "true" "false" "True" 0 1 1.5 123456789012345678901234567890 "" "" "x" "1"
    "é🔑" "\u00e9\ud83d\udd11" "Ren¤" [] ["x"] ["x","y"] [null] ["x",1] [{"a":1},{"a":2}] {} {"a":1} NaN 'x' [1,]"#;

/// Returns one of the words of `choices`. `␣` stands for a space within a word.
pub fn pick(rng: &mut Rng, choices: &str) -> String {
    rng.choice(choices.split_ascii_whitespace().collect::<Vec<_>>()).unwrap().replace('␣', " ")
}

pub fn any_value(rng: &mut Rng) -> String {
    pick(rng, VALUES)
}

/// Returns the name, mostly as it is and sometimes with capitals.
pub fn respell(rng: &mut Rng, name: &str) -> String {
    match rng.u8(..12) {
        0 => name.to_uppercase(),
        1 => name[..1].to_uppercase() + &name[1..],
        _ => name.into(),
    }
}

#[derive(Clone, Default)]
pub struct Object(Vec<(String, String)>);

impl Object {
    pub fn of(members: &[(&str, &str)]) -> Self {
        Self(members.iter().map(|(name, value)| ((*name).into(), (*value).into())).collect())
    }

    pub fn get(&self, wanted: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == wanted).map(|(_, value)| value.as_str())
    }

    pub fn any_name(&self, rng: &mut Rng) -> String {
        rng.choice(&self.0).map_or("a", |(name, _)| name).into()
    }

    pub fn remove(&mut self, unwanted: &str) {
        self.0.retain(|(name, _)| name != unwanted);
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.remove(name);
        self.0.push((name.into(), value.into()));
    }

    /// Puts a member in place of the one of that name, or before it, or after it.
    pub fn put(&mut self, rng: &mut Rng, name: &str, value: &str) -> String {
        let member = (respell(rng, name), value.to_owned());
        let what = format!("{} = {value}", member.0);
        let place = rng.u8(..12);
        if place == 0 {
            self.0.insert(0, member);
            return format!("first {what}");
        }
        if place == 1 {
            self.0.push(member);
            return format!("last {what}");
        }
        self.remove(name);
        self.0.push(member);
        what
    }
}

impl fmt::Display for Object {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let members: Vec<_> = self.0.iter().map(|(name, value)| format!("\"{name}\":{value}")).collect();
        write!(formatter, "{{{}}}", members.join(","))
    }
}

pub fn bytes(text: &str) -> Vec<u8> {
    text.split('¤').map(str::as_bytes).collect::<Vec<_>>().join(&0xe9)
}
