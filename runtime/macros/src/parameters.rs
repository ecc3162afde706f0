//! `#[derive(Parameters)]`.

use proc_macro2::{Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Attribute, DeriveInput, Error, Expr, ExprLit, Ident, Lit, Result};

use crate::fields::{Field, fields};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let fields = fields(input, "a model's parameters")?;
    // Hygiene keeps it apart from a parameter of the same name.
    let settings = Ident::new("settings", Span::mixed_site());
    let (mut descriptions, mut readings) = (Vec::new(), Vec::new());
    for field in &fields {
        let Field { ident, name, ty, attributes } = field;
        let about = doc_comment(attributes);
        let keys = ["default", "min", "max", "above", "at_start", "creates", "for_defaults"];
        let [default, min, max, above, at_start, creates, for_defaults] =
            field.options("parameter", keys)?;
        let acts = match (at_start, creates, for_defaults) {
            (None, None, None) => quote!(Throughout),
            (Some(_), None, None) => quote!(AtStart),
            (None, Some(ty), None) => {
                quote!(Creating(<#ty as ::flambeau::Entity>::NAME.into()))
            }
            (None, None, Some(_)) => quote!(ForDefaults),
            _ => {
                let usage = "give one of `at_start`, `creates = TheType` and `for_defaults`";
                return Err(Error::new_spanned(ident, usage));
            }
        };
        descriptions.push(quote_spanned! {ty.span()=>
            ::flambeau::__private::parameter::<#ty>(#name, #about, ::flambeau::__private::Acts::#acts)
        });
        let default = default
            .map_or_else(|| quote!(::core::default::Default::default()), |value| quote!(#value));
        let limits = [(quote!(Min), min), (quote!(Max), max), (quote!(Above), above)];
        let limits = limits.into_iter().filter_map(|(kind, value)| {
            value.map(|value| quote!(::flambeau::__private::Limit::#kind(#value)))
        });
        readings.push(
            quote!(let #ident = #settings.take::<#ty>(#name, &|| #default, &[#(#limits),*])?;),
        );
    }
    let (ident, names) = (&input.ident, fields.iter().map(|field| field.ident).collect::<Vec<_>>());
    Ok(quote! {
        #[automatically_derived]
        impl ::flambeau::Parameters for #ident {
            fn describe() -> ::std::vec::Vec<::flambeau::__private::Parameter> {
                ::std::vec![#(#descriptions),*]
            }

            fn read(#settings: &mut ::flambeau::__private::Settings) -> ::core::result::Result<Self, ::flambeau::Error> {
                #(#readings)*
                let #settings = Self { #(#names),* };
                // A parameter is not dead if only the defaults of others use it.
                #(let _ = &#settings.#names;)*
                ::core::result::Result::Ok(#settings)
            }

            #[inline(always)]
            fn duplicate(&self) -> Self {
                Self { #(#names: self.#names),* }
            }
        }
    })
}

fn doc_comment(attributes: &[Attribute]) -> String {
    let docs = attributes.iter().filter(|attribute| attribute.path().is_ident("doc"));
    let lines = docs.filter_map(|doc| match &doc.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit { lit: Lit::Str(line), .. }) => Some(line.value().trim().to_owned()),
        _ => None,
    });
    lines.collect::<Vec<_>>().join(" ")
}
