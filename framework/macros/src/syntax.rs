//! The grammar of the equation language.

use proc_macro2::{Span, TokenStream, TokenTree};
use syn::parse::{Parse, ParseStream};
use syn::punctuated::Punctuated;
use syn::{Error, Ident, Lit, LitInt, Path, Result, Token, bracketed, parenthesized, token};

/// `i`, `^i`, or a fixed axis such as `0`.
#[derive(Clone)]
pub struct Index {
    pub up: bool,
    pub label: Label,
}

#[derive(Clone, PartialEq)]
pub enum Label {
    Letter(Ident),
    Axis(usize),
}

/// A term, with its tokens so that an error can point at all of it.
pub struct Term {
    pub kind: Kind,
    pub tokens: TokenStream,
}

pub enum Kind {
    Number(f64),
    /// `name` or `name[i, ^j]`: a local, a variable or a Rust value.
    Tensor(Path, Vec<Index>),
    /// Terms, each with whether it is subtracted.
    Sum(Vec<(bool, Term)>),
    /// Factors, each with whether it divides.
    Product(Vec<(bool, Term)>),
    Power(Box<Term>, Box<Term>),
    /// `d[i](f)` or `d[i, j](f)`.
    Derivative(Vec<Index>, Box<Term>),
    /// `sym[i, j](f)`.
    Symmetrised(Vec<Index>, Box<Term>),
    /// `advect(v, f)`.
    Advection(Path, Box<Term>),
    /// `dissipation(f)`.
    Dissipation(Box<Term>),
    /// `weno[j](flux, quantity, speed)`, perhaps with a carrier's flux and density after those.
    Weno(Index, Vec<Term>),
    /// `det(m)`, `inverse(m)[^i, ^j]` or `adjugate(m)[^i, ^j]`.
    Matrix(Ident, Path, Vec<Index>),
    /// Any other function, of scalars.
    Call(Path, Vec<Term>),
}

#[derive(Clone, Copy, PartialEq)]
pub enum Effect {
    /// `let name[i] = …`
    Local,
    /// `name[i] = …` or `dt(name[i]) = …`
    Assign { rate: bool },
    /// An assignment with `+=`, or with `-=` and the value negated.
    Add { rate: bool },
}

pub struct Statement {
    pub effect: Effect,
    pub target: Path,
    pub indices: Vec<Index>,
    pub value: Term,
}

pub struct Block(pub Vec<Statement>);

impl Parse for Index {
    fn parse(input: ParseStream) -> Result<Index> {
        let up = input.parse::<Option<Token![^]>>()?.is_some();
        if !input.peek(LitInt) {
            return Ok(Index { up, label: Label::Letter(input.parse()?) });
        }
        let literal: LitInt = input.parse()?;
        match literal.base10_parse()? {
            axis @ 0..3 => Ok(Index { up, label: Label::Axis(axis) }),
            _ => Err(Error::new(literal.span(), "a fixed index is 0, 1 or 2, for x, y or z")),
        }
    }
}

impl Index {
    pub fn letter(&self) -> Option<&Ident> {
        match &self.label {
            Label::Letter(letter) => Some(letter),
            Label::Axis(_) => None,
        }
    }
}

/// The indices in square brackets, if any follow.
pub fn indices(input: ParseStream) -> Result<Vec<Index>> {
    if !input.peek(token::Bracket) {
        return Ok(Vec::new());
    }
    let inside;
    bracketed!(inside in input);
    Ok(Punctuated::<Index, Token![,]>::parse_terminated(&inside)?.into_iter().collect())
}

impl Parse for Block {
    fn parse(input: ParseStream) -> Result<Block> {
        let mut statements = Vec::new();
        while !input.is_empty() {
            statements.push(statement(input)?);
        }
        Ok(Block(statements))
    }
}

fn statement(input: ParseStream) -> Result<Statement> {
    let local = input.parse::<Option<Token![let]>>()?.is_some();
    let mut target = if local { input.parse::<Ident>()?.into() } else { Path::parse_mod_style(input)? };
    let rate = !local && target.is_ident("dt") && input.peek(token::Paren);
    let indices = if rate {
        let inside;
        parenthesized!(inside in input);
        target = Path::parse_mod_style(&inside)?;
        indices(&inside)?
    } else {
        indices(input)?
    };
    let subtracts = !local && input.parse::<Option<Token![-=]>>()?.is_some();
    let effect = if subtracts || !local && input.parse::<Option<Token![+=]>>()?.is_some() {
        Effect::Add { rate }
    } else {
        input.parse::<Token![=]>()?;
        if local { Effect::Local } else { Effect::Assign { rate } }
    };
    let mut value: Term = input.parse()?;
    if subtracts {
        value = Term { tokens: value.tokens.clone(), kind: Kind::Sum(vec![(true, value)]) };
    }
    input.parse::<Token![;]>()?;
    Ok(Statement { effect, target, indices, value })
}

/// Parses with `rule`, and keeps the tokens that it took.
fn term(input: ParseStream, rule: fn(ParseStream) -> Result<Kind>) -> Result<Term> {
    let mut cursor = input.cursor();
    let kind = rule(input)?;
    let mut tokens: Vec<TokenTree> = Vec::new();
    while let Some((token, next)) = cursor.token_tree().filter(|_| cursor != input.cursor()) {
        tokens.push(token);
        cursor = next;
    }
    Ok(Term { kind, tokens: tokens.into_iter().collect() })
}

impl Parse for Term {
    fn parse(input: ParseStream) -> Result<Term> {
        term(input, sum)
    }
}

fn sum(input: ParseStream) -> Result<Kind> {
    let mut terms = Vec::new();
    loop {
        let negative = input.parse::<Option<Token![-]>>()?.is_some();
        if !negative && input.parse::<Option<Token![+]>>()?.is_none() && !terms.is_empty() {
            return Ok(Kind::Sum(terms));
        }
        terms.push((negative, term(input, product)?));
    }
}

fn product(input: ParseStream) -> Result<Kind> {
    let mut factors = vec![(false, term(input, power)?)];
    loop {
        let divides = input.parse::<Option<Token![/]>>()?.is_some();
        if !divides && input.parse::<Option<Token![*]>>()?.is_none() {
            return Ok(Kind::Product(factors));
        }
        factors.push((divides, term(input, power)?));
    }
}

fn power(input: ParseStream) -> Result<Kind> {
    if input.parse::<Option<Token![-]>>()?.is_some() {
        return Ok(Kind::Sum(vec![(true, term(input, power)?)]));
    }
    let base = term(input, atom)?;
    Ok(match input.parse::<Option<Token![^]>>()? {
        Some(_) => Kind::Power(Box::new(base), Box::new(term(input, power)?)),
        None => base.kind,
    })
}

fn atom(input: ParseStream) -> Result<Kind> {
    let inside;
    if input.peek(token::Paren) {
        parenthesized!(inside in input);
        return sum(&inside);
    }
    if input.peek(Lit) {
        return match input.parse()? {
            Lit::Int(number) => Ok(Kind::Number(number.base10_parse()?)),
            Lit::Float(number) => Ok(Kind::Number(number.base10_parse()?)),
            other => Err(Error::new(other.span(), "expected a number")),
        };
    }
    let span = input.span();
    let path = Path::parse_mod_style(input)?;
    if input.peek(Token![.]) {
        return Err(input.error("equations take plain names: first write `let name = self.name;` outside them"));
    }
    let given = indices(input)?;
    if !input.peek(token::Paren) {
        return Ok(Kind::Tensor(path, given));
    }
    parenthesized!(inside in input);
    operator(path, span, given, &inside, input)
}

/// `path[given](inside)`, with `after` at what follows the brackets.
fn operator(path: Path, span: Span, given: Vec<Index>, inside: ParseStream, after: ParseStream) -> Result<Kind> {
    let name = path.get_ident().map(Ident::to_string).unwrap_or_default();
    match (name.as_str(), given.len()) {
        ("d", 1 | 2) => Ok(Kind::Derivative(given, inside.parse()?)),
        ("d", _) => Err(Error::new(span, "a derivative is written `d[i](f)` or `d[i, j](f)`")),
        ("sym", 2) => Ok(Kind::Symmetrised(given, inside.parse()?)),
        ("sym", _) => Err(Error::new(span, "`sym` takes two indices, as in `sym[i, j](…)`")),
        ("weno", 1) => Ok(Kind::Weno(given[0].clone(), arguments(inside)?)),
        (_, 1..) => Err(Error::new(span, "only `d`, `sym` and `weno` take indices before their argument")),
        ("advect", _) => {
            let velocity = Path::parse_mod_style(inside)?;
            inside.parse::<Token![,]>()?;
            Ok(Kind::Advection(velocity, inside.parse()?))
        }
        ("dissipation", _) => Ok(Kind::Dissipation(inside.parse()?)),
        ("det" | "inverse" | "adjugate", _) => {
            Ok(Kind::Matrix(Ident::new(&name, span), Path::parse_mod_style(inside)?, indices(after)?))
        }
        _ => Ok(Kind::Call(path, arguments(inside)?)),
    }
}

fn arguments(inside: ParseStream) -> Result<Vec<Term>> {
    Ok(Punctuated::<Term, Token![,]>::parse_terminated(inside)?.into_iter().collect())
}
