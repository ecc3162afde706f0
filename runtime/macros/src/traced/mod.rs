//! Writes the traced form of a function: the same code over symbolic values, which yields WGSL when
//! it runs.
//!
//! The compiler checks that as it does the original. So it infers the type of every literal,
//! and refuses at the expression whatever the symbolic types do not offer.

mod calls;
mod control;
mod expression;
mod pattern;
mod place;
mod types;

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote};
use syn::{Error, ExprClosure, FnArg, Ident, ItemFn, Lifetime, Result, ReturnType};

/// What a local name stands for.
#[derive(Clone, Copy, PartialEq)]
enum Binding {
    Constant,
    Mutable,
    /// A `&mut` parameter. The traced form has no references, so it may not be bound to another name.
    Borrowed,
}

/// What `break`, `continue` and `return` can leave.
enum Frame {
    Loop { label: Option<Lifetime>, exit: Ident, next: Ident },
    Function { exit: Ident },
}

#[derive(Default)]
struct Translator {
    names: Vec<(Ident, Binding)>,
    frames: Vec<Frame>,
    /// The exits of functions that a `return` takes.
    taken: Vec<Ident>,
    temporaries: usize,
}

/// The path of the symbolic types.
struct Library;

impl ToTokens for Library {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        tokens.extend(quote!(traced_));
    }
}

fn imports() -> TokenStream {
    quote! {
        use ::flambeau::__private::traced as #Library;
        use #Library::{Array as _, Sequence as _};
    }
}

fn refuse<T>(place: impl ToTokens, what: &str) -> Result<T> {
    Err(Error::new_spanned(
        place,
        format!("{what} cannot run on a GPU; docs/gpu.md lists what can"),
    ))
}

impl Translator {
    fn temporary(&mut self) -> Ident {
        self.temporaries += 1;
        format_ident!("value{}", self.temporaries, span = Span::mixed_site())
    }

    fn binding(&self, name: &Ident) -> Option<Binding> {
        self.names.iter().rev().find(|(known, _)| known == name).map(|(_, binding)| *binding)
    }

    fn scoped<R>(&mut self, inner: impl FnOnce(&mut Self) -> R) -> R {
        let before = self.names.len();
        let result = inner(self);
        self.names.truncate(before);
        result
    }
}

/// The traced form of `item`, under this name.
pub fn function(item: &ItemFn, name: &Ident) -> Result<TokenStream> {
    if !item.sig.generics.params.is_empty() {
        return refuse(&item.sig.generics, "a generic function");
    }
    let mut translator = Translator::default();
    let (mut inputs, mut lets) = (Vec::new(), TokenStream::new());
    for input in &item.sig.inputs {
        let FnArg::Typed(input) = input else { return refuse(input, "a method") };
        let (value, ty) = (translator.temporary(), types::of_parameter(&input.ty)?);
        lets.extend(translator.parameter(&input.pat, &input.ty, &value)?);
        inputs.push(quote!(#value: #ty));
    }
    let output = match &item.sig.output {
        ReturnType::Default => quote!(()),
        ReturnType::Type(_, ty) => types::traced(ty)?,
    };
    let body = translator.function_body(|translator| translator.block(&item.block))?;
    Ok(quote!(fn #name(#(#inputs),*) -> #output { #lets #body }))
}

/// The argument of `with_traced` for an agent function.
pub fn opener(item: &ItemFn) -> Result<TokenStream> {
    let (name, opening) =
        (format_ident!("__flambeau_twin"), Ident::new("opening", Span::mixed_site()));
    let (traced, imports) = (function(item, &name)?, imports());
    let arguments = item.sig.inputs.iter().map(|input| match input {
        FnArg::Typed(input) => match types::last_name(&input.ty).as_str() {
            "Count" => quote!(#opening.count()),
            "Global" => quote!(#opening.global()),
            _ => quote!(#opening.take()),
        },
        FnArg::Receiver(_) => quote!(),
    });
    Ok(quote! {{
        #[allow(unused, clippy::all)]
        let traced = {
            #imports
            #traced
            |#opening: &mut #Library::Opening<'_>| #name(#(#arguments),*)
        };
        traced
    }})
}

/// `#[gpu]`. A type with the function's name holds the traced form, so that `use` brings both.
pub fn helper(item: &ItemFn) -> TokenStream {
    let (visibility, name, imports) = (&item.vis, &item.sig.ident, imports());
    let traced =
        function(item, &format_ident!("on_gpu")).map_or_else(Error::into_compile_error, |traced| {
            quote! {
                #[allow(unused, private_interfaces, missing_docs, clippy::all)]
                const _: () = {
                    #imports
                    impl #name { pub #traced }
                };
            }
        });
    quote! {
        #item

        #[doc(hidden)]
        #[allow(non_camel_case_types, dead_code)]
        #visibility struct #name {}

        #traced
    }
}

/// `gpu_key!`.
pub fn key(closure: &ExprClosure) -> Result<TokenStream> {
    let (traced, imports) = (Translator::default().closure(closure)?, imports());
    Ok(quote! {
        ::flambeau::GpuKey::new(#closure, |fields| {
            #[allow(unused, clippy::all)]
            let leaves = {
                #imports
                #Library::leaves((#traced)(fields.typed()))
            };
            leaves
        })
    })
}
