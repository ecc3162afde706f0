//! Assignments, and what they assign to.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Expr, Ident, Member, Result, UnOp};

use super::{Library, Translator, refuse};

impl Translator {
    /// Code that runs `action`, in which `name` stands for the very variables of `place`.
    pub(super) fn at_place(
        &mut self,
        place: &Expr,
        name: &Ident,
        action: TokenStream,
    ) -> Result<TokenStream> {
        let (span, base) = (place.span(), self.temporary());
        match place {
            Expr::Paren(inner) => self.at_place(&inner.expr, name, action),
            Expr::Group(inner) => self.at_place(&inner.expr, name, action),
            Expr::Unary(inner) if matches!(inner.op, UnOp::Deref(_)) => {
                self.at_place(&inner.expr, name, action)
            }
            Expr::Path(_) if self.local(place).is_some() => {
                Ok(quote!({ let #name = #place; #action }))
            }
            Expr::Field(field) => {
                let part = member(&quote!(#base), &field.member);
                self.at_place(&field.base, &base, quote!({ let #name = #part; #action }))
            }
            Expr::Index(element) => {
                let index = self.value(&element.index)?;
                self.at_place(
                    &element.expr,
                    &base,
                    quote_spanned!(span=> #base.update(#index, |#name| #action)),
                )
            }
            _ => refuse(place, "an assignment to this"),
        }
    }

    pub(super) fn assign(&mut self, target: &Expr, value: &Ident) -> Result<TokenStream> {
        let parts = match target {
            Expr::Infer(_) => return Ok(quote!({})),
            Expr::Tuple(tuple) => &tuple.elems,
            Expr::Array(array) => &array.elems,
            _ => {
                let place = self.temporary();
                return self.at_place(
                    target,
                    &place,
                    quote_spanned!(target.span()=> #Library::assign(#place, #value)),
                );
            }
        };
        let names: Vec<_> = parts.iter().map(|_| self.temporary()).collect();
        let each = parts
            .iter()
            .zip(&names)
            .map(|(part, name)| self.assign(part, name))
            .collect::<Result<Vec<_>>>()?;
        let pattern =
            if let Expr::Tuple(_) = target { quote!((#(#names,)*)) } else { quote!([#(#names),*]) };
        Ok(quote!({ let #pattern = #value; #(#each;)* }))
    }
}

/// The closure only tells the compiler the field's type.
pub fn member(base: &TokenStream, member: &Member) -> TokenStream {
    match member {
        Member::Unnamed(index) => quote!(#base.#index),
        Member::Named(name) => {
            let text = name.unraw().to_string();
            quote_spanned!(name.span()=> #base.field(#text, |it| &it.#name))
        }
    }
}
