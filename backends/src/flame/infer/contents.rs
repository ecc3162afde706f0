//! Finds from its type whether a C variable is plain data, which another process can take over.

use std::collections::{HashMap, HashSet};

use flambeau_analyser::{Description, Type};
use serde::{Deserialize, Serialize};
use tree_sitter::Node;

use super::path::{is_flat, text};

/// The words of the types that are too narrow for an address, or that nobody keeps one in.
const NARROW: &str = "signed unsigned short int float double bool _Bool int16_t int32_t uint16_t \
    uint32_t";
/// The numbers that the system's headers define, which the analysis does not read.
const SYSTEM_NUMBERS: &str = "_Bool __int128 clock_t time_t off_t intmax_t uintmax_t float_t \
    double_t wchar_t uint ulong ushort u_char u_int u_long div_t ldiv_t timespec timeval";

/// What a variable holds, from the least doubtful to the most.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(in crate::flame) enum Contents {
    Numbers,
    /// Bytes or wide integers, in which a model could hide an address.
    Bytes,
    /// It has a part of this type, whose definition is not at hand.
    Opaque(String),
    PerThread,
    Pointers,
}

type Definitions<'s, 't> = HashMap<&'s str, Vec<Option<Node<'t>>>>;

/// The types that one file defines, in any scope.
#[derive(Default)]
pub(super) struct Types<'s, 't> {
    /// Each type that a name stands for, or `None` for a pointer.
    typedefs: Definitions<'s, 't>,
    /// Those of structs and unions.
    tags: Definitions<'s, 't>,
}

/// Whether it declares a pointer, or an array of them.
pub(super) fn declares_pointer(declarator: Node<'_>) -> bool {
    let inner = |outer: &Node<'_>| outer.kind().ends_with("declarator");
    let mut layers = std::iter::successors(Some(declarator).filter(inner), |outer| {
        outer.child_by_field_name("declarator").or(outer.named_child(0)).filter(inner)
    });
    layers.any(|layer| matches!(layer.kind(), "pointer_declarator" | "function_declarator"))
}

fn is_among(list: &str, word: &str) -> bool {
    list.split(' ').any(|known| known == word)
}

impl<'s, 't> Types<'s, 't> {
    /// `ty` is `None` if `name` stands for a pointer.
    pub fn add_typedef(&mut self, name: &'s str, ty: Option<Node<'t>>) {
        self.typedefs.entry(name).or_default().push(ty);
    }

    pub fn add_tag(&mut self, tag: &'s str, ty: Node<'t>) {
        self.tags.entry(tag).or_default().push(Some(ty));
    }

    /// A name with several definitions counts as the most doubtful of them.
    pub fn contents(&self, ty: Option<Node<'t>>, source: &str, model: &Description) -> Contents {
        let (mut pending, mut seen, mut contents) = (vec![ty], HashSet::new(), Contents::Numbers);
        while let Some(ty) = pending.pop() {
            let Some(ty) = ty else { return Contents::Pointers };
            if seen.insert(ty.id()) {
                contents = contents.max(self.open(ty, source, model, &mut pending));
            }
        }
        contents
    }

    /// What `ty` holds itself. The types that it is made of go to `parts`.
    fn open(
        &self,
        ty: Node<'t>,
        source: &str,
        model: &Description,
        parts: &mut Vec<Option<Node<'t>>>,
    ) -> Contents {
        let name = text(ty.child_by_field_name("name").or(Some(ty)), source);
        let known = if ty.kind() == "type_identifier" { &self.typedefs } else { &self.tags };
        match (ty.kind(), ty.child_by_field_name("body")) {
            _ if ty.has_error() => Contents::Opaque(name.lines().next().unwrap_or_default().into()),
            ("enum_specifier", _) => Contents::Numbers,
            (_, Some(body)) => {
                let mut cursor = body.walk();
                for field in body.named_children(&mut cursor) {
                    let mut cursor = field.walk();
                    let mut declarators = field.children_by_field_name("declarator", &mut cursor);
                    let has_pointer = declarators.any(declares_pointer);
                    parts.push(field.child_by_field_name("type").filter(|_| !has_pointer));
                }
                Contents::Numbers
            }
            _ if let Some(definitions) = known.get(name) => {
                parts.extend(definitions);
                Contents::Numbers
            }
            _ if name.ends_with("ptr_t") => Contents::Pointers,
            _ if name.split_whitespace().all(|word| is_among(NARROW, word)) => Contents::Numbers,
            ("primitive_type" | "sized_type_specifier", _) => Contents::Bytes,
            _ => named(name, model),
        }
    }
}

/// For a type that `header.h` or a header of the system's defines.
fn named(name: &str, model: &Description) -> Contents {
    let is_number = is_among(SYSTEM_NUMBERS, name)
        || ["int_fast", "int_least"].iter().any(|it| name.trim_start_matches('u').starts_with(it));
    let is_message = name.strip_prefix("m_").is_some_and(|it| model.message(it).is_some());
    if is_number || is_message || is_flat(model, &Type::Struct(name.into())) {
        Contents::Bytes
    } else if name.ends_with("_array") || model.data_types.iter().any(|ty| ty.name == name) {
        Contents::Pointers
    } else {
        Contents::Opaque(name.into())
    }
}
