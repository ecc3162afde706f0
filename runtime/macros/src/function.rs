//! `#[function(Agent)]`: reads a signature as a declaration.

use proc_macro2::{Span, TokenStream};
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{Error, FnArg, Ident, ItemFn, Pat, PatType, Path, Result, ReturnType, Type};

pub const NUMBERS: [&str; 11] =
    ["bool", "i8", "u8", "i16", "u16", "i32", "u32", "i64", "u64", "f32", "f64"];
/// The handles that a condition cannot take, and the others.
const ACTING: [&str; 10] =
    ["Post", "Near", "All", "Deposit", "Stencil", "Claim", "Tally", "Births", "Death", "Move"];
const READING: [&str; 11] = [
    "Random", "Step", "Round", "Here", "View", "Crowd", "Stranded", "Global", "Count", "Award",
    "Summary",
];

/// What a parameter stands for, as far as its spelling tells.
enum Kind {
    Variable {
        field: Ident,
        column: TokenStream,
        written: bool,
    },
    Parameters(Type),
    /// The last name in its type, and the message type in brackets after it.
    Handle {
        name: String,
        message: String,
    },
}

struct Parameter {
    kind: Kind,
    source: PatType,
}

pub fn is_handle(name: &str) -> bool {
    ACTING.contains(&name) || READING.contains(&name)
}

/// The type that the function belongs to, and whether it is marked `gpu`.
fn options(tokens: TokenStream) -> Result<(TokenStream, bool)> {
    let usage = "name the agent type: `#[function(Bird)]`, or `#[function(Bird, gpu)]`";
    let paths = Punctuated::<Path, syn::Token![,]>::parse_terminated.parse2(tokens);
    let paths = paths.map_err(|error| Error::new(error.span(), usage))?;
    match paths.iter().collect::<Vec<_>>()[..] {
        [] => Ok((quote!(()), false)),
        [agent] if !agent.is_ident("gpu") => Ok((agent.to_token_stream(), false)),
        [agent, mark] if mark.is_ident("gpu") => Ok((agent.to_token_stream(), true)),
        _ => Err(Error::new_spanned(paths, usage)),
    }
}

pub fn expand(tokens: TokenStream, item: ItemFn) -> TokenStream {
    let (agent, is_marked) = match options(tokens) {
        Ok(options) => options,
        Err(error) => return error.into_compile_error(),
    };
    // After an error the function still exists, so that its uses report nothing more.
    let body = define(&agent, &item, is_marked).unwrap_or_else(|error| {
        let error = error.into_compile_error();
        quote!(#error ::core::unreachable!())
    });
    let (attributes, visibility, name, returned) =
        (&item.attrs, &item.vis, &item.sig.ident, returned(&item));
    quote! {
        #(#attributes)*
        #visibility fn #name() -> ::flambeau::Function<#agent, #returned> {
            #body
        }
    }
}

fn returned(item: &ItemFn) -> TokenStream {
    match &item.sig.output {
        ReturnType::Default => quote!(()),
        ReturnType::Type(_, ty) => ty.to_token_stream(),
    }
}

fn define(agent: &TokenStream, item: &ItemFn, is_marked: bool) -> Result<TokenStream> {
    let signature = &item.sig;
    if !signature.generics.params.is_empty() || signature.asyncness.is_some() {
        return Err(Error::new_spanned(
            &signature.ident,
            "an agent function cannot be generic or `async`",
        ));
    }
    let parameters: Vec<Parameter> =
        signature.inputs.iter().map(classify).collect::<Result<_>>()?;
    let name = signature.ident.unraw().to_string();
    check_boards(&name, &parameters)?;
    if returned(item).to_string() != "()" {
        check_read_only(&name, &parameters)?;
    }

    let (mut types, mut pattern) = (quote!(()), quote!(()));
    let values: Vec<_> = (0..parameters.len())
        .map(|n| format_ident!("argument{n}", span = Span::mixed_site()))
        .collect();
    for (parameter, value) in parameters.iter().zip(&values).rev() {
        let ty = parameter.argument_type();
        (types, pattern) = (quote!((#ty, #types)), quote!((#value, #pattern)));
    }
    let names = parameters.iter().map(|parameter| match &parameter.kind {
        Kind::Variable { field, .. } => field.unraw().to_string(),
        _ => match &*parameter.source.pat {
            Pat::Ident(name) => name.ident.unraw().to_string(),
            _ => String::new(),
        },
    });
    let checks = parameters.iter().filter_map(|parameter| parameter.field_check(agent));
    let inputs = parameters.iter().map(Parameter::as_input);
    let (output, block) = (&signature.output, &item.block);
    let traced = is_marked.then(|| crate::traced::opener(item)).transpose()?.into_iter();
    let lent = parameters.iter().zip(&values).map(|(parameter, value)| match parameter.kind {
        Kind::Parameters(_) => quote!(#value.get()),
        _ => quote!(#value),
    });
    let lent = quote!(#(#lent),*);
    let copies =
        (0..3_u8).map(|copy| quote!(#[inline(always)] |#pattern| __flambeau_body::<#copy>(#lent)));
    Ok(quote! {
        #[inline(always)]
        #[allow(clippy::too_many_arguments, clippy::ptr_arg)]
        fn __flambeau_body<const __FLAMBEAU_COPY: u8>(#(#inputs),*) #output #block

        #(#checks)*
        ::flambeau::Function::new::<#types>(#name, &[#(#names),*], #(#copies),*)
            #(.with_traced(#traced))*
    })
}

/// The last segment of a type's path.
pub fn last_segment(ty: &Type) -> Option<&syn::PathSegment> {
    match ty {
        Type::Path(path) => path.path.segments.last(),
        Type::Group(group) => last_segment(&group.elem),
        _ => None,
    }
}

fn classify(input: &FnArg) -> Result<Parameter> {
    let FnArg::Typed(source) = input else {
        return Err(Error::new_spanned(
            input,
            "an agent function has no `self`: take each variable, as in `x: &f64`",
        ));
    };
    let named =
        |ty: &Type| last_segment(ty).map(|segment| segment.ident.to_string()).unwrap_or_default();
    let is_column = |ty: &Type| {
        NUMBERS.contains(&named(ty).as_str()) || named(ty) == "Vec" || matches!(ty, Type::Slice(_))
    };
    let (pattern, ty) = (source.pat.to_token_stream(), &*source.ty);
    let kind = match ty {
        Type::Reference(reference) if is_handle(&named(&reference.elem)) => {
            return Err(Error::new_spanned(
                ty,
                format!("take `{}` itself, without `&`", named(&reference.elem)),
            ));
        }
        Type::Reference(reference)
            if reference.mutability.is_some() || is_column(&reference.elem) =>
        {
            let Pat::Ident(field) = &*source.pat else {
                return Err(Error::new_spanned(
                    &source.pat,
                    "name this parameter after the agent variable that it stands for",
                ));
            };
            let column = match &*reference.elem {
                Type::Slice(slice) => {
                    let element = &slice.elem;
                    quote!(::std::vec::Vec<#element>)
                }
                other => other.to_token_stream(),
            };
            Kind::Variable {
                field: field.ident.clone(),
                column,
                written: reference.mutability.is_some(),
            }
        }
        Type::Reference(reference) => Kind::Parameters((*reference.elem).clone()),
        _ if is_column(ty) => {
            let ty_text = ty.to_token_stream().to_string().replace(' ', "");
            let advice = format!(
                "take `{pattern}: &{ty_text}` to read this variable, or `{pattern}: &mut {ty_text}` to write it"
            );
            return Err(Error::new_spanned(ty, advice));
        }
        _ => {
            let message =
                last_segment(ty).map(|segment| segment.arguments.to_token_stream().to_string());
            Kind::Handle {
                name: named(ty),
                message: message.unwrap_or_default().replace(['<', '>', ' '], ""),
            }
        }
    };
    Ok(Parameter { kind, source: source.clone() })
}

fn check_boards(function: &str, parameters: &[Parameter]) -> Result<()> {
    let posted: Vec<&str> =
        parameters.iter().filter_map(|parameter| parameter.board(&["Post"])).collect();
    for parameter in parameters {
        if let Some(board) =
            parameter.board(&["Near", "All"]).filter(|board| posted.contains(board))
        {
            return Err(Error::new_spanned(
                &parameter.source,
                format!(
                    "`{function}` both reads and posts `{board}`, but a board can be read only after all posts on it\n\
                     help: split it into a function that posts and a later one that reads, or post a second message type"
                ),
            ));
        }
    }
    Ok(())
}

fn check_read_only(function: &str, parameters: &[Parameter]) -> Result<()> {
    let acts = |parameter: &&Parameter| {
        matches!(parameter.kind, Kind::Variable { written: true, .. })
            || parameter.board(&ACTING).is_some()
    };
    parameters.iter().find(acts).map_or(Ok(()), |parameter| {
        let fault = format!(
            "`{function}` returns a value, so it is a condition or a reach, and can neither write nor use a board\n\
             help: do that in an earlier function, and keep the result in a variable"
        );
        Err(Error::new_spanned(&parameter.source, fault))
    })
}

impl Parameter {
    /// Its message type, if it is one of these handles.
    fn board(&self, handles: &[&str]) -> Option<&str> {
        match &self.kind {
            Kind::Handle { name, message } if handles.contains(&name.as_str()) => Some(message),
            _ => None,
        }
    }

    fn argument_type(&self) -> TokenStream {
        let span = self.source.ty.span();
        match &self.kind {
            Kind::Variable { column, written: true, .. } => {
                quote_spanned!(span=> ::flambeau::__private::Write<#column>)
            }
            Kind::Variable { column, .. } => {
                quote_spanned!(span=> ::flambeau::__private::Read<#column>)
            }
            Kind::Parameters(ty) => {
                quote_spanned!(span=> ::flambeau::__private::ReadParameters<#ty>)
            }
            Kind::Handle { .. } => self.source.ty.to_token_stream(),
        }
    }

    /// Code that compiles only if the agent has this variable, with this type.
    fn field_check(&self, agent: &TokenStream) -> Option<TokenStream> {
        let Kind::Variable { field, column, written } = &self.kind else { return None };
        if field == "id" {
            let misuse = *written || column.to_string() != "u64";
            return misuse.then(|| {
                Error::new_spanned(&self.source, "an agent's id is constant: take `id: &u64`")
                    .into_compile_error()
            });
        }
        let owner = Ident::new("agent", Span::mixed_site().located_at(field.span()));
        Some(
            quote_spanned!(field.span()=> let _ = |#owner: #agent| { let _: #column = #owner.#field; };),
        )
    }

    /// The parameter as written, but a handle can be used without a `mut` in front.
    fn as_input(&self) -> TokenStream {
        let mut source = self.source.clone();
        if let (Kind::Handle { .. }, Pat::Ident(name)) = (&self.kind, &mut *source.pat) {
            name.mutability = Some(syn::Token![mut](Span::call_site()));
            return quote!(#[allow(unused_mut)] #source);
        }
        source.into_token_stream()
    }
}
