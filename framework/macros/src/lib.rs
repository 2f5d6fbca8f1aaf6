//! The front end of the equation compiler: reads index notation, checks it, and leaves code that builds expressions.
//!
//! Use these macros through `cereus-framework`, which documents them.

mod check;
mod emit;
mod portable;
mod syntax;
mod variables;

use proc_macro::TokenStream;
use proc_macro2::{Span, TokenStream as Tokens, TokenTree};

fn expand_equations(framework: &TokenTree, input: Tokens) -> syn::Result<Tokens> {
    let syntax::Block(statements) = syn::parse2(input)?;
    statements.iter().try_for_each(check::statement)?;
    Ok(emit::block(framework, &statements))
}

/// Takes off the path of the framework, which a user's crate may know only through another crate.
fn expand(input: TokenStream, rule: fn(&TokenTree, Tokens) -> syn::Result<Tokens>) -> syn::Result<Tokens> {
    let mut tokens = Tokens::from(input).into_iter();
    let framework = tokens.next().ok_or_else(|| syn::Error::new(Span::call_site(), "expected the framework's path"))?;
    rule(&framework, tokens.collect())
}

/// `equations!`, after the path of the framework.
#[proc_macro]
pub fn equations_in(input: TokenStream) -> TokenStream {
    // The braces make several `compile_error!` calls one expression.
    let errors = |error: syn::Error| {
        let error = error.into_compile_error();
        quote::quote!({ #error })
    };
    expand(input, expand_equations).unwrap_or_else(errors).into()
}

/// `variables!`, after the path of the framework.
#[proc_macro]
pub fn variables_in(input: TokenStream) -> TokenStream {
    expand(input, variables::expand).unwrap_or_else(syn::Error::into_compile_error).into()
}

/// `portable!`, after the path of the compiler.
#[proc_macro]
pub fn portable_in(input: TokenStream) -> TokenStream {
    expand(input, portable::expand).unwrap_or_else(syn::Error::into_compile_error).into()
}
