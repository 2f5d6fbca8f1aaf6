//! Declarations of variables: `/// Help` and then `pub name[^i, j]: option(…), option(…);`.

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::parse::{ParseStream, Parser};
use syn::{Attribute, Error, Ident, Meta, Result, Token, Visibility, parenthesized, token};

use crate::emit::index_type;
use crate::syntax::indices;

pub fn expand(framework: &TokenTree, input: TokenStream) -> Result<TokenStream> {
    let all = |input: ParseStream| {
        let mut output = TokenStream::new();
        while !input.is_empty() {
            output.extend(declaration(framework, input)?);
        }
        Ok(output)
    };
    all.parse2(input)
}

fn declaration(framework: &TokenTree, input: ParseStream) -> Result<TokenStream> {
    let attributes = Attribute::parse_outer(input)?;
    let visibility: Visibility = input.parse()?;
    let name: Ident = input.parse()?;
    let indices = indices(input)?;
    let mut options = Vec::new();
    let mut more = input.parse::<Option<Token![:]>>()?.is_some();
    while more {
        let option: Ident = input.parse()?;
        let mut arguments = TokenStream::new();
        if input.peek(token::Paren) {
            let inside;
            parenthesized!(inside in input);
            arguments = inside.parse()?;
        }
        options.push(quote!(.#option(#arguments)));
        more = input.parse::<Option<Token![,]>>()?.is_some();
    }
    input.parse::<Token![;]>()?;

    let help_line = |attribute: &Attribute| match &attribute.meta {
        Meta::NameValue(pair) if pair.path.is_ident("doc") => Some(pair.value.clone()),
        _ => None,
    };
    let help: Vec<_> = attributes.iter().filter_map(help_line).collect();
    if help.is_empty() {
        return Err(Error::new(name.span(), "a variable needs a doc comment, which is its help"));
    }
    let positions = index_type(framework, &indices, name.span());
    let rank = indices.len();
    let text = name.to_string();
    Ok(quote! {
        #(#attributes)*
        #[allow(non_upper_case_globals)]
        #visibility const #name: #framework::Variable<#positions> = #framework::Variable::__declare(
            &#framework::Declaration::__new(#text, ::core::concat!(#(#help),*), #rank) #(#options)*
        );
    })
}
