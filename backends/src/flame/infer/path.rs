//! Follows an expression outwards from a variable, to see what is done to it.

use flambeau_analyser::{Description, Scalar, Type};
use tree_sitter::Node;

use super::names::{Changes, Names};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Use {
    Read,
    Assigned,
    /// A pointer into it goes where it is not followed.
    Escapes,
}

/// A type of which nothing is known. Pointers count as arrays.
pub(super) fn unknown() -> Type {
    Type::Struct(String::new())
}

fn element(ty: Type) -> Type {
    if let Type::Array(element, _) = ty { *element } else { unknown() }
}

fn field(model: &Description, ty: Type, name: &str) -> Option<Type> {
    match ty {
        Type::List(element) if name == "array" => Some(Type::Array(element, 0)),
        Type::List(_) => Some(Type::Scalar(Scalar::I32)),
        Type::Struct(own) => {
            let fields = &model.data_types.iter().find(|ty| ty.name == own)?.variables;
            fields.iter().find(|field| field.name == name).map(|field| field.ty.clone())
        }
        _ => None,
    }
}

/// Whether a copy of it holds no pointer.
pub(super) fn is_flat(model: &Description, ty: &Type) -> bool {
    match ty {
        Type::Scalar(_) => true,
        Type::Array(element, _) => is_flat(model, element),
        Type::List(_) => false,
        Type::Struct(name) => model.data_types.iter().any(|ty| {
            ty.name == *name && ty.variables.iter().all(|field| is_flat(model, &field.ty))
        }),
    }
}

pub(super) fn text<'t>(node: Option<Node<'_>>, source: &'t str) -> &'t str {
    node.and_then(|node| source.get(node.byte_range())).unwrap_or_default()
}

/// `ancestors` end in the parent of `node`, which has the type `ty`.
pub(super) fn use_of<'t>(
    mut node: Node<'t>,
    mut ty: Type,
    ancestors: &[Node<'t>],
    source: &str,
    names: &Names<'_>,
) -> Use {
    for (depth, &parent) in ancestors.iter().enumerate().rev() {
        let part = |name| parent.child_by_field_name(name);
        let operator = text(part("operator"), source);
        ty = match parent.kind() {
            "parenthesized_expression" => ty,
            "subscript_expression" if part("argument") == Some(node) => element(ty),
            "pointer_expression" if operator == "*" => element(ty),
            "pointer_expression" => Type::Array(ty.into(), 0),
            "field_expression" => {
                let owner = if operator == "->" { element(ty) } else { ty };
                field(names.model, owner, text(part("field"), source)).unwrap_or_else(unknown)
            }
            "assignment_expression" if part("left") == Some(node) => return Use::Assigned,
            "update_expression" | "gnu_asm_output_operand" => return Use::Assigned,
            // Without its typedefs the parser takes `(T)&x` for a conjunction.
            "binary_expression" if operator == "&" && part("left").is_some_and(may_be_cast) => {
                return Use::Escapes;
            }
            "argument_list"
                if depth > 0 && only_reads(ancestors[depth - 1], node, source, names) =>
            {
                return Use::Read;
            }
            _ => break,
        };
        node = parent;
    }
    let is_value = !matches!(ty, Type::Array(..)) && is_flat(names.model, &ty);
    if is_value { Use::Read } else { Use::Escapes }
}

fn may_be_cast(node: Node<'_>) -> bool {
    node.kind() == "parenthesized_expression"
        && node.named_child(0).is_some_and(|inner| inner.kind() == "identifier")
}

fn only_reads(call: Node<'_>, argument: Node<'_>, source: &str, names: &Names<'_>) -> bool {
    let meaning = names.meaning(text(call.child_by_field_name("function"), source));
    match meaning.map_or(Changes::Any, |meaning| meaning.changes) {
        Changes::Any => false,
        Changes::Only(changed) => call.child_by_field_name("arguments").is_some_and(|list| {
            list.named_children(&mut list.walk()).nth(changed) != Some(argument)
        }),
        Changes::None => true,
    }
}
