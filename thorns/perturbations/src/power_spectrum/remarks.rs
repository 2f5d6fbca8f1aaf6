//! The lines of a header that do not name the columns.
//!
//! In prose a unit or a redshift may be that of something else, so nothing is guessed from it. Only a few fixed
//! statements are read. Any other mention is noted, and the parameters must then settle what it was about.

use super::convention::{Form, Length, Stated, is_same_redshift};
use super::labels::{Label, Role, as_redshift, pieces};
use super::text::number;

/// What a header may speak of without being understood.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Subject {
    Units,
    Form,
    Redshift,
}

/// What some remarks say.
#[derive(Default)]
pub(super) struct Remarks {
    pub stated: Stated,
    /// The redshifts that are stated, each once.
    pub redshifts: Vec<f64>,
    /// Each mention that is not understood, with its line.
    pub mentions: Vec<(Subject, usize)>,
}

impl Remarks {
    /// Takes in a line, in the spelling of [`normalised`](super::labels::normalised).
    pub fn read(&mut self, line: usize, text: &str) {
        let is_range_of_class = pattern!(r"^for k=\S+ to \S+ h/mpc,?$").is_match(text);
        if is_range_of_class {
            return;
        }
        let text = self.take_h(text);
        let text = self.take_redshift(&text);
        for clause in pieces(&text, |c| ",;".contains(c)) {
            if !self.take_convention(line, clause) {
                self.note_mentions(line, clause);
            }
        }
    }

    /// Reads `h = 0.7`, and gives the rest of the text.
    pub fn take_h(&mut self, text: &str) -> String {
        let statement = pattern!(r"(?:^|[\s,;(])h\s*[=:]\s*(\d*\.?\d+)");
        let h = statement.captures(text).and_then(|found| number(&found[1])).filter(|h| (0.1..2.0).contains(h));
        self.stated.h = self.stated.h.or(h);
        statement.replace_all(text, " ").into_owned()
    }

    /// Reads `at redshift z=0` or `scale factor a = 0.25`, or a line that starts with `redshift z=0` or `z=0`. It gives
    /// the rest of the text, or all of it if more numbers follow, or if the redshift may be that of something else.
    fn take_redshift(&mut self, text: &str) -> String {
        let statement =
            pattern!(r"(?:(\bat redshift z|^redshift z|^z)|\bscale factor a)\s*=\s*(-?\d*\.?\d+(?:e[-+]?\d+)?)(.*)");
        let goes_on = pattern!(r"^\W*((to|and|or)\W*)?\d|^[a-z]");
        let has_other_epoch = pattern!(r"sigma|normali[sz]|growth|scaled|start|initial|final").is_match(text);
        let found = statement.captures(text).filter(|found| !has_other_epoch && !goes_on.is_match(&found[3]));
        let Some(z) = found.and_then(|found| as_redshift(&found[2], found.get(1).is_some())) else {
            return text.to_owned();
        };
        if !self.redshifts.iter().any(|&known| is_same_redshift(known, z)) {
            self.redshifts.push(z);
        }
        statement.replace(text, " $3").into_owned()
    }

    /// Reads a clause that is `dimensionless`, or a label with a unit such as `k in h/kpc`. It says whether it has.
    fn take_convention(&mut self, line: usize, clause: &str) -> bool {
        if pattern!(r"^dimensionless(( matter)? power spectrum)?$").is_match(clause) {
            self.stated.form = Some(Form::Dimensionless);
            return true;
        }
        let label = Label(clause.to_owned());
        let length = label.unit().length();
        length.inspect(|&length| self.state_unit(line, label.role(), length)).is_some()
    }

    /// Notes the unit of k or of P. Two that differ are not understood, and nor is the unit of anything else.
    pub fn state_unit(&mut self, line: usize, role: Role, length: Length) {
        let agrees = match role {
            Role::Wavenumber => self.stated.k.replace(length).is_none_or(|known| known == length),
            Role::Power => self.stated.power.replace(length).is_none_or(|known| known == length),
            Role::Redshift | Role::Other => false,
        };
        if !agrees {
            self.mentions.push((Subject::Units, line));
        }
    }

    /// Notes what some words that are not understood speak of.
    fn note_mentions(&mut self, line: usize, words: &str) {
        let of_units = pattern!(r"[kmg]pc|parsec|\bunits?\b|\bh\b");
        let of_redshift = pattern!(r"redshift|scale[ _]factor|(^|[^a-z])z(start|init?)?([^a-z]|$)|\ba\s*=|\btoday\b");
        let subjects = [
            (Subject::Units, of_units.is_match(words)),
            (Subject::Form, speaks_of_the_form(words)),
            (Subject::Redshift, of_redshift.is_match(words)),
        ];
        self.mentions
            .extend(subjects.into_iter().filter_map(|(subject, is_there)| is_there.then_some((subject, line))));
    }
}

/// Whether some words may say that the numbers are a multiple of P.
pub(super) fn speaks_of_the_form(words: &str) -> bool {
    pattern!(r"dimensionless|delta_?\^?2|\bk\^?3|(^|[^a-z])pi([^a-z]|$)").is_match(words)
}
