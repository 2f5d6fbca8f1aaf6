//! The names that a line of a header gives to the columns.

use super::convention::{AGREEMENT, Length, Logarithm};
use super::text::number;

/// A line without its comment mark, in lower case, and with one spelling for Unicode, TeX and plain text.
pub(super) fn normalised(line: &str) -> String {
    const SPELLINGS: [(&str, &str); 19] = [
        ("⁻¹", "^-1"),
        ("⁻³", "^-3"),
        ("⁻^", "^-"),
        ("²", "^2"),
        ("³", "^3"),
        ("₁₀", "10"),
        ("**", "^"),
        ("−", "-"),
        ("–", "-"),
        ("·", "*"),
        ("×", "*"),
        ("\u{a0}", " "),
        ("δ", "delta"),
        ("∆", "delta"),
        ("π", "pi"),
        ("ξ", "xi"),
        ("σ", "sigma"),
        ("ζ", "zeta"),
        ("ℓ", "l"),
    ];
    let line = SPELLINGS.iter().fold(line.to_lowercase(), |line, (from, to)| line.replace(from, to));
    let line = pattern!(r"\\[,;! ]|~").replace_all(&line, " ");
    let line = pattern!(r#"\\(mathrm|rm|text|left|right)\b|[\\${}"\x{feff}]|^[\s#%!/*]+"#).replace_all(&line, "");
    line.trim().to_owned()
}

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Role {
    Wavenumber,
    Power,
    Redshift,
    Other,
}

/// What a label says of its column's unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Unit {
    Unstated,
    Known(Length),
    /// The label has more than a power of one length and of h.
    Unknown,
}

impl Unit {
    pub fn length(self) -> Option<Length> {
        if let Unit::Known(length) = self { Some(length) } else { None }
    }
}

/// The redshift that a number gives. The number is a scale factor unless it `is_redshift`.
pub(super) fn as_redshift(text: &str, is_redshift: bool) -> Option<f64> {
    let value = number(text)?;
    Some(if is_redshift { value } else { 1.0 / value - 1.0 }).filter(|z| z.is_finite() && z + 1.0 > AGREEMENT)
}

/// The name of a column, with its unit and remarks.
#[derive(Clone, Debug, Default)]
pub(super) struct Label(pub String);

impl Label {
    /// The label without the logarithm and the adjectives before it.
    pub fn name(&self) -> &str {
        let before = pattern!(concat!(
            r"^((log_?10|log|lg|ln)[\s_(\[]*)?",
            r"((non[- ]?linear|linear|lin|matter|total|comoving|dimensionless|primordial|mean)[\s_]+)*"
        ));
        &self.0[before.find(&self.0).map_or(0, |found| found.end())..]
    }

    pub fn role(&self) -> Role {
        let name = self.name();
        let power = pattern!(concat!(
            r"^(p(k|ofk|ow|ower|s)?(lin|linear|nl|nonlin|m|mm|cb|tot|zeta|phi)?|(power)?spectrum)([^a-z]|$)",
            r"|^z\s*=?\s*\d"
        ));
        let beside_power = pattern!(r"[^a-z](err|error|std|imag|shot|noise|ratio)([^a-z]|$)|/\s*p([^a-z]|k|$)");
        let k = pattern!(r"^(kh?(mean|avg|eff|cen[a-z]*|bins?|mid|vals?|s)?|wave[_ ]?(number|vector)s?)([^a-z\d^]|$)");
        let beside_k = pattern!(r"^k_?(min|max|lo|hi|piv|err)|^k\w*\s*=\s*[\d.]+($|[^\d.p ]| +[^p])");
        if (power.is_match(name) || self.is_dimensionless() || self.is_product()) && !beside_power.is_match(name) {
            Role::Power
        } else if k.is_match(name) && !beside_k.is_match(name) {
            Role::Wavenumber
        } else if ["z", "redshift"].contains(&name) {
            Role::Redshift
        } else {
            Role::Other
        }
    }

    /// Whether the label names k³P/2π². That is 4πk³P where P is smaller by (2π)³.
    pub fn is_dimensionless(&self) -> bool {
        let square = pattern!(r"^(delta|del|d)(_?[a-z]+)?(\(k\))?(\^?_?2|_?sq)").is_match(self.name());
        let said = self.0.contains("dimensionless") && self.name().starts_with('p');
        square || said || pattern!(r"k\^?3").is_match(&self.0) && pattern!(r"pi\^?2|4[ *]*pi").is_match(&self.0)
    }

    /// Whether the label names P times some power of k.
    pub fn is_product(&self) -> bool {
        pattern!(r"^k(\^?[\d.]+[ *]*| *\* *)?p(k|[^a-z]|$)|^p(k|\(k\))? *\* *k").is_match(self.name())
    }

    pub fn is_nonlinear(&self) -> bool {
        pattern!(r"nl([^a-z]|$)|non[-_ ]?lin|halofit|hmcode").is_match(&self.0)
    }

    /// The logarithm that the column holds, or `None` if its base is not stated.
    pub fn logarithm(&self) -> Option<Logarithm> {
        match pattern!(r"^(log_?10|log|lg|ln)").find(&self.0).map(|found| found.as_str()) {
            None => Some(Logarithm::None),
            Some("log") => None,
            Some("ln") => Some(Logarithm::Natural),
            Some(_) => Some(Logarithm::Decimal),
        }
    }

    /// People write the powers in a unit in many ways, and often wrongly, so only its length and its h count.
    pub fn unit(&self) -> Unit {
        let asides = pattern!(r"\([kza]\b[^)]*\)|\bh\s*=\s*[\d.]+|[\[(](non-?)?linear[\])]");
        let text = asides.replace_all(self.name(), " ");
        let words = pattern!(r"[^a-z\d]+").replace_all(&text, " ");
        let with_unit = pattern!(concat!(
            r"^([a-z]+)(?: (?:lin|linear|nl|nonlin|nonlinear|m|cb|tot|mean|spectrum|number|z\d+(?: \d+)?))* ",
            r"((?:(?:h|1|3|per|inv|inverse|over|in|units?|of) ?)*([kmg])pc(?: ?(?:h|1|3|over))*)$"
        ));
        match with_unit.captures(words.trim()) {
            Some(found) => Unit::Known(Length::new(&found[3], &found[1] == "kh" || found[2].contains('h'))),
            // CAMB calls the wavenumber k/h, and CosmoSIS k_h.
            None if ["k h", "kh"].contains(&words.trim()) => Unit::Known(Length::USUAL),
            None if pattern!(r"[kmg]pc|[\[(/]|\bin\b").is_match(&text) => Unit::Unknown,
            None => Unit::Unstated,
        }
    }

    /// The redshift in a label such as `P(k,z=1)`, `Pk_z0.5` or `P(a=1)`.
    pub fn redshift(&self) -> Option<f64> {
        let statement = pattern!(r"(?:^|[^a-z])(?:(z)\s*=?|a\s*=)\s*(\d*\.?\d+(?:e[-+]?\d+)?)($|[^\dp.,_]|[,_]\D)");
        let found = statement.captures(&self.0)?;
        as_redshift(&found[2], found.get(1).is_some())
    }
}

/// The pieces of a line between those separators that are outside all brackets.
pub(super) fn pieces(line: &str, is_separator: impl Fn(char) -> bool) -> Vec<&str> {
    let mut depth = 0_usize;
    let splits = move |c: char| {
        depth = (depth + usize::from("([".contains(c))).saturating_sub(usize::from(")]".contains(c)));
        depth == 0 && is_separator(c)
    };
    line.split(splits).map(str::trim).collect()
}

/// Whether a word goes on with the label before it.
fn continues(label: &Label, word: &str) -> bool {
    let tail = pattern!(r"^([\[(/*^=:]|h$|h[\^/*-]|1/|h?[mkg]pc|\d*pi\b|(in|units?|spectrum|number|dimensionless)$)");
    let is_open = pattern!(r"([=/*^:]|\b(in|units of|k\^?3|4 ?pi))$|^(log_?10|log|lg|ln)$").is_match(&label.0);
    let role = Label(word.into()).role();
    let is_adjective = Label(format!("{} x", label.0)).name() == "x" && role != Role::Other;
    let is_symbol = pattern!(r"(number|spectrum)$").is_match(&label.0) && role == label.role();
    tail.is_match(word) || is_open || is_adjective || is_symbol || word == "of" && label.0.ends_with("units")
}

/// The labels among the words of a line, and the words that follow them as a remark.
fn among_words(line: &str) -> (Vec<Label>, String) {
    let mut labels: Vec<Label> = Vec::new();
    let words = pieces(line, |c| c.is_whitespace() || ",;|".contains(c));
    for (n, &word) in words.iter().enumerate().filter(|(_, word)| !["", "and"].contains(word)) {
        match labels.last_mut() {
            Some(label) if continues(label, word) => label.0 += &format!(" {word}"),
            _ if pattern!(r"^(for|at|with|from|where|of|as|to|the|is|are|vs\.?|versus|against)$").is_match(word) => {
                return (labels, words[n..].join(" "));
            }
            _ => labels.push(Label(word.into())),
        }
    }
    (labels, String::new())
}

/// The labels that follow numbers, as in `1:k`, `[0] k` and `column 1: k`, each after its number.
pub(super) fn numbered(line: &str) -> Vec<(usize, Label)> {
    let mark = pattern!(r"(?:^|[\s,;])(?:col(?:umn)?\.?\s*(\d+)\s*[:=-]?|(\d+)\s*:|\[(\d+)\][-:]?|\(?(\d+)[.)]\s)");
    let marks: Vec<_> = mark.captures_iter(line).filter_map(|found| Some((found.get(0)?, found))).collect();
    let label = |n: usize| {
        let (mark, groups) = &marks[n];
        let number = groups.iter().skip(1).flatten().next()?.as_str().parse().ok()?;
        let end = marks.get(n + 1).map_or(line.len(), |(next, _)| next.start());
        Some((number, Label(line[mark.end()..end].trim_matches([' ', '\t', ',', ';']).into())))
    };
    let starts_line = marks.first().is_some_and(|(first, _)| first.start() == 0);
    if starts_line { (0..marks.len()).filter_map(label).collect() } else { Vec::new() }
}

/// The labels that a line would give to a table of so many columns, and a remark that follows them.
pub(super) fn unnumbered(line: &str, columns: usize) -> (Vec<Label>, String) {
    let names_both = |cell: &&str| {
        let roles: Vec<Role> =
            pieces(cell, char::is_whitespace).iter().map(|word| Label((*word).into()).role()).collect();
        roles.first() == Some(&Role::Wavenumber) && roles.contains(&Role::Power)
    };
    for separators in [",;|", "\t"] {
        let cells = pieces(line.trim_end_matches([',', ';']), |c| separators.contains(c));
        if cells.len() == columns && !cells.iter().any(names_both) {
            return (cells.into_iter().map(|cell| Label(cell.into())).collect(), String::new());
        }
    }
    among_words(line)
}
