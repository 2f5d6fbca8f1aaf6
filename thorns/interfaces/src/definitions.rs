//! The names that formulas may use: the coordinates, and the user's own definitions.

use std::collections::BTreeMap;

use cereus_framework::text::nearest;
use cereus_framework::{Expr, Formula, Located, Named, Result};

/// The names of the coordinates.
pub const COORDINATES: [&str; 4] = ["t", "x", "y", "z"];

/// The names that a formula may use, each with the expression that it stands for.
pub struct Definitions(BTreeMap<String, Expr>);

impl Definitions {
    /// Reads definitions that may use each other in any order, but not in a circle.
    pub fn new(entries: Option<&Named<Formula>>) -> Result<Definitions> {
        Definitions::beside(&[], entries)
    }

    /// Reads definitions that may use each other in any order, and also the predefined names in `more`.
    pub fn beside(more: &[(&str, Expr)], entries: Option<&Named<Formula>>) -> Result<Definitions> {
        let entries = entries.map_or(&[][..], |named| &named.0);
        let event = [Expr::time(), Expr::coordinate(0), Expr::coordinate(1), Expr::coordinate(2)];
        let mut known = Definitions(COORDINATES.map(str::to_owned).into_iter().zip(event).collect());
        known.0.extend(more.iter().map(|&(name, meaning)| (name.to_owned(), meaning)));
        for (name, _) in entries {
            known.check_name(name)?;
            // A stand-in, until the definitions that this one needs have been read.
            known.0.insert(name.to_string(), Expr::time());
        }
        let index: BTreeMap<&str, usize> = entries.iter().map(|(name, _)| name.as_str()).zip(0..).collect();
        let mut needs = vec![Vec::new(); entries.len()];
        for ((_, formula), needs) in entries.iter().zip(&mut needs) {
            formula.parse(|name| {
                needs.extend(index.get(name).copied());
                known.meaning(name)
            })?;
        }

        // A depth-first walk with a stack of its own, since a chain of definitions can be very long.
        let (mut entered, mut read) = (vec![false; entries.len()], vec![false; entries.len()]);
        for first in 0..entries.len() {
            let mut path = vec![first];
            while let Some(&n) = path.last().filter(|&&n| !read[n]) {
                entered[n] = true;
                match needs[n].pop() {
                    Some(next) if read[next] => {}
                    Some(next) if entered[next] => {
                        let circle = path.iter().skip_while(|&&step| step != next).chain([&next]);
                        let circle: Vec<&str> =
                            circle.map(|&step| &entries[step]).map(|(name, _)| name.as_str()).collect();
                        // Parsing the formula again finds the place of the name that closes the circle.
                        let (_, formula) = &entries[n];
                        formula.parse(|name| match name == circle[0] {
                            true => Err(format!("the definition of `{name}` is circular: {}", circle.join(" → "))),
                            false => known.meaning(name),
                        })?;
                    }
                    Some(next) => path.push(next),
                    None => {
                        let (name, formula) = &entries[n];
                        known.0.insert(name.to_string(), known.read(formula)?);
                        read[n] = true;
                        path.pop();
                    }
                }
            }
        }
        Ok(known)
    }

    /// A formula as an expression of t, x, y and z.
    pub fn read(&self, formula: &Formula) -> Result<Expr> {
        formula.parse(|name| self.meaning(name))
    }

    fn check_name(&self, name: &Located<String>) -> Result<()> {
        let is_word = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || c == '_');
        if !is_word {
            let error = name.error(format!("`{}` cannot be a name in a formula", **name));
            Err(error.with_help("a name has letters, digits and `_`; put quotes round a formula that holds a comma"))
        } else if self.0.contains_key(&**name) || name.eq_ignore_ascii_case("pi") || **name == "π" {
            Err(name.error(format!("`{}` has a meaning already, and cannot be defined", **name)))
        } else {
            Ok(())
        }
    }

    fn meaning(&self, name: &str) -> std::result::Result<Expr, String> {
        self.0.get(name).copied().ok_or_else(|| {
            let names = || self.0.keys().map(String::as_str);
            // Any single letter is one slip away from any other.
            match nearest(name, names().filter(|known| known.len() > 1 || known.eq_ignore_ascii_case(name))) {
                Some(best) => format!("unknown name `{name}`: did you mean `{best}`?"),
                None => {
                    format!("unknown name `{name}`: the names are {} and pi", names().collect::<Vec<_>>().join(", "))
                }
            }
        })
    }
}
