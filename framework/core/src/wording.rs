//! Names and numbers as messages give them.

/// The known name that `name` is most likely a slip for, if any is close.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let distance = |other: &str| {
        let other = other.to_lowercase();
        let edits = strsim::damerau_levenshtein(&name, &other);
        let shortened = name.len().min(other.len()) >= 3 && (other.starts_with(&name) || name.starts_with(&other));
        // Of names that are equally near, the one that begins alike for longest.
        let alike = name.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
        (shortened || edits <= 1 + name.len() / 3).then_some((edits, std::cmp::Reverse(alike)))
    };
    known.into_iter().filter_map(|other| Some((distance(other)?, other))).min().map(|(_, other)| other)
}

/// "`a`, `b` or `c`", with the given last word.
pub(crate) fn listing<T: AsRef<str>>(names: &[T], last_word: &str) -> String {
    let quoted: Vec<String> = names.iter().map(|name| format!("`{}`", name.as_ref())).collect();
    match quoted.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} {last_word} {last}", rest.join(", ")),
        _ => quoted.concat(),
    }
}

/// Joins the lines of a doc comment into one.
pub(crate) fn tidy(help: &str) -> String {
    help.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A number to so many significant digits, with no zeros after the last that counts.
pub fn rounded(value: f64, digits: usize) -> String {
    let value: f64 = format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value);
    if value == 0.0 || (1e-5..1e15).contains(&value.abs()) { value.to_string() } else { format!("{value:e}") }
}

/// A size in decimal units, to three digits or so.
pub fn format_bytes(bytes: u64) -> String {
    let units = ["B", "kB", "MB", "GB", "TB", "PB", "EB"];
    let power = bytes.max(1).ilog10() as usize / 3;
    let value = bytes as f64 / 1000_f64.powi(power as i32);
    format!("{value:.*} {}", usize::from(power > 0 && value < 100.0), units[power])
}
