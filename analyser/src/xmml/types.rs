//! The types of variables, as XMML writes them.

use std::collections::BTreeMap;

use super::findings::Findings;
use super::limits;
use super::tree::Element;
use crate::{DataType, Description, Scalar, Type, Variable, suggest};

const SCALARS: [(&str, Scalar); 10] = [
    ("int", Scalar::I32),
    ("float", Scalar::F32),
    ("double", Scalar::F64),
    ("char", Scalar::I8),
    ("short int", Scalar::I16),
    ("long int", Scalar::I64),
    ("unsigned int", Scalar::U32),
    ("unsigned short int", Scalar::U16),
    ("unsigned long int", Scalar::U64),
    ("unsigned char", Scalar::U8),
];

/// The data types that are declared so far.
#[derive(Default)]
pub(super) struct Types {
    /// For each, whether it holds a dynamic array at any depth.
    holds_list: BTreeMap<String, bool>,
}

impl Types {
    /// Adds the data types to `model`. Each may use only earlier ones, so none can hold itself.
    pub fn declare(
        elements: &[&Element],
        model: &mut Description,
        findings: &mut Findings,
    ) -> Self {
        let mut types = Self::default();
        for &element in elements {
            let Some(name) = findings.name(element) else { continue };
            let variables = types.variables(element, findings);
            if types.named(name).is_some() {
                findings.error(element, format!("the type `{name}` exists already"));
                continue;
            }
            let holds_list = variables.iter().any(|variable| types.holds_list(&variable.ty));
            types.holds_list.insert(name.into(), holds_list);
            model.data_types.push(DataType {
                name: name.into(),
                variables,
                origin: element.origin(),
            });
        }
        types
    }

    pub fn holds_list(&self, ty: &Type) -> bool {
        match ty {
            Type::Scalar(_) => false,
            Type::Struct(name) => self.holds_list.get(name).is_some_and(|holds| *holds),
            Type::Array(element, _) => self.holds_list(element),
            Type::List(_) => true,
        }
    }

    /// The fields of a message or data type.
    pub fn variables(&self, owner: &Element, findings: &mut Findings) -> Vec<Variable> {
        owner
            .find("variable")
            .into_iter()
            .filter_map(|variable| self.variable(variable, findings))
            .collect()
    }

    /// A variable of a faulty type counts as an `int`, so that its uses report nothing more.
    pub fn variable(&self, element: &Element, findings: &mut Findings) -> Option<Variable> {
        let written = findings.name(element)?;
        let ty = findings.required(element, "type").and_then(|ty| self.resolve(ty, findings));
        let (mut name, mut ty) = (written, ty.unwrap_or(Type::Scalar(Scalar::I32)));
        if let Some((bare, rest)) = written.split_once('[') {
            name = bare.trim_end();
            let length = rest.strip_suffix(']').and_then(|length| length.trim().parse().ok());
            match length.filter(|length| (1..=limits::ARRAY_LENGTH).contains(length)) {
                Some(length) => ty = Type::Array(Box::new(ty), length),
                None => {
                    let fault = format!(
                        "`{written}` must have one length from 1 to {}, as in `{name}[8]`",
                        limits::ARRAY_LENGTH
                    );
                    findings.error(element, fault);
                }
            }
        }
        Some(Variable {
            transient: false,
            name: name.into(),
            ty,
            constant: findings.flag(element, "constant", false),
            origin: element.origin(),
        })
    }

    fn resolve(&self, written: &Element, findings: &mut Findings) -> Option<Type> {
        let name = written.text.split_whitespace().collect::<Vec<_>>().join(" ");
        let element = name.strip_suffix("_array");
        let ty = self.named(&name).or_else(|| Some(Type::List(Box::new(self.named(element?)?))));
        if ty.is_none() {
            let known = SCALARS
                .iter()
                .map(|(name, _)| *name)
                .chain(self.holds_list.keys().map(String::as_str));
            let advice = suggest(element.unwrap_or(&name), known);
            findings
                .error(written, format!("`{name}` is neither a number nor an earlier data type"))
                .help = Some(advice);
        }
        ty
    }

    fn named(&self, name: &str) -> Option<Type> {
        let scalar = SCALARS
            .iter()
            .find(|(known, _)| *known == name)
            .map(|(_, scalar)| Type::Scalar(*scalar));
        scalar.or_else(|| self.holds_list.contains_key(name).then(|| Type::Struct(name.into())))
    }
}
