//! Labels and numbers for plots and for the page.

use maud::{Markup, html};

/// The size of a subscript or an exponent, relative to the rest.
const SMALLER: f64 = 0.75;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Level {
    Raised,
    Base,
    Lowered,
}

impl Level {
    /// How far text is below the baseline, in units of the font's size.
    fn offset(self) -> f64 {
        match self {
            Level::Raised => -0.4,
            Level::Base => 0.0,
            Level::Lowered => 0.25,
        }
    }

    fn scale(self) -> f64 {
        if self == Level::Base { 1.0 } else { SMALLER }
    }
}

/// A line of text with subscripts and exponents.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Label(Vec<(Level, String)>);

impl From<&str> for Label {
    fn from(text: &str) -> Label {
        Label(vec![(Level::Base, text.to_owned())])
    }
}

impl Label {
    /// A variable's declared label, in which an underscore begins a subscript of letters and digits.
    pub fn symbol(label: &str) -> Label {
        let mut pieces = label.split('_');
        let mut parts = vec![(Level::Base, pieces.next().unwrap_or_default().to_owned())];
        for piece in pieces {
            let (subscript, rest) = piece.split_at(piece.find(|c: char| !c.is_alphanumeric()).unwrap_or(piece.len()));
            parts.extend([(Level::Lowered, subscript.to_owned()), (Level::Base, rest.to_owned())]);
        }
        Label(parts)
    }

    /// A power of ten after some text.
    pub fn power(before: &str, exponent: i32) -> Label {
        Label(vec![(Level::Base, format!("{before}10")), (Level::Raised, minus(&exponent.to_string()))])
    }

    /// This label with text on either side.
    pub fn between(mut self, before: &str, after: &str) -> Label {
        self.0.insert(0, (Level::Base, before.to_owned()));
        self.0.push((Level::Base, after.to_owned()));
        self
    }

    fn parts(&self) -> impl Iterator<Item = &(Level, String)> {
        self.0.iter().filter(|(_, text)| !text.is_empty())
    }

    /// About how wide it is, in units of the font's size.
    pub fn width(&self) -> f64 {
        let letter = |c: char| match c {
            ' ' | '.' | '|' | 'i' | 'l' | 'r' | 't' => 0.3,
            'm' | 'w' | 'A'..='Z' | 'Ω' => 0.8,
            _ => 0.56,
        };
        self.parts().map(|(level, text)| level.scale() * text.chars().map(letter).sum::<f64>()).sum()
    }

    /// The content of an SVG `text` element whose font has this size.
    pub fn svg(&self, size: f64) -> Markup {
        // Firefox knows no `baseline-shift`, so each part moves from where the last one stood.
        let mut baseline = 0.0;
        html! {
            @for (level, text) in self.parts() {
                @let dy = level.offset() * size - std::mem::replace(&mut baseline, level.offset() * size);
                @if *level == Level::Base && dy == 0.0 {
                    (text)
                } @else {
                    tspan dy=(format!("{dy:.1}")) font-size=(format!("{:.1}", level.scale() * size)) { (text) }
                }
            }
        }
    }
}

/// A number's text with true minus signs.
pub(super) fn minus(number: &str) -> String {
    number.replace('-', "−")
}

/// A number to so many significant digits, without zeros at the end.
pub(super) fn number(value: f64, digits: usize) -> String {
    let rounded = format!("{value:.*e}", digits.saturating_sub(1)).parse().unwrap_or(value);
    // Written in full, 13660.7 to four digits would end in a zero that is not there.
    let rounded = if (10f64.powi(digits as i32)..1e6).contains(&value.abs()) { value.round() } else { rounded };
    let plain = rounded == 0.0 || (1e-3..1e6).contains(&rounded.abs());
    minus(&if plain { format!("{}", rounded + 0.0) } else { format!("{rounded:e}") })
}

/// Each value after some text, with as many digits as it takes to tell them apart.
pub(super) fn distinct(before: &str, values: &[f64]) -> Vec<String> {
    let written = |digits| values.iter().map(|&value| format!("{before}{}", number(value, digits))).collect::<Vec<_>>();
    (4..17).map(written).find(|all| all.windows(2).all(|pair| pair[0] != pair[1])).unwrap_or_else(|| written(17))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subscript_ends_with_its_word() {
        let parts: Vec<_> = Label::symbol("δD_L/D_L").parts().cloned().collect();
        let expected = [(Level::Base, "δD"), (Level::Lowered, "L"), (Level::Base, "/D"), (Level::Lowered, "L")];
        assert_eq!(parts, expected.map(|(level, text)| (level, text.to_owned())));
    }

    #[test]
    fn close_times_get_more_digits() {
        assert_eq!(distinct("t = ", &[1.0, 1.234_567, 13660.7]), ["t = 1", "t = 1.235", "t = 13661"]);
        assert_eq!(distinct("t = ", &[1000.0, 1000.001]), ["t = 1000", "t = 1000.001"]);
    }
}
