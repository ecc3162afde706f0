//! Expressions that neither call nor branch.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{
    BinOp, Expr, ExprBinary, ExprIndex, ExprPath, ExprStruct, Lit, Member, RangeLimits, Result,
    UnOp,
};

use super::place::member;
use super::{Binding, Library, Translator, refuse, types};

impl Translator {
    pub(super) fn local(&self, expression: &Expr) -> Option<Binding> {
        match expression {
            Expr::Path(path) => self.binding(path.path.get_ident()?),
            _ => None,
        }
    }

    pub(super) fn values<'e>(
        &mut self,
        all: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Vec<TokenStream>> {
        all.into_iter().map(|one| self.value(one)).collect()
    }

    /// The value of something that Rust dereferences.
    pub(super) fn referent(&mut self, expression: &Expr) -> Result<TokenStream> {
        match self.local(expression) {
            Some(Binding::Borrowed) => {
                Ok(quote_spanned!(expression.span()=> #Library::read(#expression)))
            }
            _ => self.value(expression),
        }
    }

    /// A value that no later assignment changes. A shared reference is the value itself.
    pub(super) fn value(&mut self, expression: &Expr) -> Result<TokenStream> {
        let span = expression.span();
        Ok(match expression {
            Expr::Lit(literal)
                if matches!(literal.lit, Lit::Int(_) | Lit::Float(_) | Lit::Bool(_)) =>
            {
                quote_spanned!(span=> #Library::Val::of(#literal))
            }
            Expr::Path(path) => self.path(path)?,
            Expr::Paren(inner) => self.value(&inner.expr)?,
            Expr::Group(inner) => self.value(&inner.expr)?,
            Expr::Reference(inner) if inner.mutability.is_none() => self.value(&inner.expr)?,
            Expr::Reference(_) => return refuse(expression, "a `&mut` that is not an argument"),
            Expr::Unary(unary) => match (&unary.op, &*unary.expr) {
                (UnOp::Deref(_), inner) => self.referent(inner)?,
                (UnOp::Neg(_), Expr::Lit(_)) => quote_spanned!(span=> #Library::Val::of(#unary)),
                (operator, inner) => {
                    let inner = self.value(inner)?;
                    quote_spanned!(span=> (#operator #inner))
                }
            },
            Expr::Binary(binary) => self.binary(binary)?,
            Expr::Assign(assignment) => {
                let (name, value) = (self.temporary(), self.value(&assignment.right)?);
                let assign = self.assign(&assignment.left, &name)?;
                quote!(({ let #name = #value; #assign; }))
            }
            Expr::Cast(cast) if types::is_primitive(&types::last_name(&cast.ty)) => {
                let (inner, ty) = (self.value(&cast.expr)?, &cast.ty);
                quote_spanned!(span=> #inner.cast::<#ty>())
            }
            Expr::Cast(cast) => return refuse(&cast.ty, "a cast to this type"),
            Expr::Tuple(tuple) => {
                let parts = self.values(&tuple.elems)?;
                quote_spanned!(span=> (#(#parts,)*))
            }
            Expr::Array(array) => {
                let parts = self.values(&array.elems)?;
                quote_spanned!(span=> [#(#parts),*])
            }
            Expr::Repeat(array) => {
                let (part, length) = (self.value(&array.expr)?, &array.len);
                quote_spanned!(span=> [#part; #length])
            }
            Expr::Range(range) => {
                let (Some(start), Some(end)) = (&range.start, &range.end) else {
                    return refuse(range, "a range without two ends");
                };
                let (start, end) = (self.value(start)?, self.value(end)?);
                let is_closed = matches!(range.limits, RangeLimits::Closed(_));
                quote_spanned!(span=> #Library::Span::new(#start, #end, #is_closed))
            }
            Expr::Field(field) => member(&self.referent(&field.base)?, &field.member),
            Expr::Index(element) => self.index(element)?,
            Expr::Struct(record) => self.record(record)?,
            Expr::Call(call) => self.call(call)?,
            Expr::MethodCall(call) => self.method(call)?,
            Expr::Closure(closure) => {
                let closure = self.closure(closure)?;
                quote!((#closure))
            }
            Expr::Macro(call) => self.assertion(&call.mac)?,
            _ => {
                let control = self.control(expression)?;
                quote_spanned!(span=> (#control))
            }
        })
    }

    fn path(&mut self, path: &ExprPath) -> Result<TokenStream> {
        let (span, last) =
            (path.span(), path.path.segments.last().map(|last| last.ident.to_string()));
        Ok(match (path.path.get_ident().and_then(|name| self.binding(name)), last.as_deref()) {
            (Some(Binding::Constant), _) => path.to_token_stream(),
            (Some(Binding::Mutable), _) => quote_spanned!(span=> #Library::read(#path)),
            (Some(Binding::Borrowed), _) => {
                return refuse(path, "a second name for a `&mut` parameter");
            }
            (None, Some("None")) => quote_spanned!(span=> #Library::Maybe::none()),
            (None, Some("Some")) => quote_spanned!(span=> #Library::Maybe::some),
            (None, Some(name)) if name.starts_with(char::is_uppercase) => {
                quote_spanned!(span=> #Library::constant(#path))
            }
            (None, _) => self.callee(path)?,
        })
    }

    fn binary(&mut self, ExprBinary { left, op, right, .. }: &ExprBinary) -> Result<TokenStream> {
        let (span, right) = (op.span(), self.value(right)?);
        let is_comparison = matches!(op, BinOp::Eq(_) | BinOp::Ne(_) | BinOp::Le(_) | BinOp::Ge(_));
        if let Some(plain) =
            op.to_token_stream().to_string().strip_suffix('=').filter(|_| !is_comparison)
        {
            let (operator, place, value): (TokenStream, _, _) =
                (plain.parse()?, self.temporary(), self.temporary());
            let change = self.at_place(
                left,
                &place,
                quote_spanned!(span=> #Library::assign(#place, #place #operator #value)),
            )?;
            return Ok(quote!(({ let #value = #right; #change; })));
        }
        let left = self.value(left)?;
        Ok(match op {
            BinOp::And(_) => quote_spanned!(span=> #left.and(|| #right)),
            BinOp::Or(_) => quote_spanned!(span=> #left.or(|| #right)),
            BinOp::Eq(_) => quote_spanned!(span=> #Library::equal(#left, #right)),
            BinOp::Ne(_) => quote_spanned!(span=> (!#Library::equal(#left, #right))),
            BinOp::Lt(_) => quote_spanned!(span=> #Library::Val::lt(#left, #right)),
            BinOp::Le(_) => quote_spanned!(span=> #Library::Val::le(#left, #right)),
            BinOp::Gt(_) => quote_spanned!(span=> #Library::Val::gt(#left, #right)),
            BinOp::Ge(_) => quote_spanned!(span=> #Library::Val::ge(#left, #right)),
            _ => quote_spanned!(span=> (#left #op #right)),
        })
    }

    fn index(&mut self, element: &ExprIndex) -> Result<TokenStream> {
        let (span, base) = (element.span(), self.referent(&element.expr)?);
        let Expr::Range(range) = &*element.index else {
            let index = self.value(&element.index)?;
            return Ok(quote_spanned!(span=> #base.element(#index)));
        };
        if let RangeLimits::Closed(_) = range.limits {
            return refuse(range, "a slice with `..=`");
        }
        let mut limit = |limit: &Option<Box<Expr>>| match limit {
            Some(limit) => {
                self.value(limit).map(|limit| quote!(::core::option::Option::Some(#limit)))
            }
            None => Ok(quote!(::core::option::Option::None)),
        };
        let (start, end) = (limit(&range.start)?, limit(&range.end)?);
        Ok(quote_spanned!(span=> #base.slice(#start, #end)))
    }

    fn record(&mut self, record: &ExprStruct) -> Result<TokenStream> {
        let path = &record.path;
        let mut built = match &record.rest {
            Some(rest) => self.value(rest)?,
            None => quote_spanned!(path.span()=> #Library::Record::<#path>::empty()),
        };
        for field in &record.fields {
            let Member::Named(name) = &field.member else { return refuse(field, "this field") };
            let (text, value) = (name.unraw().to_string(), self.value(&field.expr)?);
            built.extend(quote_spanned!(field.span()=> .with(#text, |it| &it.#name, #value)));
        }
        Ok(built)
    }
}
