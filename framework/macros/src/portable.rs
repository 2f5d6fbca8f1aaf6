//! `portable!`: leaves Rust functions as they are, and writes each in C as well.
//!
//! The translation knows no types. A local is an `f64` unless it is declared otherwise, and a whole number a `u64`.
//! Those types are written into the Rust, so the Rust compiler refuses whatever the C would get wrong.

use proc_macro2::{TokenStream as Tokens, TokenTree};
use quote::{ToTokens, quote};
use syn::spanned::Spanned;
use syn::{BinOp, Block, Error, Expr, FnArg, ItemFn, Lit, Pat, Result, ReturnType, Stmt, Type, UnOp, parse_quote};

/// Methods that every processor rounds alike, each with its name in C.
const EXACT_METHODS: [(&str, &str); 11] = [
    ("abs", "fabs"),
    ("copysign", "copysign"),
    ("floor", "floor"),
    ("is_finite", "is_finite"),
    ("is_nan", "is_nan"),
    ("len", "length_of"),
    ("mul_add", "fma"),
    ("sqrt", "sqrt"),
    ("to_bits", "to_bits"),
    ("wrapping_add", "wrapping_add"),
    ("wrapping_sub", "wrapping_sub"),
];

/// Methods of `f64` whose bits depend on the system. They stand for the functions of the same names in `math`.
const ELEMENTARY_METHODS: [&str; 18] = [
    "acos", "acosh", "asin", "asinh", "atan", "atan2", "atanh", "cbrt", "cos", "cosh", "exp", "ln", "log10", "powf",
    "sin", "sinh", "tan", "tanh",
];

pub(crate) fn expand(compiler: &TokenTree, input: Tokens) -> Result<Tokens> {
    let function = |item: syn::Item| match item {
        syn::Item::Fn(function) => expand_function(compiler, function),
        other => Err(Error::new(other.span(), "`portable!` holds only functions")),
    };
    syn::parse2::<syn::File>(input)?.items.into_iter().map(function).collect()
}

fn expand_function(compiler: &TokenTree, mut function: ItemFn) -> Result<Tokens> {
    refuse_attributes(function.block.to_token_stream())?;
    let mut writer = Writer { compiler, locals: Vec::new(), declared: 0, insertions: Vec::new() };
    let mut parameters = Vec::new();
    let mut is_numeric = true;
    for parameter in &function.sig.inputs {
        let FnArg::Typed(parameter) = parameter else { return Err(unsupported(parameter)) };
        let kind = c_type(&parameter.ty)?;
        is_numeric &= kind == "double";
        parameters.push(format!("{kind} {}", writer.declare(&parameter.pat)?));
    }
    let ReturnType::Type(_, result) = &function.sig.output else { return Err(unsupported(&function.sig)) };
    let result = c_type(result)?;
    let body = writer.block(&mut function.block, true)?;
    let template = format!("FUNCTION {result} $({}) {body}\n", parameters.join(", "));

    let name = &function.sig.ident;
    let visibility = &function.vis;
    let insertions = writer.insertions;
    let count = parameters.len();
    let places = 0..parameters.len();
    let as_function = (is_numeric && result == "double").then(|| {
        quote! {
            impl #compiler::Portable for #name {}

            impl #compiler::Translated for #name {
                const ARGUMENTS: usize = #count;

                #[inline(always)]
                fn value(args: &[f64]) -> f64 {
                    #name(#(args[#places]),*)
                }

                fn define(definitions: &mut #compiler::Definitions) -> String {
                    #name::definition(definitions)
                }
            }
        }
    });
    Ok(quote! {
        #[inline(always)]
        #[allow(clippy::manual_range_contains, unused_parens)]
        #function

        #[doc(hidden)]
        #[allow(non_camel_case_types)]
        #visibility struct #name {}

        impl #name {
            /// Adds the function's text in C, and gives its name there.
            pub fn definition(definitions: &mut #compiler::Definitions) -> String {
                let insertions = [#(#insertions),*];
                definitions.add(stringify!(#name), #template, &insertions)
            }
        }

        #as_function
    })
}

fn unsupported(syntax: &impl Spanned) -> Error {
    Error::new(
        syntax.span(),
        "a portable function cannot hold this; the documentation of `portable!` lists what it can",
    )
}

/// Refuses attributes in a function's body, since the C would keep what a `cfg` takes out of the Rust.
fn refuse_attributes(tokens: Tokens) -> Result<()> {
    tokens.into_iter().try_for_each(|token| match token {
        TokenTree::Punct(mark) if mark.as_char() == '#' => Err(unsupported(&mark)),
        TokenTree::Group(group) => refuse_attributes(group.stream()),
        _ => Ok(()),
    })
}

/// An operand without the parentheses that it no longer needs as an argument.
fn unwrapped(operand: &Expr) -> &Expr {
    if let Expr::Paren(inner) = operand { &inner.expr } else { operand }
}

fn c_type(rust: &Type) -> Result<&'static str> {
    match rust.to_token_stream().to_string().replace(' ', "").as_str() {
        "f64" => Ok("double"),
        "u64" => Ok("u64"),
        "bool" => Ok("bool"),
        "[f64;2]" => Ok("Pair"),
        "&[f64]" => Ok("Table"),
        _ => Err(unsupported(rust)),
    }
}

/// Writes one function's text, in which each `@` stands for something that only the running program knows.
struct Writer<'a> {
    compiler: &'a TokenTree,
    /// The locals in scope, each by its name in Rust and its name in C, which has no shadowing.
    locals: Vec<(String, String)>,
    declared: usize,
    /// For each `@`, the Rust that gives its text: a constant's value, or the name of another function.
    insertions: Vec<Tokens>,
}

impl Writer<'_> {
    /// Brings a name into scope, and gives it as C knows it.
    fn declare(&mut self, pattern: &Pat) -> Result<String> {
        self.declared += 1;
        let own = format!("x{}", self.declared);
        match pattern {
            Pat::Ident(name) => self.locals.push((name.ident.to_string(), own.clone())),
            Pat::Wild(_) => {}
            _ => return Err(unsupported(pattern)),
        }
        Ok(own)
    }

    fn insert(&mut self, text: Tokens) -> String {
        self.insertions.push(text);
        "@".to_owned()
    }

    fn constant(&mut self, value: &impl ToTokens) -> String {
        let compiler = self.compiler;
        self.insert(quote!(#compiler::Literal::in_c(&#value)))
    }

    /// Translates a block. With `is_result`, its last expression is the result of the function.
    fn block(&mut self, block: &mut Block, is_result: bool) -> Result<String> {
        let outer = self.locals.len();
        let count = block.stmts.len();
        let mut text = String::from("{\n");
        for (n, statement) in block.stmts.iter_mut().enumerate() {
            text += &match statement {
                Stmt::Local(local) => self.binding(local)?,
                Stmt::Expr(value, end) => self.statement(value, is_result && n + 1 == count && end.is_none())?,
                _ => return Err(unsupported(statement)),
            };
            text += "\n";
        }
        self.locals.truncate(outer);
        Ok(text + "}")
    }

    fn binding(&mut self, local: &mut syn::Local) -> Result<String> {
        let Some(syn::LocalInit { expr, diverge: None, .. }) = &mut local.init else { return Err(unsupported(local)) };
        let value = self.value(expr)?;
        match local.pat.clone() {
            Pat::Type(typed) => Ok(format!("{} {} = {value};", c_type(&typed.ty)?, self.declare(&typed.pat)?)),
            Pat::Slice(pair) if pair.elems.len() == 2 => {
                let first = self.declare(&pair.elems[0])?;
                let second = self.declare(&pair.elems[1])?;
                let both = format!("{first}_pair");
                Ok(format!("Pair {both} = {value}; double {first} = {both}.at[0], {second} = {both}.at[1];"))
            }
            name => {
                local.pat = Pat::Type(parse_quote!(#name: f64));
                Ok(format!("double {} = {value};", self.declare(&name)?))
            }
        }
    }

    fn statement(&mut self, statement: &mut Expr, is_result: bool) -> Result<String> {
        Ok(match statement {
            Expr::Block(inner) => self.block(&mut inner.block, is_result)?,
            Expr::If(choice) => {
                let test = self.value(&mut choice.cond)?;
                let yes = self.block(&mut choice.then_branch, is_result)?;
                match &mut choice.else_branch {
                    Some((_, no)) => format!("if ({test}) {yes} else {}", self.statement(no, is_result)?),
                    None => format!("if ({test}) {yes}"),
                }
            }
            Expr::While(it) => format!("while ({}) {}", self.value(&mut it.cond)?, self.block(&mut it.body, false)?),
            Expr::ForLoop(it) => {
                let Expr::Range(syn::ExprRange {
                    start: Some(start),
                    limits: syn::RangeLimits::HalfOpen(_),
                    end: Some(end),
                    ..
                }) = &mut *it.expr
                else {
                    return Err(unsupported(&it.expr));
                };
                let outer = self.locals.len();
                let start = self.value(start)?;
                let end = self.value(end)?;
                let n = self.declare(&it.pat)?;
                let body = self.block(&mut it.body, false)?;
                self.locals.truncate(outer);
                format!("for (u64 {n} = {start}, {n}_end = {end}; {n} < {n}_end; {n}++) {body}")
            }
            Expr::Break(syn::ExprBreak { label: None, expr: None, .. }) => "break;".to_owned(),
            Expr::Return(syn::ExprReturn { expr: Some(value), .. }) => format!("return {};", self.value(value)?),
            Expr::Assign(it) if matches!(*it.left, Expr::Path(_) | Expr::Index(_)) => {
                format!("{} = {};", self.value(&mut it.left)?, self.value(&mut it.right)?)
            }
            value if is_result => format!("return {};", self.value(value)?),
            value => format!("{};", self.value(value)?),
        })
    }

    fn values<'e>(&mut self, values: impl IntoIterator<Item = &'e mut Expr>) -> Result<String> {
        Ok(values.into_iter().map(|value| self.value(value)).collect::<Result<Vec<_>>>()?.join(", "))
    }

    /// Translates the value of a block that holds one expression and nothing else.
    fn only_value(&mut self, block: &mut Block) -> Result<String> {
        match &mut block.stmts[..] {
            [Stmt::Expr(value, None)] => self.value(value),
            _ => Err(unsupported(block)),
        }
    }

    fn value(&mut self, value: &mut Expr) -> Result<String> {
        let compiler = self.compiler;
        Ok(match value {
            Expr::Lit(literal) => match &mut literal.lit {
                Lit::Int(whole) if ["", "u64"].contains(&whole.suffix()) => {
                    let number: u64 = whole.base10_parse()?;
                    *whole = syn::LitInt::new(&format!("{number}u64"), whole.span());
                    format!("((u64){number}UL)")
                }
                Lit::Float(real) if ["", "f64"].contains(&real.suffix()) => {
                    format!("{:e}", real.base10_parse::<f64>()?)
                }
                Lit::Bool(truth) => truth.value.to_string(),
                other => return Err(unsupported(other)),
            },
            Expr::Path(path) => match self.locals.iter().rfind(|(in_rust, _)| path.path.is_ident(in_rust)) {
                Some((_, in_c)) => in_c.clone(),
                None => self.constant(path),
            },
            Expr::Const(_) | Expr::Reference(_) => self.constant(value),
            Expr::Paren(syn::ExprParen { expr, .. }) | Expr::Group(syn::ExprGroup { expr, .. }) => self.value(expr)?,
            Expr::Block(inner) => self.only_value(&mut inner.block)?,
            Expr::If(syn::ExprIf { cond, then_branch, else_branch: Some((_, no)), .. }) => {
                format!("({} ? {} : {})", self.value(cond)?, self.only_value(then_branch)?, self.value(no)?)
            }
            // The two operators are given the one type for which C means the same by them.
            Expr::Unary(syn::ExprUnary { op: UnOp::Neg(_), expr, .. }) => {
                let text = format!("(-{})", self.value(expr)?);
                let operand = unwrapped(expr);
                *value = Expr::Verbatim(quote!(<f64 as ::std::ops::Neg>::neg(#operand)));
                text
            }
            Expr::Unary(syn::ExprUnary { op: UnOp::Not(_), expr, .. }) => {
                let text = format!("(!{})", self.value(expr)?);
                let operand = unwrapped(expr);
                *value = Expr::Verbatim(quote!(<bool as ::std::ops::Not>::not(#operand)));
                text
            }
            Expr::Binary(it) if !matches!(it.op, BinOp::Rem(_) | BinOp::RemAssign(_)) => {
                let (left, right) = (self.value(&mut it.left)?, self.value(&mut it.right)?);
                // C cannot compare pairs or tables.
                if let BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Lt(_) | BinOp::Le(_) | BinOp::Gt(_) | BinOp::Ge(_) = it.op {
                    let operand = unwrapped(&it.left);
                    *it.left = Expr::Verbatim(quote!(#compiler::Literal::itself(#operand)));
                }
                format!("({left} {} {right})", it.op.to_token_stream())
            }
            Expr::Cast(cast) if c_type(&cast.ty)? == "double" => format!("((double){})", self.value(&mut cast.expr)?),
            Expr::Array(pair) if pair.elems.len() == 2 => {
                let text = format!("pair({})", self.values(&mut pair.elems)?);
                *value = Expr::Verbatim(quote!(::std::convert::identity::<[f64; 2]>(#pair)));
                text
            }
            Expr::Index(it) => {
                let text = format!("{}.at[{}]", self.value(&mut it.expr)?, self.value(&mut it.index)?);
                let index = unwrapped(&it.index);
                *it.index = Expr::Verbatim(quote!(::std::convert::identity::<u64>(#index) as usize));
                text
            }
            Expr::Call(call) => {
                let Expr::Path(callee) = &*call.func else { return Err(unsupported(&call.func)) };
                let path: Vec<String> = callee.path.segments.iter().map(|part| part.ident.to_string()).collect();
                // `__library` is how the sine and the cosine reach each processor's own, for huge angles.
                let name = match &path[..] {
                    [owner, name] if owner == "f64" && name == "from_bits" || owner == "__library" => name.clone(),
                    _ => self.insert(quote!(#callee::definition(definitions))),
                };
                format!("{name}({})", self.values(&mut call.args)?)
            }
            Expr::MethodCall(syn::ExprMethodCall { receiver, method, args, .. }) => {
                let is_elementary = ELEMENTARY_METHODS.iter().any(|known| method == known);
                let name = match EXACT_METHODS.iter().find(|known| method == known.0) {
                    Some(known) => known.1.to_owned(),
                    None if is_elementary => self.insert(quote!(#compiler::math::#method::definition(definitions))),
                    None => return Err(unsupported(method)),
                };
                let text = format!("{name}({})", self.values(std::iter::once(&mut **receiver).chain(&mut *args))?);
                if is_elementary {
                    let receiver = unwrapped(receiver);
                    *value = Expr::Verbatim(quote!(#compiler::math::#method(#receiver, #args)));
                } else if method == "len" {
                    *value = Expr::Verbatim(quote!((#receiver.len() as u64)));
                }
                text
            }
            _ => return Err(unsupported(value)),
        })
    }
}
