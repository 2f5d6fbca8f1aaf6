//! Turns checked statements into Rust that builds one expression for each component.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Ident, Path};

use crate::check::{IndexUse, index_use};
use crate::syntax::{Effect, Index, Kind, Label, Statement, Term};

/// Functions that need no import.
const BUILT_IN: &str = "sqrt cbrt abs exp log log10 sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh \
                        min max if_positive sum integral maximum minimum";

pub fn block(framework: &TokenTree, statements: &[Statement]) -> TokenStream {
    let mut scope = Scope::default();
    let body: Vec<TokenStream> = statements.iter().map(|statement| scope.statement(statement)).collect();
    quote! {{
        use #framework::__language as __rt;
        #[allow(unused_mut)]
        let mut __equations = __rt::Equations::default();
        #(#body)*
        __equations
    }}
}

/// The type that stands for the positions of `indices`.
pub fn index_type(module: &impl ToTokens, indices: &[Index], span: Span) -> TokenStream {
    let position = |index: &Index| Ident::new(if index.up { "Up" } else { "Down" }, span);
    let positions = indices.iter().map(position);
    quote_spanned!(span=> (#(#module::#positions,)*))
}

fn letter_name(letter: &Ident) -> Ident {
    format_ident!("__index_{}", letter, span = Span::call_site())
}

fn index_values(indices: &[Index]) -> Vec<TokenStream> {
    let value = |index: &Index| match &index.label {
        Label::Letter(letter) => ToTokens::into_token_stream(letter_name(letter)),
        Label::Axis(axis) => quote!(#axis),
    };
    indices.iter().map(value).collect()
}

/// A value that is yet to be summed over some dummy indices.
struct Summand {
    value: TokenStream,
    dummies: Vec<Ident>,
}

impl Summand {
    fn added_to(self, start: TokenStream, negative: bool) -> TokenStream {
        let Summand { value, dummies } = self;
        let value = if negative { quote!(__rt::negate(#value)) } else { value };
        let names = dummies.iter().map(letter_name);
        let count = dummies.len();
        quote!(__rt::contract::<#count>(#start, |[#(#names),*]| #value))
    }

    fn summed(self) -> TokenStream {
        if self.dummies.is_empty() { self.value } else { self.added_to(number(0.0), false) }
    }
}

fn number(value: f64) -> TokenStream {
    quote!(__rt::Expr::from(#value))
}

/// The locals so far. Each gets a Rust name of its own, since `let` cannot shadow the constant of a variable.
#[derive(Default)]
struct Scope {
    locals: Vec<Ident>,
}

impl Scope {
    fn statement(&mut self, Statement { effect, target, indices, value }: &Statement) -> TokenStream {
        let positions = index_type(&quote!(__rt), indices, target.span());
        let names = index_values(indices);
        let count = indices.len();
        let value = self.value(value);
        let tensor = quote!(__rt::Tensor::<#positions>::build::<#count>(|[#(#names),*]| #value));
        let (rate, adds) = match *effect {
            Effect::Assign { rate } => (rate, false),
            Effect::Add { rate } => (rate, true),
            Effect::Local => {
                self.locals.extend(target.get_ident().cloned());
                let name = self.name(target);
                return quote!(#[allow(non_snake_case)] let #name = #tensor;);
            }
        };
        let target = self.name(target);
        let write = quote_spanned!(target.span()=> __rt::Target::<#positions>::declaration(&#target));
        quote!({
            let __value = #tensor;
            __equations.__assign(#write, #rate, #adds, &__value);
        })
    }

    fn name(&self, path: &Path) -> TokenStream {
        match path.get_ident().filter(|name| self.locals.contains(name)) {
            Some(name) => ToTokens::into_token_stream(format_ident!("local_{}", name, span = name.span())),
            None => quote!(#path),
        }
    }

    /// One component of the tensor at `path`, whose index positions must be those of `indices`.
    fn component(&self, path: &Path, indices: &[Index], values: &[TokenStream]) -> TokenStream {
        let name = self.name(path);
        let positions = index_type(&quote!(__rt), indices, path.span());
        // The name of the builder belongs to the macro, and the rest to the term, so that an error points there.
        let so_far = quote!(__equations);
        quote_spanned!(path.span()=> __rt::Operand::<#positions>::component(&#name, &#so_far, &[#(#values),*]))
    }

    fn value(&self, term: &Term) -> TokenStream {
        self.summand(term).summed()
    }

    fn summand(&self, term: &Term) -> Summand {
        let fixed = |up: bool, count: usize| vec![Index { up, label: Label::Axis(0) }; count];
        let value = match &term.kind {
            Kind::Product(factors) => return self.product(term, factors),
            Kind::Number(value) => number(*value),
            Kind::Tensor(path, indices) => self.tensor(path, indices),
            // Each contraction continues the running total, which makes one chain of multiply-adds.
            Kind::Sum(terms) => {
                terms.iter().fold(number(0.0), |total, (negative, term)| self.summand(term).added_to(total, *negative))
            }
            Kind::Power(base, exponent) => {
                let base = self.value(base);
                let exponent = self.value(exponent);
                quote!(__rt::pow(#base, #exponent))
            }
            Kind::Derivative(indices, inner) => {
                let axes = index_values(indices);
                let inner = self.value(inner);
                quote!(__rt::derivative(&[#(#axes),*], #inner))
            }
            Kind::Symmetrised(pair, inner) => {
                let pair = index_values(pair);
                let inner = self.value(inner);
                quote!(__rt::symmetrise(#(#pair),*, |#(#pair),*| #inner))
            }
            Kind::Advection(velocity, inner) => {
                let velocity = self.component(velocity, &fixed(true, 1), &[quote!(__k)]);
                let inner = self.value(inner);
                quote!(__rt::advect(|__k| #velocity, #inner))
            }
            Kind::Dissipation(inner) => {
                let inner = self.value(inner);
                quote!(__rt::dissipation(#inner))
            }
            Kind::Weno(index, args) => {
                let axis = index_values(std::slice::from_ref(index));
                let args: Vec<TokenStream> = args.iter().map(|arg| self.value(arg)).collect();
                let (own, carrier) = args.split_at(3);
                let carrier = if carrier.is_empty() { quote!(None) } else { quote!(Some([#(#carrier),*])) };
                quote!(__rt::weno(#(#axis)*, #(#own),*, #carrier))
            }
            Kind::Matrix(function, matrix, indices) => {
                let element = self.component(matrix, &fixed(false, 2), &[quote!(__row), quote!(__column)]);
                let indices = index_values(indices);
                quote!(__rt::#function(|__row, __column| #element #(, #indices)*))
            }
            Kind::Call(path, args) => {
                let args = args.iter().map(|arg| self.value(arg));
                let built_in = BUILT_IN.split_whitespace().any(|name| path.is_ident(name));
                if built_in { quote!(__rt::#path(#(#args),*)) } else { quote!(#path(#(#args),*)) }
            }
        };
        Summand { value, dummies: index_use(term).unwrap_or_default().summed }
    }

    fn tensor(&self, path: &Path, indices: &[Index]) -> TokenStream {
        let values = index_values(indices);
        match &values[..] {
            [] if path.is_ident("PI") => quote!(__rt::Expr::from(::core::f64::consts::PI)),
            [i, j] if path.is_ident("kronecker") => quote!(__rt::kronecker(#i, #j)),
            [i, j, k] if path.is_ident("levi_civita") => quote!(__rt::levi_civita(#i, #j, #k)),
            _ => self.component(path, indices, &values),
        }
    }

    /// Multiplies from the left, and sums over each index as soon as both its places have been met.
    /// The scalar factors are multiplied together, and applied once.
    fn product(&self, term: &Term, factors: &[(bool, Term)]) -> Summand {
        let mut seen = IndexUse::default();
        let mut scalars: Option<TokenStream> = None;
        let mut tensors: Option<Summand> = None;
        for (divides, factor) in factors {
            let free = index_use(factor).unwrap_or_default().free;
            let value = self.value(factor);
            if free.is_empty() {
                let operation = if *divides { quote!(divide) } else { quote!(multiply) };
                let earlier = scalars.unwrap_or_else(|| number(1.0));
                scalars = Some(quote!(__rt::#operation(#earlier, #value)));
            } else {
                let earlier = tensors.map_or_else(|| number(1.0), Summand::summed);
                let dummies = seen.absorb(&free, term).unwrap_or_default();
                tensors = Some(Summand { value: quote!(__rt::multiply(#earlier, #value)), dummies });
            }
        }
        let value = match (scalars, tensors) {
            (None, Some(tensors)) => return tensors,
            (Some(scalars), Some(tensors)) => {
                let tensors = tensors.summed();
                quote!(__rt::multiply(#scalars, #tensors))
            }
            (scalars, None) => scalars.unwrap_or_default(),
        };
        Summand { value, dummies: Vec::new() }
    }
}
