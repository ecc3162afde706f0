//! `#[derive(Agent)]`, `#[derive(Field)]` and `#[derive(Globals)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Error, Result};

use crate::fields::{Field, fields, snake_case_name};

/// `marker` is the trait, `kind` says what the rows are, and `noun` is for errors.
pub fn derive(
    input: &DeriveInput,
    marker: TokenStream,
    kind: TokenStream,
    noun: &str,
) -> Result<TokenStream> {
    let (mut variables, mut defaults, mut stores) = (Vec::new(), Vec::new(), Vec::new());
    // In a `macro_rules!`, names with the span of a field's type would be other names.
    let (table, first, agents) = (quote!(table), quote!(first), quote!(agents));
    let (rows, row) = (quote!(__rows), quote!(__row));
    for (column, field) in (1_usize..).zip(fields(input, noun)?) {
        let Field { ident, name, ty, .. } = &field;
        if name == "id" {
            let advice = "every agent already has an `id`: remove this field, and take `id: &u64` in functions";
            return Err(Error::new_spanned(ident, advice));
        }
        let [default] = field.options("variable", ["default"])?;
        let default = default
            .map_or_else(|| quote!(::core::default::Default::default()), |value| quote!(#value));
        defaults.push(quote!(#ident: #default));
        variables.push(quote_spanned!(ty.span()=> ::flambeau::__private::Variable::new(#name, <#ty as ::flambeau::Value>::ty())));
        stores.push(quote_spanned! {ty.span()=>
            let mut #rows = #table.rows_mut::<#ty>(#column, #first, #agents.len());
            for #row in 0..#agents.len() {
                ::core::mem::swap(&mut #rows[#row], &mut #agents[#row].#ident);
            }
        });
    }
    let (ident, name) = (&input.ident, snake_case_name(input));
    Ok(quote! {
        #[automatically_derived]
        impl ::flambeau::#marker for #ident {}

        #[automatically_derived]
        impl ::flambeau::Entity for #ident {
            const NAME: &'static str = #name;
            const KIND: ::flambeau::__private::Kind = ::flambeau::__private::Kind::#kind;

            fn variables() -> ::std::vec::Vec<::flambeau::__private::Variable> {
                ::std::vec![#(#variables),*]
            }

            fn with_defaults() -> Self {
                Self { #(#defaults),* }
            }

            fn store(agents: &mut [Self], table: &::flambeau::__private::Table, first: usize) {
                #(#stores)*
            }
        }
    })
}
