//! Blocks, branches and loops. Each body becomes a closure, which the library records once.

use proc_macro2::TokenStream;
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{BinOp, Block, Expr, ExprMatch, Item, Label, Lifetime, Local, Pat, Result, Stmt};

use super::calls::is_panic;
use super::{Binding, Frame, Library, Translator, refuse};

fn diverges(expression: &Expr) -> bool {
    match expression {
        Expr::Macro(call) => is_panic(&call.mac),
        _ => matches!(
            expression,
            Expr::Return(_) | Expr::Break(_) | Expr::Continue(_) | Expr::Loop(_)
        ),
    }
}

impl Translator {
    pub(super) fn function_body(
        &mut self,
        body: impl FnOnce(&mut Self) -> Result<TokenStream>,
    ) -> Result<TokenStream> {
        let exit = self.temporary();
        self.frames.push(Frame::Function { exit: exit.clone() });
        let body = body(self)?;
        self.frames.pop();
        Ok(if self.taken.contains(&exit) {
            quote!(#Library::function(|#exit| #body))
        } else {
            body
        })
    }

    pub(super) fn block(&mut self, block: &Block) -> Result<TokenStream> {
        self.scoped(|this| {
            let mut code = TokenStream::new();
            for (number, statement) in (1..).zip(&block.stmts) {
                let (value, is_closed, diverges) = match statement {
                    Stmt::Local(local) => {
                        code.extend(this.declaration(local)?);
                        continue;
                    }
                    Stmt::Item(item @ (Item::Const(_) | Item::Use(_))) => {
                        code.extend(quote!(#item));
                        continue;
                    }
                    Stmt::Item(item) => return refuse(item, "an item inside a function"),
                    Stmt::Expr(value, end) => (this.value(value)?, end.is_some(), diverges(value)),
                    Stmt::Macro(call) => {
                        (this.assertion(&call.mac)?, call.semi_token.is_some(), is_panic(&call.mac))
                    }
                };
                // What diverges has any type in the traced form, and so must be given one.
                code.extend(match (number == block.stmts.len(), is_closed && !diverges) {
                    (_, true) => quote!(let _ = #value;),
                    (true, false) => value,
                    (false, false) => quote!(let () = #value;),
                });
            }
            Ok(quote_spanned!(block.span()=> { #code }))
        })
    }

    fn declaration(&mut self, local: &Local) -> Result<TokenStream> {
        let Some(init) = &local.init else { return refuse(local, "a `let` without a value") };
        let (name, value) = (self.temporary(), self.value(&init.expr)?);
        if let (Pat::Ident(closure), Expr::Closure(_)) = (&local.pat, &*init.expr) {
            let closure = &closure.ident;
            self.names.push((closure.clone(), Binding::Constant));
            return Ok(quote!(let #closure = #value;));
        }
        let Some((_, otherwise)) = &init.diverge else {
            let lets = self.pattern(&local.pat, &name)?.lets;
            return Ok(quote!(let #name = #value; #lets));
        };
        let (leave, otherwise) = (self.temporary(), self.value(otherwise)?);
        let found = self.pattern(&local.pat, &name)?;
        let (lets, holds) = (&found.lets, found.holds());
        Ok(
            quote!(let #name = #value; let #leave = || #otherwise; #lets #Library::when(!#holds, #leave);),
        )
    }

    pub(super) fn control(&mut self, expression: &Expr) -> Result<TokenStream> {
        let span = expression.span();
        match expression {
            Expr::Block(inner) if inner.label.is_none() => self.block(&inner.block),
            Expr::If(choice) => {
                let otherwise = choice
                    .else_branch
                    .as_ref()
                    .map_or(Ok(quote!(())), |(_, otherwise)| self.value(otherwise))?;
                self.either(&choice.cond, &choice.then_branch, otherwise)
            }
            Expr::Match(choice) => self.arms(choice),
            Expr::ForLoop(each) => {
                let (items, item) = (self.value(&each.expr)?, self.temporary());
                let repeat = quote_spanned!(each.expr.span()=> #Library::each_until_exit);
                let body = self.loop_body(&each.label, quote!(#item), |this, _| {
                    let (lets, body) =
                        (this.pattern(&each.pat, &item)?.lets, this.block(&each.body)?);
                    Ok(quote!({ #lets #body }))
                })?;
                Ok(quote!(#repeat(#items, #body)))
            }
            Expr::While(repeat) => {
                let body = self.loop_body(&repeat.label, quote!(), |this, leave| {
                    this.either(&repeat.cond, &repeat.body, leave)
                })?;
                Ok(quote_spanned!(span=> #Library::until_exit::<()>(#body)))
            }
            Expr::Loop(repeat) => {
                let body =
                    self.loop_body(&repeat.label, quote!(), |this, _| this.block(&repeat.body))?;
                Ok(quote_spanned!(span=> #Library::until_exit(#body)))
            }
            Expr::Break(leave) if leave.expr.is_none() => {
                self.leave(expression, &leave.label, true)
            }
            Expr::Continue(leave) => self.leave(expression, &leave.label, false),
            Expr::Return(leave) => {
                let value =
                    leave.expr.as_ref().map_or(Ok(quote!(())), |value| self.value(value))?;
                let exit = self.frames.iter().rev().find_map(|frame| match frame {
                    Frame::Function { exit } => Some(exit.clone()),
                    Frame::Loop { .. } => None,
                });
                self.taken.extend(exit.clone());
                Ok(quote_spanned!(span=> #exit.give(#value)))
            }
            Expr::Break(_) => refuse(expression, "a `break` with a value"),
            _ => refuse(expression, "this kind of expression"),
        }
    }

    /// `if`, with any number of `let`s in its condition.
    fn either(
        &mut self,
        condition: &Expr,
        then: &Block,
        otherwise: TokenStream,
    ) -> Result<TokenStream> {
        fn parts<'e>(condition: &'e Expr, all: &mut Vec<&'e Expr>) {
            match condition {
                Expr::Binary(both) if matches!(both.op, BinOp::And(_)) => {
                    parts(&both.left, all);
                    parts(&both.right, all);
                }
                _ => all.push(condition),
            }
        }
        let mut all = Vec::new();
        parts(condition, &mut all);
        if !all.iter().any(|part| matches!(part, Expr::Let(_))) {
            let (condition, then) = (self.value(condition)?, self.block(then)?);
            return Ok(quote!(#Library::branch(#condition, || #then, || #otherwise)));
        }
        self.scoped(|this| {
            let (other, mut tests) = (this.temporary(), Vec::new());
            for part in all {
                tests.push(match part {
                    Expr::Let(test) => {
                        let (name, value) = (this.temporary(), this.value(&test.expr)?);
                        let found = this.pattern(&test.pat, &name)?;
                        let lets = &found.lets;
                        (quote!(let #name = #value; #lets), found.holds())
                    }
                    _ => (quote!(), this.value(part)?),
                });
            }
            let nested = tests.into_iter().rev().fold(this.block(then)?, |inner, (lets, holds)| {
                quote!({ #lets #Library::branch(#holds, || #inner, &#other) })
            });
            Ok(quote!({ let #other = || #otherwise; #nested }))
        })
    }

    fn arms(&mut self, choice: &ExprMatch) -> Result<TokenStream> {
        let (name, rest, value) = (self.temporary(), self.temporary(), self.value(&choice.expr)?);
        let mut code = quote!(let #name = #value;);
        for (number, arm) in choice.arms.iter().rev().enumerate() {
            let (pattern, guard) = match &arm.pat {
                Pat::Guard(guarded) => (&*guarded.pat, Some(&*guarded.guard)),
                plain => (plain, None),
            };
            code.extend(self.scoped(|this| -> Result<_> {
                let found = this.pattern(pattern, &name)?;
                let (lets, holds, guard, body) = (&found.lets, found.holds(), this.values(guard)?, this.value(&arm.body)?);
                // The compiler has checked that the last arm takes all that the others leave.
                Ok(match number {
                    0 => quote!(let #rest = || { #lets #body };),
                    _ => quote!(let #rest = || { #lets #Library::branch(#holds #(.and(|| #guard))*, || #body, #rest) };),
                })
            })?);
        }
        Ok(quote!({ #code #rest() }))
    }

    /// A closure that takes the exits for `break` and `continue`, and `item`. `body` gets a `break`.
    fn loop_body(
        &mut self,
        label: &Option<Label>,
        item: TokenStream,
        body: impl FnOnce(&mut Self, TokenStream) -> Result<TokenStream>,
    ) -> Result<TokenStream> {
        let (exit, next) = (self.temporary(), self.temporary());
        let label = label.as_ref().map(|label| label.name.clone());
        self.frames.push(Frame::Loop { label, exit: exit.clone(), next: next.clone() });
        let body = self.scoped(|this| body(this, quote!(#exit.leave())))?;
        self.frames.pop();
        Ok(quote!(|#exit, #next, #item| #body))
    }

    fn leave(
        &self,
        expression: &Expr,
        wanted: &Option<Lifetime>,
        ends: bool,
    ) -> Result<TokenStream> {
        let exit = self.frames.iter().rev().find_map(|frame| match frame {
            Frame::Loop { label, exit, next } if wanted.is_none() || wanted == label => {
                Some(if ends { exit } else { next })
            }
            _ => None,
        });
        exit.map_or_else(
            || refuse(expression, "leaving anything but a loop"),
            |exit| Ok(quote_spanned!(expression.span()=> #exit.diverge())),
        )
    }
}
