//! The symbolic type for each type of the subset.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{GenericArgument, PathArguments, Result, Type};

use super::{Library, refuse};
use crate::function::{NUMBERS, is_handle, last_segment};

pub fn last_name(ty: &Type) -> String {
    last_segment(ty).map(|segment| segment.ident.to_string()).unwrap_or_default()
}

pub fn is_primitive(name: &str) -> bool {
    name == "usize" || NUMBERS.contains(&name)
}

/// Only a parameter may be `&mut`.
pub fn of_parameter(ty: &Type) -> Result<TokenStream> {
    match ty {
        Type::Reference(reference) if reference.mutability.is_some() => {
            if last_name(&reference.elem) == "Vec" || matches!(*reference.elem, Type::Slice(_)) {
                return refuse(ty, "code that changes a list");
            }
            traced(&reference.elem)
        }
        _ => traced(ty),
    }
}

pub fn traced(ty: &Type) -> Result<TokenStream> {
    let span = ty.span();
    Ok(match ty {
        Type::Group(inner) => traced(&inner.elem)?,
        Type::Paren(inner) => traced(&inner.elem)?,
        Type::Infer(_) => quote!(#ty),
        Type::Reference(reference) if reference.mutability.is_none() => traced(&reference.elem)?,
        Type::Array(array) => {
            let (element, length) = (traced(&array.elem)?, &array.len);
            quote!([#element; #length])
        }
        Type::Slice(slice) => {
            let element = &slice.elem;
            quote_spanned!(span=> #Library::List<#element>)
        }
        Type::Tuple(tuple) => {
            let parts = tuple.elems.iter().map(traced).collect::<Result<Vec<_>>>()?;
            quote!((#(#parts,)*))
        }
        Type::Path(_) => named(ty)?,
        _ => return refuse(ty, "this type"),
    })
}

fn named(ty: &Type) -> Result<TokenStream> {
    let (span, name) = (ty.span(), last_name(ty));
    let segment = last_segment(ty).expect("it is a path");
    let argument = match &segment.arguments {
        PathArguments::AngleBracketed(list) => {
            list.args.iter().find_map(|argument| match argument {
                GenericArgument::Type(ty) => Some(ty),
                _ => None,
            })
        }
        _ => None,
    };
    let ident = &segment.ident;
    Ok(match (name.as_str(), argument) {
        (name, _) if is_primitive(name) => quote_spanned!(span=> #Library::Val<#ty>),
        ("i128" | "u128" | "isize" | "char" | "str" | "String", _) => {
            return refuse(ty, "this type");
        }
        ("Count", _) => quote_spanned!(span=> #Library::Val<u64>),
        ("Crowd", _) => quote_spanned!(span=> #Library::View<u32>),
        ("Global", Some(inner)) => traced(inner)?,
        ("Option", Some(inner)) => {
            let inner = traced(inner)?;
            quote_spanned!(span=> #Library::Maybe<#inner>)
        }
        ("Vec", Some(inner)) => quote_spanned!(span=> #Library::List<#inner>),
        ("Range", Some(inner)) => quote_spanned!(span=> #Library::Span<#inner>),
        (name, argument) if is_handle(name) || matches!(name, "Site" | "Lattice" | "Neighbour") => {
            quote_spanned!(span=> #Library::#ident<#argument>)
        }
        _ => quote_spanned!(span=> #Library::Record<#ty>),
    })
}
