//! Calls of helpers, methods, closures and macros.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::punctuated::Punctuated;
use syn::spanned::Spanned;
use syn::{
    Expr, ExprCall, ExprClosure, ExprLit, ExprMethodCall, ExprPath, GenericArgument, Ident, Lit,
    Macro, Pat, Result, ReturnType, Token, UnOp,
};

use super::place::member;
use super::{Binding, Library, Translator, refuse, types};

/// The symbolic types have others, from Rust and for the runtime, which would mean something else.
const METHODS: &str = "\
    abs ceil clamp cos div_ceil exp floor fract into is_finite is_multiple_of is_nan ln max min pow \
    powf powi recip rem_euclid round saturating_add saturating_sub signum sin sqrt trunc \
    unsigned_abs wrapping_add wrapping_mul wrapping_sub then then_some \
    and_then expect is_none is_none_or is_some is_some_and map_or or unwrap unwrap_or unwrap_or_else \
    all any chain contains copied count enumerate filter find fold for_each get is_empty iter \
    len map next position sum \
    at block cell cells cross downhill gradient is_wrapped lattice neighbours number offset \
    random_cell reach sides site steps uphill value \
    below best bits chance choose normal permuted uniform unit \
    distance distance_squared is_own others post sender \
    add add_up_to claim demand die fits in_turn key pro_rata raise_to rank request set subtract to \
    wait won";

impl Translator {
    pub(super) fn callee(&mut self, path: &ExprPath) -> Result<TokenStream> {
        let (span, names): (_, Vec<_>) =
            (path.span(), path.path.segments.iter().map(|segment| &segment.ident).collect());
        Ok(match names[..] {
            [ty, name] if types::is_primitive(&ty.to_string()) && name == "from" => {
                quote_spanned!(span=> #Library::Val::<#ty>::from)
            }
            [ty, name] if types::is_primitive(&ty.to_string()) => {
                let name = known_method(name)?;
                quote_spanned!(span=> #Library::Val::<#ty>::#name)
            }
            [.., module, name] if module == "math" => {
                let name = match name.to_string().as_str() {
                    "exp" | "sin" | "cos" | "sqrt" => name.clone(),
                    "log" => Ident::new("ln", name.span()),
                    "pow" => Ident::new("powf", name.span()),
                    _ => return refuse(path, "this function"),
                };
                quote_spanned!(span=> #Library::Val::<f64>::#name)
            }
            _ if names.iter().any(|name| name.to_string().starts_with(char::is_uppercase)) => {
                return refuse(path, "this function");
            }
            _ => quote_spanned!(span=> <#path>::on_gpu),
        })
    }

    /// Unlike any other value, a `&mut` stands for the variables themselves.
    fn arguments(&mut self, all: &Punctuated<Expr, Token![,]>) -> Result<Vec<TokenStream>> {
        let argument = |argument: &Expr| match argument {
            Expr::Reference(reference) if reference.mutability.is_some() => {
                self.borrowed(&reference.expr)
            }
            _ if self.local(argument) == Some(Binding::Borrowed) => Ok(argument.to_token_stream()),
            _ => self.value(argument),
        };
        all.iter().map(argument).collect()
    }

    fn borrowed(&self, place: &Expr) -> Result<TokenStream> {
        match place {
            Expr::Unary(inner) if matches!(inner.op, UnOp::Deref(_)) => self.borrowed(&inner.expr),
            Expr::Field(field) => Ok(member(&self.borrowed(&field.base)?, &field.member)),
            _ if matches!(
                self.local(place),
                Some(Binding::Mutable | Binding::Borrowed | Binding::Constant)
            ) =>
            {
                Ok(place.to_token_stream())
            }
            _ => refuse(place, "a `&mut` of anything but a variable or a field"),
        }
    }

    pub(super) fn call(&mut self, call: &ExprCall) -> Result<TokenStream> {
        let (function, arguments) = (self.value(&call.func)?, self.arguments(&call.args)?);
        Ok(quote_spanned!(call.span()=> #function(#(#arguments),*)))
    }

    pub(super) fn method(&mut self, call: &ExprMethodCall) -> Result<TokenStream> {
        let (receiver, name) = (self.referent(&call.receiver)?, known_method(&call.method)?);
        let types =
            call.turbofish.iter().flat_map(|list| &list.args).map(|argument| match argument {
                GenericArgument::Type(ty) => types::traced(ty),
                _ => refuse(argument, "this argument"),
            });
        let types = types.collect::<Result<Vec<_>>>()?;
        let arguments = if name == "expect" {
            call.args.iter().map(text).collect::<Result<_>>()?
        } else {
            self.arguments(&call.args)?
        };
        Ok(quote_spanned!(name.span()=> #receiver.#name::<#(#types),*>(#(#arguments),*)))
    }

    pub(super) fn closure(&mut self, closure: &ExprClosure) -> Result<TokenStream> {
        self.scoped(|this| {
            let (mut inputs, mut lets) = (Vec::new(), TokenStream::new());
            for input in &closure.inputs {
                let value = this.temporary();
                if let Pat::Type(typed) = input {
                    let ty = types::of_parameter(&typed.ty)?;
                    lets.extend(this.parameter(&typed.pat, &typed.ty, &value)?);
                    inputs.push(quote!(#value: #ty));
                } else {
                    lets.extend(this.pattern(input, &value)?.lets);
                    inputs.push(quote!(#value));
                }
            }
            let output = match &closure.output {
                ReturnType::Default => None,
                ReturnType::Type(arrow, ty) => {
                    Some(types::traced(ty).map(|ty| quote!(#arrow #ty))?)
                }
            };
            let body = this.function_body(|this| this.value(&closure.body))?;
            // A `move` closure would change a copy of a variable, and its traced form the variable.
            if closure.capture.is_some()
                && this.names.iter().any(|(_, binding)| *binding == Binding::Mutable)
            {
                return refuse(closure.capture, "a `move` closure beside a `mut` variable");
            }
            let capture = &closure.capture;
            Ok(quote_spanned!(closure.span()=> #capture |#(#inputs),*| #output { #lets #body }))
        })
    }

    pub(super) fn assertion(&mut self, call: &Macro) -> Result<TokenStream> {
        let is_assertion = call.path.is_ident("assert");
        if !is_assertion && !is_panic(call) {
            return refuse(&call.path, "this macro");
        }
        let arguments = call.parse_body_with(Punctuated::<Expr, Token![,]>::parse_terminated)?;
        let mut arguments = arguments.iter();
        let condition = if is_assertion { arguments.next() } else { None };
        let usual = condition.map_or("it panicked".into(), |condition| {
            format!("assertion failed: {}", condition.to_token_stream())
        });
        let message = arguments.next().map_or(Ok(quote!(#usual)), text)?;
        Ok(match condition.map(|condition| self.value(condition)).transpose()? {
            Some(condition) => {
                quote_spanned!(call.span()=> #Library::require(#condition, #message))
            }
            None => quote_spanned!(call.span()=> #Library::panic(#message)),
        })
    }
}

pub fn is_panic(call: &Macro) -> bool {
    call.path.is_ident("panic") || call.path.is_ident("unreachable")
}

fn text(message: &Expr) -> Result<TokenStream> {
    match message {
        Expr::Lit(ExprLit { lit: Lit::Str(text), .. }) if !text.value().contains('{') => {
            Ok(quote!(#text))
        }
        _ => refuse(message, "a message that is not plain text"),
    }
}

fn known_method(name: &Ident) -> Result<Ident> {
    if name == "into_iter" {
        Ok(Ident::new("iter", name.span()))
    } else if METHODS.split(' ').any(|known| name == known) {
        Ok(name.clone())
    } else {
        refuse(name, &format!("`{name}`"))
    }
}
