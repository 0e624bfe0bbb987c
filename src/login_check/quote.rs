/// Text from a token or a key set, short enough for a sentence.
pub fn quote(text: &str) -> String {
    format!("{:?}", text.chars().take(250).collect::<String>())
}
