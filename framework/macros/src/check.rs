//! The rules of index notation. Whether a tensor has the indices that it is given is left to Rust's type checker.

use syn::{Error, Ident, Result};

use crate::syntax::{Index, Kind, Statement, Term};

/// The free and the summed indices of a product so far.
#[derive(Default)]
pub struct IndexUse {
    pub free: Vec<Index>,
    pub summed: Vec<Ident>,
}

impl IndexUse {
    /// Takes in the indices of one more factor of `term`, and returns those that this contracts.
    pub fn absorb(&mut self, indices: &[Index], term: &Term) -> Result<Vec<Ident>> {
        let before = self.summed.len();
        for (index, letter) in indices.iter().filter_map(|index| Some((index, index.letter()?))) {
            if self.summed.contains(letter) {
                return Err(error(term, format!("the index `{letter}` appears more than twice in this term")));
            }
            match self.free.iter().position(|other| other.label == index.label) {
                None => self.free.push(index.clone()),
                Some(n) if self.free[n].up == index.up => {
                    let position = if index.up { "an upper" } else { "a lower" };
                    let message = format!("`{letter}` is twice {position} index: a sum needs one upper and one lower");
                    return Err(error(term, message));
                }
                Some(n) => {
                    self.free.remove(n);
                    self.summed.push(letter.clone());
                }
            }
        }
        Ok(self.summed[before..].to_vec())
    }
}

fn error(term: &Term, message: String) -> Error {
    Error::new_spanned(&term.tokens, message)
}

fn show(indices: &[Index]) -> String {
    let one = |index: &Index| Some(format!("{}{}", if index.up { "^" } else { "" }, index.letter()?));
    format!("[{}]", indices.iter().filter_map(one).collect::<Vec<_>>().join(", "))
}

fn holds(indices: &[Index], wanted: &Index) -> bool {
    indices.iter().any(|index| index.label == wanted.label && index.up == wanted.up)
}

/// Checks that `term`, or each term of it if it is a sum, has the free indices `wanted`.
fn agree(term: &Term, wanted: &[Index], other: &str) -> Result<()> {
    if let Kind::Sum(terms) = &term.kind {
        return terms.iter().try_for_each(|(_, term)| agree(term, wanted, other));
    }
    let found = index_use(term)?.free;
    if found.len() == wanted.len() && found.iter().all(|index| holds(wanted, index)) {
        return Ok(());
    }
    Err(error(term, format!("this term has the free indices {}, but {other} {}", show(&found), show(wanted))))
}

fn scalar(term: &Term, role: &str) -> Result<()> {
    agree(term, &[], &format!("{role} must be a scalar, with"))
}

/// Checks a term, and gives its free indices and those summed at its top level.
pub fn index_use(term: &Term) -> Result<IndexUse> {
    let mut total = IndexUse::default();
    let mut absorb = |indices: &[Index]| total.absorb(indices, term).map(drop);
    match &term.kind {
        Kind::Number(_) => {}
        Kind::Tensor(_, indices) => absorb(indices)?,
        Kind::Sum(terms) => {
            let first = index_use(&terms[0].1)?.free;
            agree(term, &first, "the first term of the sum has")?;
            absorb(&first)?;
        }
        Kind::Product(factors) => {
            for (divides, factor) in factors {
                if *divides {
                    scalar(factor, "a divisor")?;
                }
                match &factor.kind {
                    Kind::Tensor(_, indices) => absorb(indices)?,
                    _ => absorb(&index_use(factor)?.free)?,
                }
            }
        }
        Kind::Power(base, exponent) => [base, exponent].iter().try_for_each(|part| scalar(part, "a power"))?,
        Kind::Derivative(indices, inner) => {
            if indices.iter().any(|index| index.up) {
                return Err(error(term, "a derivative takes lower indices: raise one with a metric".into()));
            }
            absorb(indices)?;
            absorb(&index_use(inner)?.free)?;
        }
        Kind::Symmetrised(pair, inner) => {
            let free = index_use(inner)?.free;
            if pair[0].up != pair[1].up || pair[0].label == pair[1].label || !pair.iter().all(|i| holds(&free, i)) {
                return Err(error(term, format!("`sym` needs two like indices out of {}", show(&free))));
            }
            absorb(&free)?;
        }
        Kind::Advection(_, inner) | Kind::Dissipation(inner) => absorb(&index_use(inner)?.free)?,
        Kind::Weno(index, args) => {
            if index.up || ![3, 5].contains(&args.len()) {
                let forms =
                    "write `weno[j](F[^j], U, speed[^j])`, and to keep a density D positive add `, D * V[^j], D`";
                return Err(error(term, forms.into()));
            }
            let along = Vec::from_iter(index.letter().map(|_| Index { up: true, ..index.clone() }));
            let own = index_use(&args[1])?.free;
            agree(&args[0], &[&own[..], &along].concat(), "the flux of that quantity has")?;
            args[2..].iter().take(2).try_for_each(|arg| agree(arg, &along, "a speed or a density's flux has"))?;
            args.get(4).map_or(Ok(()), |density| scalar(density, "a density"))?;
            absorb(std::slice::from_ref(index))?;
            absorb(&[own, along].concat())?;
        }
        Kind::Matrix(function, _, indices) => {
            let wanted = if function == "det" { 0 } else { 2 };
            if indices.len() != wanted || indices.iter().any(|index| !index.up) {
                let forms =
                    "write `det(g)`, `inverse(g)[^i, ^j]` or `adjugate(g)[^i, ^j]`, where g has two lower indices";
                return Err(error(term, forms.into()));
            }
            absorb(indices)?;
        }
        Kind::Call(_, args) => args.iter().try_for_each(|arg| scalar(arg, "the argument of a function"))?,
    }
    Ok(total)
}

pub fn statement(statement: &Statement) -> Result<()> {
    let Statement { target, indices, value, .. } = statement;
    for (n, index) in indices.iter().enumerate() {
        if index.letter().is_none() || indices[..n].iter().any(|earlier| earlier.label == index.label) {
            return Err(Error::new_spanned(target, "the indices on the left must be different letters"));
        }
    }
    // Zero is a tensor of any rank.
    if value.tokens.to_string().parse() == Ok(0.0) { Ok(()) } else { agree(value, indices, "the left side has") }
}

#[cfg(test)]
mod tests {
    fn error_message(source: &str) -> String {
        crate::expand_equations(&quote::format_ident!("framework").into(), source.parse().unwrap())
            .err()
            .map(|error| error.to_string())
            .unwrap_or_default()
    }

    #[test]
    fn sound_notation_passes() {
        assert_eq!(error_message("dt(A[i, j]) = 2*sym[i, j](A[k, i] * d[j](b[^k])) - A[i, j] * d[k](b[^k])/3;"), "");
        assert_eq!(error_message("let a = (u[i] * v[^i]) * (u[i] * v[^i]) + m[^k, k]^2 + v[^0];"), "");
    }

    #[test]
    fn each_mistake_is_named() {
        for (source, cause) in [
            ("a[i] = u[i] + u[j];", "free indices [j], but the left side has [i]"),
            ("a[i] = v[^i];", "free indices [^i]"),
            ("a = 2*(u[i] + w) * v[^i];", "the first term of the sum has [i]"),
            ("a = u[i] * u[i];", "twice a lower index"),
            ("a[i] = u[i] * v[^i] * u[i];", "more than twice"),
            ("a[i] = 1/u[i];", "a divisor must be a scalar"),
            ("a[i] = sqrt(u[i]);", "argument of a function"),
            ("a[^i] = d[^i](f);", "takes lower indices"),
            ("a[i, i] = f;", "different letters"),
            ("a[i, ^j] = sym[i, ^j](m[i, ^j]);", "two like indices"),
            ("a[i, j] = inverse(g)[i, j];", "inverse(g)[^i, ^j]"),
            ("a[i] = 1;", "free indices [], but the left side has [i]"),
            ("a[i] -= f;", "free indices [], but the left side has [i]"),
            ("a = self.mass;", "plain names"),
            ("a = u[3];", "0, 1 or 2"),
            ("a = weno[j](f * v[^j], f);", "weno[j](F[^j], U, speed[^j])"),
            ("a[i] = weno[j](f * v[^j], u[i], c[^j]);", "the flux of that quantity has [i, ^j]"),
            ("a = weno[j](f * v[^j], f, c);", "a speed or a density's flux has [^j]"),
        ] {
            assert!(error_message(source).contains(cause), "{source}: {}", error_message(source));
        }
    }
}
