//! Each recorded story, told by the data source and by a person in Chromium. Screenshots go to `target/tmp/screenshots`.

use std::env;

use harness::{
    Application, Browser, Ending, Gate, Journey, LoginPage, PASSWORD, Person, Stage, Story, StoryLogin, findings_tell,
    person, setting,
};
use serde_json::Value;
use zitadel_simulator::{
    proxy::{Fault, Proxy},
    web::Front,
};

use super::scene::Scene;

/// The outcome when login v2's form misses the account that it has just made. That happens at random, so no setting
/// predicts it.
const RACE_IN_V2: &str = "fails: Could not register user";

/// Words on a page, or in its address, and what the recording calls them. The first that is found counts.
const SIGNS: &[(&str, &str)] = &[
    ("no button", "no button"),
    ("ERR_TOO_MANY_REDIRECTS", "loop of redirects"),
    ("validation_failed", "validation_failed"),
    ("Failed to link identity provider", "Failed to link identity provider"),
    ("You are signed in", "You are signed in"),
    ("Account Not Found", "Account Not Found"),
    ("Login failed", "Login failed"),
    ("Could not register user", "Could not register user"),
    ("registerNotAllowed", "registerNotAllowed"),
    ("EVENT-FJ262", "EVENT-FJ262"),
    ("User is locked", "User is locked"),
    ("User is inactive", "User is inactive"),
    ("User is not allowed to link", "User is not allowed to link"),
    ("External User Not Found", "External User Not Found"),
    ("Errors.User.NotFound", "Errors.User.NotFound"),
    ("E-Mail Verification", "E-Mail Verification"),
    ("Activate User", "Activate User"),
    ("/mfa/set", "nothing to choose"),
];

fn tells(result: &Value, outcome: &str) -> bool {
    let list = |name: &str| serde_json::from_value::<Vec<String>>(result[name].clone()).unwrap();
    result["ok"] != outcome.starts_with("fails") && findings_tell(outcome, &list("problems"), &list("warnings"))
}

#[test]
fn a_viewer_is_told_what_chromium_met_in_each_story() {
    let Some(stage) = Stage::with_audience(true) else { return };
    if !stage.is_real() {
        stage.simulator().behave(|behaviour| behaviour.version_text = Story::SERVER_VERSION.into());
    }
    stage.act_as("viewer");
    let gate = Gate::start(Front::default());
    // A login that names no organization depends on the instance's default organization, so it cannot run beside other
    // stories.
    let (named, unnamed): (Vec<_>, Vec<_>) =
        Story::all().into_iter().partition(|story| story.login == StoryLogin::Named);
    for stories in unnamed.chunks(1).chain([&named[..]]) {
        let set_up = |story| Scene::set_up(&stage, story, &gate, "https://gate.example.com/jwt");
        let scenes: Vec<_> = stories.iter().map(set_up).collect();
        let tests: String = scenes.iter().map(|scene| format!("{}{}", scene.test("v1"), scene.test("v2"))).collect();
        stage.deploy(&[&tests]).ok();
        let state = stage.instances();
        for (story, scene) in stories.iter().zip(&scenes) {
            for version in ["v1", "v2"] {
                let result = &state[&scene.address(version)]["attributes"];
                let recorded = story.recorded(version);
                assert!(tells(result, recorded), "{}, {version}: {recorded}, {result}", story.title);
                assert_eq!(result["user_id"].as_str(), scene.linked_account.as_deref());
            }
        }
        assert!(!stage.read("terraform.tfstate").contains("@example.com"));
    }
}

/// `FIRST_STORY` and `LAST_STORY` pick some by their lines. `RECORD=1` writes what the person met into the recording.
#[test]
fn the_data_source_and_a_person_in_chromium_agree_on_each_story() {
    let Some(stage) = Stage::real() else { return };
    let Some(v2) = LoginPage::v2_for_browser() else { return };
    stage.act_as("viewer");
    let (browser, gate) = (Browser::start(), Gate::start(Front::default()));
    let wanted = setting("FIRST_STORY", 1)..=setting("LAST_STORY", u64::MAX);
    let mut disagreements = Vec::new();
    for page in [LoginPage::V1, v2] {
        let application = Application::on_page(&stage, &stage.world.url, &page);
        let teller = Teller { stage: &stage, browser: &browser, gate: &gate, application, page };
        let version = teller.page.name();
        for (number, story) in (1..).zip(Story::all()).filter(|(number, _)| wanted.contains(number)) {
            let mut told = teller.tell(number, &story);
            for _ in 0..3 {
                if told.outcome == RACE_IN_V2 && told.result["ok"] == true {
                    told = teller.tell(number, &story);
                }
            }
            let Told { result, outcome, journey } = told;
            if env::var_os("RECORD").is_some() {
                story.record(version, &outcome);
            } else if outcome != story.recorded(version) {
                disagreements.push(format!("{number} {}, {version}: not as recorded, {journey:?}", story.title));
            }
            if !tells(&result, &outcome) {
                let findings = format!("{} {}", result["problems"], result["warnings"]);
                disagreements.push(format!("{number} {}, {version}: {journey:?}\n  {findings}", story.title));
            }
        }
    }
    assert!(disagreements.is_empty(), "{}", disagreements.join("\n"));
}

struct Teller<'a> {
    stage: &'a Stage,
    browser: &'a Browser,
    gate: &'a Gate,
    application: Application,
    page: LoginPage,
}

struct Told {
    result: Value,
    /// The outcome of the login, in the words that the recording uses.
    outcome: String,
    journey: Journey,
}

impl Teller<'_> {
    fn tell(&self, number: u64, story: &Story) -> Told {
        let Self { stage, application, .. } = self;
        let version = self.page.name();
        // This proxy is in front of ZITADEL's callback, and adds the token as a gate would.
        let relay = Proxy::start(stage.world.port(), Front::default());
        let scene = Scene::set_up(stage, story, self.gate, &self.page.jwt_callback(&relay.server.url()));
        let token = scene.token.clone();
        relay.set(move |_| Fault::SetHeader("x-gate-token", token.clone()));

        stage.deploy(&[&scene.test(version)]).ok();
        let result = stage.state(&scene.address(version));

        self.browser.clear_cookies();
        let person = Person {
            email: format!("{}@example.com", scene.names.name),
            account: scene.login_name.clone().map(|name| (name, PASSWORD.into())),
            ..person(self.browser, stage, &format!("story-{number:02}-{version}"))
        };
        let login_url = application.login_url_for(scene.named_org.as_deref());
        let mut journey = person.log_in(&login_url, &scene.names.name, &application.callback_url());
        // A code is not enough: the person is in only if the application gets its tokens for it.
        if let Ending::Arrived(url) = &journey.ending {
            match (application.redeem(stage, url), result["user_id"].as_str()) {
                (Ok(account), Some(linked)) => assert_eq!(account["sub"], linked, "{}", story.title),
                (Ok(account), None) => assert!(account["sub"].is_string(), "{}: {account}", story.title),
                (Err(refusal), _) => journey.ending = Ending::Stuck(refusal),
            }
        }
        Told { result, outcome: outcome_of(&journey), journey }
    }
}

fn outcome_of(journey: &Journey) -> String {
    let mut stops: Vec<_> = journey.stops.iter().map(|stop| format!("{stop:?}").to_lowercase()).collect();
    match &journey.ending {
        Ending::Stuck(page) => return format!("fails: {}", sign_on(page)),
        Ending::SecondFactor => stops.push("second factor".into()),
        Ending::Arrived(_) if stops.is_empty() => stops.push("in".into()),
        Ending::Arrived(_) => {}
    }
    stops.join(", ")
}

/// Returns one of [`SIGNS`], or else the id of ZITADEL's error, or else the whole page.
fn sign_on(page: &str) -> &str {
    let known = SIGNS.iter().find(|(words, _)| page.contains(words)).map(|(_, sign)| *sign);
    let is_error_id = |word: &&str| {
        word.split_once('-')
            .is_some_and(|(start, end)| start.len() > 1 && start == start.to_uppercase() && end.len() == 5)
    };
    known.or(page.split([' ', '(', ')', '=']).find(is_error_id)).unwrap_or(page)
}
