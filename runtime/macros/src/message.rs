//! `#[derive(Message)]`.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{DeriveInput, Result, Type};

use crate::fields::{Field, fields, snake_case_name};

pub fn derive(input: &DeriveInput) -> Result<TokenStream> {
    let fields = fields(input, "a message type")?;
    let is_f64 = |ty: &Type| matches!(ty, Type::Path(path) if path.path.is_ident("f64"));
    let axis = |name| {
        fields.iter().find(|field| field.name == name && is_f64(field.ty)).map(|field| field.ident)
    };
    let mut axes: Vec<_> = ["x", "y", "z"].into_iter().map_while(axis).collect();
    if axes.len() < 2 {
        axes.clear();
    }
    let (ident, name, dimensions) = (&input.ident, snake_case_name(input), axes.len());
    let position =
        (0..3).map(|axis| axes.get(axis).map_or_else(|| quote!(0.0), |field| quote!(self.#field)));
    let variables = fields.iter().map(|Field { name, ty, .. }| {
        quote_spanned!(ty.span()=> ::flambeau::__private::Variable::new(#name, <#ty as ::flambeau::Payload>::ty()))
    });
    let parts = 0..dimensions;
    let located = (dimensions > 0).then(|| {
        quote! {
            #[automatically_derived]
            impl ::flambeau::Located for #ident {
                type Offset = [f64; #dimensions];

                #[inline(always)]
                fn offset(parts: [f64; 3]) -> Self::Offset {
                    [#(parts[#parts]),*]
                }
            }
        }
    });
    let names: Vec<_> = fields.iter().map(|field| field.ident).collect();
    Ok(quote! {
        #[automatically_derived]
        impl ::core::clone::Clone for #ident {
            fn clone(&self) -> Self {
                *self
            }
        }

        #[automatically_derived]
        impl ::core::marker::Copy for #ident {}

        #[automatically_derived]
        impl ::flambeau::Message for #ident {
            const NAME: &'static str = #name;
            const DIMENSIONS: usize = #dimensions;
            const OFFSETS: &'static [usize] = &[#(::core::mem::offset_of!(Self, #names)),*];

            fn variables() -> ::std::vec::Vec<::flambeau::__private::Variable> {
                ::std::vec![#(#variables),*]
            }

            #[inline(always)]
            fn position(&self) -> [f64; 3] {
                [#(#position),*]
            }
        }

        #located
    })
}
