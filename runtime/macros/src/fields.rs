//! What the derives share: a struct's fields, and their attributes.

use heck::ToSnakeCase;
use syn::ext::IdentExt;
use syn::{Attribute, Data, DeriveInput, Error, Expr, Fields, Ident, Result, Type};

/// The keys that take no value.
const FLAGS: [&str; 2] = ["at_start", "for_defaults"];

pub struct Field<'f> {
    pub ident: &'f Ident,
    pub name: String,
    pub ty: &'f Type,
    pub attributes: &'f [Attribute],
}

pub fn snake_case_name(input: &DeriveInput) -> String {
    input.ident.unraw().to_string().to_snake_case()
}

pub fn fields<'f>(input: &'f DeriveInput, kind: &str) -> Result<Vec<Field<'f>>> {
    if !input.generics.params.is_empty() {
        return Err(Error::new_spanned(&input.generics, format!("{kind} cannot be generic")));
    }
    match &input.data {
        Data::Struct(data) if !matches!(data.fields, Fields::Unnamed(_)) => {
            let named = data.fields.iter().filter_map(|field| {
                let ident = field.ident.as_ref()?;
                Some(Field {
                    ident,
                    name: ident.unraw().to_string(),
                    ty: &field.ty,
                    attributes: &field.attrs,
                })
            });
            Ok(named.collect())
        }
        _ => Err(Error::new_spanned(
            &input.ident,
            format!("{kind} must be a struct with named fields"),
        )),
    }
}

impl Field<'_> {
    /// The expression for each of `keys` in `#[attribute(key = expression, …)]`. That of a
    /// [flag](FLAGS) is empty.
    pub fn options<const N: usize>(
        &self,
        attribute: &str,
        keys: [&str; N],
    ) -> Result<[Option<Expr>; N]> {
        let mut found = [const { None }; N];
        for attribute in
            self.attributes.iter().filter(|candidate| candidate.path().is_ident(attribute))
        {
            attribute.parse_nested_meta(|option| {
                let unknown = || option.error(format!("expected `{}`", keys.join("`, `")));
                let place =
                    keys.iter().position(|key| option.path.is_ident(key)).ok_or_else(unknown)?;
                let is_flag = FLAGS.contains(&keys[place]);
                let value = if is_flag {
                    Expr::Verbatim(Default::default())
                } else {
                    option.value()?.parse()?
                };
                match found[place].replace(value) {
                    Some(_) => Err(option.error(format!("`{}` is given twice", keys[place]))),
                    None => Ok(()),
                }
            })?;
        }
        Ok(found)
    }
}
