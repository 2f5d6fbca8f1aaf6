//! Names and numbers as messages give them.

use std::collections::BTreeSet;

/// The Greek letters whose names are too long to be taken for symbols by their length alone.
const GREEK: [&str; 14] = [
    "alpha", "beta", "gamma", "delta", "epsilon", "zeta", "theta", "iota", "kappa", "lambda", "omicron", "sigma",
    "upsilon", "omega",
];

/// The known name that `name` is most likely a slip for, if any is close.
///
/// Another symbol, subscript or number makes another quantity, and is no slip: `omega_k` is not near `omega_m`.
pub fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name = name.to_lowercase();
    let distance = |other: &str| {
        let other = other.to_lowercase();
        let [typed, meant] = [&name, &other].map(|it| it.split(['_', '-', ' ']).collect::<Vec<_>>());
        let is_near = typed.concat() == meant.concat()
            || name.len() >= 3 && other.starts_with(&name)
            || typed.len() == meant.len() && typed.iter().zip(&meant).all(|(typed, meant)| is_slip(typed, meant));
        // Of names that are equally near, the one that begins alike for longest.
        let alike = name.chars().zip(other.chars()).take_while(|(a, b)| a == b).count();
        is_near.then(|| (strsim::damerau_levenshtein(&name, &other), std::cmp::Reverse(alike)))
    };
    known.into_iter().filter_map(|other| Some((distance(other)?, other))).min().map(|(_, other)| other)
}

/// Whether one word of a name may have been typed for another.
fn is_slip(typed: &str, meant: &str) -> bool {
    let digits = |word: &str| word.matches(char::is_numeric).collect::<String>();
    let letters = |word: &str| word.chars().collect::<BTreeSet<char>>();
    let is_symbol =
        |word: &str| word.len() <= 3 || GREEK.iter().any(|it| word.starts_with(it) && word.len() <= it.len() + 1);
    let edits = strsim::damerau_levenshtein(typed, meant);
    let has_another_letter = strsim::hamming(typed, meant) == Ok(1) || letters(typed) != letters(meant);
    let is_swapped_or_doubled = edits <= 1 && !has_another_letter;
    let is_shortened = typed.len().min(meant.len()) >= 3 && (meant.starts_with(typed) || typed.starts_with(meant));
    let is_misspelt = !is_symbol(typed) && meant.len() > 3 && edits <= 1 + typed.len() / 3;
    digits(typed) == digits(meant) && (is_swapped_or_doubled || is_shortened || is_misspelt)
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

#[cfg(test)]
mod tests {
    use super::nearest;

    #[test]
    fn a_slip_is_near_and_another_quantity_is_not() {
        let slips = "omgea_m omega_m, omegam omega_m, roh rho, muu mu, ordr order, start_redshfit start_redshift";
        let others = "omega_k omega_m, omega_lambda omega_m, omega_m_h2 omega_m, omegak omega_m, gxy gxx, psi phi, \
                      zeta beta, betay betax, mass_2 mass_1, sigma12 sigma8, initial_redshift end_redshift, n_s a_s";
        for (pairs, is_near) in [(slips, true), (others, false)] {
            for (typed, known) in pairs.split(", ").filter_map(|pair| pair.split_once(' ')) {
                assert_eq!(nearest(typed, [known]).is_some(), is_near, "{typed} for {known}");
            }
        }
    }
}
