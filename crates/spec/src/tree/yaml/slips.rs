//! The usual reasons why typed or pasted text is not YAML, which the parser's own words hide.

/// The line to blame and the cause, if a usual slip explains a syntax error at `line`.
pub(super) fn explain(text: &str, line: usize) -> Option<(usize, String)> {
    let lines = || (1..).zip(text.lines());
    // The parser may notice a line or two late.
    let near = || lines().take(line).skip(line.saturating_sub(3));
    let tab = || {
        let is_tabbed = |written: &str| written.trim_start_matches(' ').starts_with('\t');
        let (line, _) = near().filter(|(_, written)| is_tabbed(written)).last()?;
        Some((line, "YAML is indented with spaces, not tabs".to_owned()))
    };
    let no_break_space = || {
        let (line, _) = lines().find(|(_, written)| uncommented(written).contains('\u{a0}'))?;
        let cause = "not valid YAML; this line has a no-break space, where YAML needs a plain one";
        Some((line, cause.to_owned()))
    };
    let tight_colon = || {
        near().find_map(|(line, written)| {
            let (key, value) = written.trim().split_once(':')?;
            let is_key = key.chars().all(|c| c.is_alphanumeric() || "._-".contains(c));
            (is_key && value.starts_with(|c: char| !c.is_whitespace()))
                .then(|| (line, space_after_colon(key)))
        })
    };
    let fence = || {
        let (line, _) = lines().take(line).find(|(_, written)| written.starts_with("```"))?;
        Some((line, "this line is Markdown's, not YAML's; remove it".to_owned()))
    };
    fence().or_else(tab).or_else(no_break_space).or_else(tight_colon)
}

fn uncommented(line: &str) -> &str {
    line.split('#').next().unwrap_or(line)
}

/// Inside braces, YAML takes `delay:5ms` for one key, and `alpha: 0,8` for two.
pub(super) fn explain_bare_key(key: &str, follows_number: bool) -> Option<String> {
    if follows_number && key.starts_with(|c: char| c.is_ascii_digit()) {
        let advice = "write decimals with a point, and thousands with nothing";
        return Some(format!("the comma before `{key}` ends a value; {advice}"));
    }
    key.split_once(':').map(|(key, _)| space_after_colon(key))
}

fn space_after_colon(key: &str) -> String {
    format!("YAML needs a space after the colon of `{key}:`")
}
