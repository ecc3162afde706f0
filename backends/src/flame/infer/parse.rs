//! Parses C without knowing its typedefs, and mends what that gets wrong.

use tree_sitter::{Node, Parser, Tree};

/// Mended casts may hide further ones.
const MOST_ROUNDS: usize = 8;

/// Whether it is really a product, sum or conjunction, as `(f()) * x` and `(g[1]) - x` are: C has
/// no casts to functions or arrays.
fn is_false_cast(node: Node<'_>, text: &str) -> bool {
    let Some(ty) = node.child_by_field_name("type").filter(|_| node.kind() == "cast_expression")
    else {
        return false;
    };
    let mut declarator = ty.child_by_field_name("declarator");
    let is_whole = |it: &Node<'_>| {
        matches!(it.kind(), "abstract_function_declarator" | "abstract_array_declarator")
    };
    while let Some(outer) = declarator.filter(is_whole) {
        declarator = outer.child_by_field_name("declarator");
        if declarator.is_none() {
            return true;
        }
    }
    ty.child_by_field_name("type").is_some_and(|name| name.kind() == "macro_type_specifier")
        || node
            .child_by_field_name("value")
            .is_some_and(|value| text[value.byte_range()].starts_with("&&"))
}

/// Puts `0,` into each false cast of `text`, which keeps its meaning and its lines.
pub(super) fn parse(text: &mut String) -> Option<Tree> {
    let mut parser = Parser::new();
    parser.set_language(&tree_sitter_c::LANGUAGE.into()).expect("the grammar fits the parser");
    for _ in 0..MOST_ROUNDS {
        let (tree, mut places) = (parser.parse(&*text, None)?, Vec::new());
        let mut cursor = tree.walk();
        'nodes: loop {
            places.extend(is_false_cast(cursor.node(), text).then(|| cursor.node().start_byte()));
            if !cursor.goto_first_child() {
                while !cursor.goto_next_sibling() {
                    if !cursor.goto_parent() {
                        break 'nodes;
                    }
                }
            }
        }
        drop(cursor);
        if places.is_empty() {
            return Some(tree);
        }
        places.into_iter().rev().for_each(|opening| text.insert_str(opening + 1, "0,"));
    }
    None
}
