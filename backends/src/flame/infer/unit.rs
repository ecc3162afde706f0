//! Finds what each function of one C file touches itself, and which other names it uses.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use flambeau_analyser::{Origin, Scalar, Type};
use tree_sitter::Node;

use super::contents::{Contents, Types, declares_pointer};
use super::names::Names;
use super::parse::parse;
use super::path::{Use, is_flat, text, unknown, use_of};
use super::{Effects, Source, Thing};

pub(super) const GSL_STREAM: &str = "FLAME_GSL_RNG";
const PER_THREAD: [&str; 3] = ["__thread", "_Thread_local", "thread_local"];

#[derive(Default)]
pub(super) struct Body {
    pub effects: Effects,
    /// The functions that it calls or names, and what else it leaves to the linker.
    pub uses: BTreeMap<String, Option<Origin>>,
    pub calls_pointer: bool,
    /// The names that it casts to, which may be functions in brackets.
    pub casts: BTreeSet<String>,
    /// Whether it can return 1.
    pub may_kill: bool,
}

#[derive(Default)]
pub(in crate::flame) struct Unit {
    pub(super) bodies: HashMap<String, Body>,
    /// The functions that no other file sees.
    pub(super) private: BTreeSet<String>,
    /// The names that it uses other than in a call.
    pub(super) addressed: BTreeSet<String>,
    /// The globals that a pointer may lead to, and those that hold pointers.
    pub(super) exposed: BTreeSet<String>,
    pub(super) pointers: BTreeSet<String>,
    /// The globals whose value it may use, other than to count them up.
    pub(super) observed: BTreeSet<String>,
    /// What the globals hold, by their definitions and by their use.
    pub(super) contents: Vec<(String, Contents)>,
}

#[derive(Clone)]
enum Binding {
    Local,
    Global { name: String, ty: Type, is_const: bool, holds_pointer: bool },
}

struct Walk<'w, 't> {
    source: &'w Source,
    names: &'w Names<'w>,
    file: &'w str,
    unit: Unit,
    ancestors: Vec<Node<'t>>,
    /// Each with the depth of the node that opens it.
    scopes: Vec<(usize, HashMap<&'w str, Binding>)>,
    types: Types<'w, 't>,
    function: &'w str,
    body: Body,
}

impl Unit {
    /// `file` tells its static variables from those of other files.
    pub(super) fn new(source: &mut Source, file: &str, names: &Names<'_>) -> Self {
        let Some(tree) = parse(&mut source.text) else { return Self::default() };
        let declared = names.globals.iter().map(|(name, ty)| {
            let (own, ty) = (name.clone(), ty.clone());
            (
                name.as_str(),
                Binding::Global { name: own, ty, is_const: false, holds_pointer: false },
            )
        });
        let mut walk = Walk {
            source,
            names,
            file,
            unit: Self::default(),
            ancestors: Vec::new(),
            scopes: vec![(0, declared.collect())],
            types: Types::default(),
            function: "",
            body: Body::default(),
        };
        // Expressions nest too deeply for recursion.
        let mut cursor = tree.walk();
        loop {
            if walk.enter(cursor.node(), cursor.field_name()) && cursor.goto_first_child() {
                continue;
            }
            walk.leave();
            while !cursor.goto_next_sibling() {
                if !cursor.goto_parent() {
                    return walk.unit;
                }
                walk.leave();
            }
        }
    }
}

impl<'w, 't> Walk<'w, 't> {
    fn text(&self, node: impl Into<Option<Node<'t>>>) -> &'w str {
        text(node.into(), &self.source.text)
    }

    fn note(&mut self, thing: Thing, writes: bool, node: Node<'t>) {
        self.body.effects.add(thing, writes, self.source.origin(node.start_position().row));
    }

    /// Returns whether its children matter.
    fn enter(&mut self, node: Node<'t>, role: Option<&str>) -> bool {
        let (kind, mut descends) = (node.kind(), true);
        match kind {
            _ if node.is_error() || node.is_missing() || kind == "gnu_asm_expression" => {
                self.note(Thing::Unknown("code that cannot be analysed".into()), true, node);
            }
            "function_definition" => {
                if self.function.is_empty() {
                    self.body = Body::default();
                }
                self.open_scope();
            }
            "compound_statement" | "for_statement" => self.open_scope(),
            "parameter_list"
                if self.declaration().is_none_or(|it| it.kind() != "function_definition") =>
            {
                self.open_scope();
            }
            "return_statement" => {
                let result = self.text(node.named_child(0)).trim_matches(['(', ')', ' ']);
                self.body.may_kill |= result.parse::<i32>().ok().is_none_or(|result| result == 1);
            }
            "call_expression" => self.call(node),
            "identifier" => self.identifier(node, role),
            "type_identifier" if role == Some("declarator") => {
                self.define_type(node);
                self.bind(node, Binding::Local);
            }
            "type_identifier" if self.parent_kind() == "parenthesized_declarator" => {
                self.define_type(node);
            }
            "struct_specifier" | "union_specifier"
                if node.child_by_field_name("body").is_some() =>
            {
                self.types.add_tag(self.text(node.child_by_field_name("name")), node);
            }
            // Without its typedefs the parser takes `(g) * x` and `(f)(x)` for casts.
            "type_identifier"
                if self.ancestors.last().is_some_and(|it| it.kind() == "type_descriptor") =>
            {
                match self.lookup(self.text(node)) {
                    Some(Binding::Global { .. }) => self.identifier(node, role),
                    Some(Binding::Local) => {}
                    None => _ = self.body.casts.insert(self.text(node).into()),
                }
                self.body.calls_pointer |= self.ancestors.iter().rev().nth(1).is_some_and(|cast| {
                    self.text(cast.child_by_field_name("value")).starts_with('(')
                        && self.lookup(self.text(node)).is_some()
                });
            }
            // It may take `sizeof(T) * x` for the size of a cast, too.
            "sizeof_expression" => {
                descends = node.named_child(0).is_some_and(|of| of.kind() == "cast_expression")
            }
            "attribute_specifier" | "offsetof_expression" => descends = false,
            _ => {}
        }
        self.ancestors.push(node);
        descends
    }

    fn leave(&mut self) {
        let node = self.ancestors.pop();
        let closes =
            self.scopes.len() > 1 && self.scopes[self.scopes.len() - 1].0 == self.ancestors.len();
        if closes {
            self.scopes.pop();
        }
        if node.is_some_and(|node| node.kind() == "function_definition") && self.scopes.len() == 1 {
            let name = std::mem::take(&mut self.function).into();
            self.unit.bodies.insert(name, std::mem::take(&mut self.body));
        }
    }

    fn open_scope(&mut self) {
        self.scopes.push((self.ancestors.len(), HashMap::new()));
    }

    fn bind(&mut self, name: Node<'t>, binding: Binding) {
        let name = self.text(name);
        self.scopes.last_mut().expect("the file is one").1.insert(name, binding);
    }

    fn lookup(&self, name: &str) -> Option<Binding> {
        self.scopes.iter().rev().find_map(|(_, scope)| scope.get(name)).cloned()
    }

    /// What the declarator that is being visited belongs to.
    fn declaration(&self) -> Option<Node<'t>> {
        self.ancestors.iter().rev().find(|node| !node.kind().ends_with("declarator")).copied()
    }

    fn parent_kind(&self) -> &'t str {
        self.ancestors.last().map_or("", Node::kind)
    }

    /// The type that is being declared or named, or `None` if that involves a pointer.
    fn declared_type(&self) -> Option<Node<'t>> {
        let layers = self.ancestors.iter().rev().take_while(|it| it.kind().ends_with("declarator"));
        let is_pointer = layers.last().is_some_and(|&outermost| declares_pointer(outermost));
        self.declaration()?.child_by_field_name("type").filter(|_| !is_pointer)
    }

    fn define_type(&mut self, name: Node<'t>) {
        self.types.add_typedef(self.text(name), self.declared_type());
    }

    /// Whether it is the `g` of `&g`.
    fn is_addressed(&self) -> bool {
        self.parent_kind() == "pointer_expression"
            && self.text(self.ancestors.last().copied()).starts_with('&')
    }

    /// Whether it is the `g` of `(T *)g`.
    fn is_cast_to_pointer(&self, node: Node<'t>) -> bool {
        let cast = self.ancestors.last().filter(|it| it.child_by_field_name("value") == Some(node));
        cast.is_some_and(|cast| self.text(cast.child_by_field_name("type")).ends_with('*'))
    }

    fn call(&mut self, call: Node<'t>) {
        let callee = call.child_by_field_name("function");
        let is_named = callee.is_some_and(|callee| callee.kind() == "identifier");
        self.body.calls_pointer |= !is_named || self.lookup(self.text(callee)).is_some();
    }

    /// Whether it is the name or the stream of a call that only prints to the terminal.
    fn is_printing(&self, node: Node<'t>) -> bool {
        let mut calls = self.ancestors.iter().rev().take(2);
        calls.find(|call| call.kind() == "call_expression").is_some_and(|call| {
            let callee = call.child_by_field_name("function");
            let stream = call.child_by_field_name("arguments").and_then(|list| list.named_child(0));
            [callee, stream].contains(&Some(node))
                && ["fprintf", "fflush"].contains(&self.text(callee))
                && ["stdout", "stderr"].contains(&self.text(stream))
        })
    }

    fn identifier(&mut self, node: Node<'t>, role: Option<&str>) {
        let (name, parent) = (self.text(node), self.parent_kind());
        if role == Some("declarator")
            || matches!(parent, "parenthesized_declarator" | "attributed_declarator")
        {
            return self.declare(node);
        } else if parent == "parameter_list" || (parent, role) == ("enumerator", Some("name")) {
            return self.bind(node, Binding::Local);
        }
        let model = self.names.model;
        match self.lookup(name) {
            Some(Binding::Local) => {}
            _ if name == GSL_STREAM && role != Some("left") => {
                self.note(Thing::Gsl, true, node);
                let callee = self
                    .ancestors
                    .iter()
                    .rev()
                    .nth(1)
                    .and_then(|call| call.child_by_field_name("function"));
                if !self.text(callee).starts_with("gsl_") {
                    self.note(Thing::Escape(Thing::Gsl.into()), true, node);
                }
                self.note(Thing::Global(name.into()), false, node);
            }
            Some(Binding::Global { name, ty, is_const, holds_pointer }) => {
                let is_number = matches!(ty, Type::Scalar(_));
                let used = use_of(node, ty, &self.ancestors, &self.source.text, self.names);
                if holds_pointer {
                    // It may be a callback, on its way to a library.
                    self.body.calls_pointer |= used == Use::Escapes;
                    self.unit.pointers.insert(name.clone());
                }
                if holds_pointer || used == Use::Escapes {
                    self.unit.exposed.insert(name.clone());
                }
                if !self.is_only_changed(node) {
                    self.unit.observed.insert(name.clone());
                }
                if is_number && self.is_cast_to_pointer(node) {
                    self.unit.contents.push((name.clone(), Contents::Pointers));
                }
                // In `const char *p`, only the characters are constant.
                let is_const = is_const && !(holds_pointer && self.is_addressed());
                let writes = used == Use::Assigned || (used == Use::Escapes && !is_const);
                self.note(Thing::Global(name), writes, node);
            }
            None if self.is_printing(node) => self.note(Thing::Print, true, node),
            None => match name.strip_prefix("current_xmachine_").and_then(|it| model.agent(it)) {
                Some(agent) => self.variable(node, agent),
                None => {
                    let origin = self.source.origin(node.start_position().row);
                    self.body.uses.entry(name.into()).or_insert(origin);
                    self.unit.addressed.extend((role != Some("function")).then(|| name.into()));
                }
            },
        }
    }

    /// Whether it is the `g` of a statement such as `g++;` or `g += 2;`.
    fn is_only_changed(&self, node: Node<'t>) -> bool {
        let [.., outer, _, statement, change] = self.ancestors[..] else { return false };
        let is_target = change.kind() == "update_expression"
            || (change.kind() == "assignment_expression"
                && change.child_by_field_name("left") == Some(node));
        // The last statement of `({ ... })` is its value.
        is_target
            && statement.kind() == "expression_statement"
            && outer.kind() != "parenthesized_expression"
    }

    fn variable(&mut self, pointer: Node<'t>, agent: usize) {
        let described = &self.names.model.agents[agent];
        let access = self.ancestors.split_last().and_then(|(&access, outer)| {
            let name = self.text(access.child_by_field_name("field"));
            let ty = described.variables[described.variable(name)?].ty.clone();
            Some((name.into(), use_of(access, ty, outer, &self.source.text, self.names)))
        });
        let (thing, used) = match access {
            Some((name, used)) => (Thing::Variable { agent: Some(agent), name }, used),
            None => (Thing::Memory, Use::Escapes),
        };
        if used == Use::Escapes {
            self.note(Thing::Escape(thing.clone().into()), true, pointer);
        }
        self.note(thing, used != Use::Read, pointer);
    }

    fn declare(&mut self, name: Node<'t>) {
        let Some(declaration) = self.declaration() else { return };
        let (mut cursor, own) = (declaration.walk(), self.text(name));
        let words: Vec<&str> = declaration.children(&mut cursor).map(|it| self.text(it)).collect();
        let [is_static, is_extern, is_const] =
            ["static", "extern", "const"].map(|it| words.contains(&it));
        let layers = self.ancestors.iter().rev().map(Node::kind);
        let layers: Vec<&str> = layers.take_while(|kind| kind.ends_with("declarator")).collect();
        let meaningful = layers.iter().find(|kind| **kind != "parenthesized_declarator");
        if meaningful == Some(&"function_declarator")
            && declaration.kind() != "parameter_declaration"
        {
            self.unit.private.extend(is_static.then(|| own.into()));
            if declaration.kind() == "function_definition" && self.function.is_empty() {
                self.function = own;
            }
            return;
        }
        let is_outermost = self.scopes.len() == 1;
        if declaration.kind() != "declaration" || !(is_outermost || is_static || is_extern) {
            return self.bind(name, Binding::Local);
        }
        let base = declaration.child_by_field_name("type");
        let mut ty = match base.map_or("", |base| base.kind()) {
            "primitive_type" | "sized_type_specifier" | "enum_specifier" => {
                Type::Scalar(Scalar::I32)
            }
            "type_identifier" => Type::Struct(self.text(base).into()),
            _ => unknown(),
        };
        let has_flat_base = is_flat(self.names.model, &ty);
        let (holds_pointer, is_const) =
            (layers.contains(&"pointer_declarator") || !has_flat_base, is_const && has_flat_base);
        for _ in
            layers.iter().filter(|kind| matches!(**kind, "pointer_declarator" | "array_declarator"))
        {
            ty = Type::Array(ty.into(), 0);
        }
        let known = self.scopes[0].1.get(own).filter(|_| is_extern).cloned();
        let name_in_graphs = match (is_static, is_outermost) {
            (true, true) => format!("{own} of {}", self.file),
            (true, false) => format!("{own} of {}", self.function),
            (false, _) => own.into(),
        };
        if !is_extern || self.ancestors.iter().any(|it| it.kind() == "init_declarator") {
            let is_per_thread = words.iter().any(|word| PER_THREAD.contains(word));
            let contents = match is_per_thread {
                true => Contents::PerThread,
                false => {
                    self.types.contents(self.declared_type(), &self.source.text, self.names.model)
                }
            };
            self.unit.contents.push((name_in_graphs.clone(), contents));
        }
        let new = Binding::Global { name: name_in_graphs, ty, is_const, holds_pointer };
        self.bind(name, known.unwrap_or(new));
    }
}
