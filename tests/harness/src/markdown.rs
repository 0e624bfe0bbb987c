//! Reading the docs, so that tests run what they say.

/// The ids that the docs use.
pub const IDP_ID: &str = "284720374910238467";
pub const ORG_ID: &str = "284719826453817345";
pub const USER_ID: &str = "284721093847561923";

/// Returns the fenced blocks of one language, in order. A block in a list loses the list's indentation.
pub fn code_blocks(markdown: &str, language: &str) -> Vec<String> {
    let fenced = markdown.split("```").skip(1).step_by(2);
    let blocks = fenced.filter_map(|block| block.strip_prefix(language)?.strip_prefix('\n')?.rsplit_once('\n'));
    let unindent = |(code, indent): (&str, &str)| {
        code.lines().map(|line| format!("{}\n", line.strip_prefix(indent).unwrap_or(line))).collect()
    };
    blocks.map(unindent).collect()
}

/// Returns the text below the second-level heading `title` in the file at `path`.
pub fn section(path: &str, title: &str) -> String {
    let page = std::fs::read_to_string(path).unwrap();
    let mut sections = page.split("\n## ");
    sections.find_map(|section| section.strip_prefix(title)).unwrap_or_else(|| panic!("{path} lacks {title:?}")).into()
}

/// Returns the code blocks of one language in `docs/guides/GUIDE.md`.
pub fn guide_blocks(guide: &str, language: &str) -> Vec<String> {
    code_blocks(&std::fs::read_to_string(format!("docs/guides/{guide}.md")).unwrap(), language)
}
