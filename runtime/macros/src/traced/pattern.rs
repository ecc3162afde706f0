//! Turns a pattern into plain `let`s, and the conditions under which it matches.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::ext::IdentExt;
use syn::spanned::Spanned;
use syn::{Expr, Ident, Member, Pat, RangeLimits, Result, Type};

use super::{Binding, Library, Translator, refuse, types};
use crate::function::is_handle;

/// Nothing in it has an effect, so all of it can be worked out before it is known to match.
#[derive(Default)]
pub struct Match {
    pub lets: TokenStream,
    conditions: Vec<Ident>,
}

impl Match {
    pub fn holds(&self) -> TokenStream {
        let conditions = &self.conditions;
        quote!((#Library::Val::of(true) #(& #conditions)*))
    }
}

impl Translator {
    pub(super) fn parameter(
        &mut self,
        pattern: &Pat,
        ty: &Type,
        value: &Ident,
    ) -> Result<TokenStream> {
        let (target, is_borrowed) = match ty {
            Type::Reference(reference) => (&*reference.elem, reference.mutability.is_some()),
            _ => (ty, false),
        };
        let binding = match (is_handle(&types::last_name(target)), is_borrowed) {
            (true, _) => Binding::Constant,
            (false, true) => Binding::Borrowed,
            (false, false) => return Ok(self.pattern(pattern, value)?.lets),
        };
        match pattern {
            Pat::Ident(name) => {
                let name = &name.ident;
                self.names.push((name.clone(), binding));
                Ok(quote!(let #name = #value;))
            }
            _ if is_borrowed && !matches!(pattern, Pat::Wild(_)) => {
                refuse(pattern, "a pattern for `&mut`")
            }
            _ => Ok(self.pattern(pattern, value)?.lets),
        }
    }

    /// Brings its names into scope.
    pub(super) fn pattern(&mut self, pattern: &Pat, value: &Ident) -> Result<Match> {
        let mut found = Match::default();
        self.take_apart(pattern, value, &mut found)?;
        Ok(found)
    }

    fn require(&mut self, condition: TokenStream, found: &mut Match) {
        let name = self.temporary();
        found.lets.extend(quote!(let #name = #condition;));
        found.conditions.push(name);
    }

    fn part(&mut self, pattern: &Pat, part: TokenStream, found: &mut Match) -> Result<()> {
        let name = self.temporary();
        found.lets.extend(quote!(let #name = #part;));
        self.take_apart(pattern, &name, found)
    }

    fn take_apart(&mut self, pattern: &Pat, value: &Ident, found: &mut Match) -> Result<()> {
        let span = pattern.span();
        match pattern {
            Pat::Wild(_) => {}
            Pat::Paren(inner) => self.take_apart(&inner.pat, value, found)?,
            Pat::Reference(inner) => self.take_apart(&inner.pat, value, found)?,
            Pat::Type(typed) => {
                let ty = types::traced(&typed.ty)?;
                found.lets.extend(quote!(let #value: #ty = #value;));
                self.take_apart(&typed.pat, value, found)?;
            }
            Pat::Ident(name) if name.ident == "None" => {
                self.require(quote_spanned!(span=> #value.is_none()), found);
            }
            Pat::Ident(name) if name.ident.to_string().starts_with(char::is_uppercase) => {
                let name = &name.ident;
                self.require(
                    quote_spanned!(span=> #Library::equal(#value, #Library::constant(#name))),
                    found,
                );
            }
            Pat::Ident(name) if name.by_ref.is_none() && name.subpat.is_none() => {
                let (ident, is_mutable) = (&name.ident, name.mutability.is_some());
                self.names.push((
                    ident.clone(),
                    if is_mutable { Binding::Mutable } else { Binding::Constant },
                ));
                found.lets.extend(match is_mutable {
                    true => quote_spanned!(span=> let #ident = #Library::variable(#value);),
                    false => quote!(let #ident = #value;),
                });
            }
            Pat::Lit(literal) => {
                let wanted = self.value(&Expr::Lit(literal.clone()))?;
                self.require(quote_spanned!(span=> #Library::equal(#value, #wanted)), found);
            }
            Pat::Path(path) => {
                let wanted = self.value(&Expr::Path(path.clone()))?;
                self.require(quote_spanned!(span=> #Library::equal(#value, #wanted)), found);
            }
            Pat::Range(range) => {
                let below =
                    if let RangeLimits::Closed(_) = range.limits { quote!(le) } else { quote!(lt) };
                for (limit, test) in [(&range.start, quote!(ge)), (&range.end, below)] {
                    if let Some(limit) =
                        limit.as_deref().map(|limit| self.value(limit)).transpose()?
                    {
                        self.require(quote_spanned!(span=> #value.#test(#limit)), found);
                    }
                }
            }
            Pat::Or(choice) => {
                let (names, mut cases) = (self.names.len(), Vec::new());
                for case in &choice.cases {
                    let case = self.pattern(case, value)?;
                    let (lets, holds) = (&case.lets, case.holds());
                    cases.push(quote!(({ #lets #holds })));
                }
                if self.names.len() > names {
                    return refuse(pattern, "a pattern with `|` that binds a name");
                }
                self.require(quote!(#(#cases)|*), found);
            }
            Pat::Tuple(syn::PatTuple { elems, .. }) | Pat::Slice(syn::PatSlice { elems, .. }) => {
                let names: Vec<_> = elems.iter().map(|_| self.temporary()).collect();
                let places = elems.iter().zip(&names).map(|(part, name)| match part {
                    Pat::Rest(_) => quote!(..),
                    _ => quote!(#name),
                });
                found.lets.extend(match pattern {
                    Pat::Tuple(_) => quote_spanned!(span=> let (#(#places,)*) = #value;),
                    _ => quote_spanned!(span=> let [#(#places),*] = #value;),
                });
                for (part, name) in
                    elems.iter().zip(&names).filter(|(part, _)| !matches!(part, Pat::Rest(_)))
                {
                    self.take_apart(part, name, found)?;
                }
            }
            Pat::TupleStruct(wrapper) if wrapper.elems.len() == 1 => {
                let inner = if wrapper.path.is_ident("Some") {
                    self.require(quote_spanned!(span=> #value.is_some()), found);
                    quote_spanned!(span=> #value.content())
                } else {
                    quote_spanned!(span=> #value.0)
                };
                self.part(&wrapper.elems[0], inner, found)?;
            }
            Pat::Struct(record) => {
                for field in &record.fields {
                    let Member::Named(name) = &field.member else {
                        return refuse(field, "this field");
                    };
                    let text = name.unraw().to_string();
                    self.part(
                        &field.pat,
                        quote_spanned!(span=> #value.field(#text, |it| &it.#name)),
                        found,
                    )?;
                }
            }
            _ => return refuse(pattern, "this pattern"),
        }
        Ok(())
    }
}
