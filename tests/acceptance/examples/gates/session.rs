//! The settings of oauth2-proxy's session, which both examples share. `in_browser` tries them with the real program.

use super::example;

#[test]
fn the_session_ends_before_a_token_of_five_minutes_and_needs_no_refresh_token() {
    for name in ["own-host", "relay"] {
        let configuration = example(&format!("{name}/oauth2-proxy.cfg"), &[]);
        let setting = |wanted: &str| {
            let mut settings = configuration.lines().filter_map(|line| line.split_once('='));
            settings.find(|(key, _)| key.trim() == wanted).map(|(_, value)| value.trim_matches([' ', '"']))
        };
        let minutes: u32 = setting("cookie_expire").unwrap().strip_suffix('m').unwrap().parse().unwrap();
        assert!(minutes < 5, "{name}");
        assert_eq!(setting("cookie_refresh"), None, "{name}");
        assert_eq!(setting("cookie_csrf_per_request"), Some("true"), "{name}");
    }
}
