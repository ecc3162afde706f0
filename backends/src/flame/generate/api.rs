//! Defines what `header.h` declares.

use flambeau_analyser::{DataType, Description, Scalar, Type, Variable};

use super::emit;
use super::spelling::{self, COMMON_SCALARS, Structs, base, is_pointer, parameters, word};
use crate::flame::CONSTANT_PREFIX;
use crate::flame::layout::{Layout, is_character};

pub(super) fn source(model: &Description, layout: &Layout) -> String {
    let mut c = String::from("#include \"header.h\"\n");
    emit!(c, "#include \"arrays.h\"");
    for number in COMMON_SCALARS.into_iter().chain(spelling::rare_scalars(model)) {
        let (ty, is_text) = (Type::Scalar(number), u8::from(is_character(number)));
        let format = match number {
            Scalar::I8 | Scalar::U8 => "%c",
            Scalar::F32 | Scalar::F64 => "%f",
            Scalar::I64 | Scalar::U64 => "%li",
            _ => "%i",
        };
        emit!(c, "FLAME_DEFINE_SCALAR({}, {}, {is_text}, \"{format}\")", base(&ty), word(&ty));
    }
    model.data_types.iter().for_each(|ty| c += &data_type(ty));
    c += &agents(model, layout);
    c += &accessors(model);
    c += &boards(model, layout);
    let mut addresses = String::new();
    for constant in &model.parameters {
        emit!(c, "{} {CONSTANT_PREFIX}{};", base(&constant.ty), constant.name);
        addresses += &format!("&{CONSTANT_PREFIX}{}, ", constant.name);
    }
    emit!(c, "FLAME_EXPORT void *const flame_constants[] = {{{addresses}NULL}};");
    c
}

/// A statement for each number, struct or dynamic array in `place`. `call` gets its type, and the
/// subscript that leads to it.
fn for_each(ty: &Type, call: impl Fn(&Type, &str) -> String) -> String {
    match ty {
        Type::Array(element, length) => format!(
            " for (int flame_at = 0; flame_at < {length}; flame_at++) {}",
            call(element, "[flame_at]")
        ),
        _ => call(ty, ""),
    }
}

/// The function that does `verb` to one value.
fn doing(verb: &str, ty: &Type) -> String {
    format!(" {}{verb}_{}", if matches!(ty, Type::Scalar(_)) { "flame_" } else { "" }, word(ty))
}

fn on_fields(verb: &str, owner: &str, variables: &[Variable]) -> String {
    let field = |Variable { name, ty, .. }: &Variable| match ty {
        Type::Scalar(number) if verb == "init" && is_character(*number) => {
            format!(" {owner}{name} = ' ';")
        }
        _ => for_each(ty, |ty, at| format!("{}(&{owner}{name}{at});", doing(verb, ty))),
    };
    variables.iter().map(field).collect()
}

fn copy(ty: &Type, from: &str, to: &str) -> String {
    for_each(ty, |ty, at| format!("{}(&{from}{at}, &{to}{at});", doing("copy", ty)))
}

/// Copies a function's parameters into fields that are initialised.
fn fill(owner: &str, variables: &[Variable], structs: Structs) -> String {
    let field = |(index, Variable { name, ty, .. }): (usize, &Variable)| {
        let (given, to) = (format!("flame_{index}"), format!("{owner}{name}"));
        match ty {
            Type::Array(..) => format!(" if ({given}){}", copy(ty, &given, &to)),
            _ if is_pointer(ty, structs) => {
                format!(" if ({given}){}", copy(ty, &format!("*{given}"), &to))
            }
            _ => copy(ty, &given, &to),
        }
    };
    variables.iter().enumerate().map(field).collect()
}

/// The call of `read_` or `write_` for a field, with `leading` as its first arguments.
fn as_text(verb: &str, leading: &str, Variable { name, ty, .. }: &Variable) -> String {
    let place = format!("flame_own->{name}");
    match ty {
        Type::Array(element, length) if !matches!(**element, Type::List(_)) => {
            format!(" {verb}_{}_static_array({leading}, {place}, {length})", word(element))
        }
        Type::Array(list, _) => {
            as_text(verb, leading, &Variable::new(format!("{name}[0]"), *list.clone()))
        }
        Type::List(element) => {
            format!(" {verb}_{}_dynamic_array({leading}, &{place})", word(element))
        }
        _ => format!("{}({leading}, &{place})", doing(verb, ty)),
    }
}

fn data_type(DataType { name, variables, .. }: &DataType) -> String {
    let mut c = String::new();
    emit!(c, "FLAME_DEFINE_STRUCT({name})");
    for verb in ["init", "free"] {
        let body = on_fields(verb, "flame_own->", variables);
        emit!(c, "void {verb}_{name}({name} *flame_own) {{{body} }}");
    }
    let field = |Variable { name, ty, .. }: &Variable| {
        copy(ty, &format!("flame_from->{name}"), &format!("flame_to->{name}"))
    };
    let body: String = variables.iter().map(field).collect();
    emit!(c, "void copy_{name}({name} *flame_from, {name} *flame_to) {{{body} }}");

    let list = Some(format!("{name}_array *flame_list"));
    emit!(c, "void add_{name}({}) {{", parameters(list, variables, Structs::ByPointer));
    emit!(c, "  {name} flame_new; init_{name}(&flame_new);");
    emit!(c, " {}", fill("flame_new.", variables, Structs::ByPointer));
    emit!(c, "  flame_push_{name}(flame_list, &flame_new);\n}}");

    let written: Vec<String> =
        variables.iter().map(|field| as_text("write", "flame_file", field) + ";").collect();
    emit!(c, "void write_{name}(FILE *flame_file, {name} *flame_own) {{");
    let body = written.join(" fprintf(flame_file, \", \");");
    emit!(c, "  fprintf(flame_file, \"{{\");{body} fprintf(flame_file, \"}}\");\n}}");

    emit!(
        c,
        "int read_{name}(char *flame_text, int flame_size, int *flame_at, {name} *flame_own) {{"
    );
    emit!(c, "  if (!flame_skip(flame_text, flame_at, '{{')) return -1;");
    for field in variables {
        emit!(c, "  flame_skip(flame_text, flame_at, ',');");
        emit!(c, "  flame_skip(flame_text, flame_at, ' ');");
        emit!(
            c,
            "  if ({}) return -1;",
            as_text("read", "flame_text, flame_size, flame_at", field)
        );
    }
    emit!(c, "  return flame_skip(flame_text, flame_at, '}}') - 1;\n}}");
    c
}

fn same_size(ty: &str, relation: &str, bytes: usize) -> String {
    format!(
        "_Static_assert(sizeof({ty}) {relation} {bytes}, \
         \"a compiler flag has changed the layout of structs\");\n"
    )
}

fn agents(model: &Description, layout: &Layout) -> String {
    let mut c = String::from("__thread xmachine flame_running;\n");
    for (index, (agent, record)) in model.agents.iter().zip(&layout.agents).enumerate() {
        let (name, variables) = (&agent.name, &agent.variables);
        let memory = format!("xmachine_memory_{name}");
        c += &same_size(&memory, "==", record.bytes);
        emit!(c, "__thread {memory} *current_xmachine_{name};");
        emit!(c, "void add_{name}_agent({}) {{", parameters(None, variables, Structs::ByValue));
        emit!(c, "  {memory} *flame_new = flame_allocate(NULL, sizeof *flame_new);");
        emit!(c, " {}", on_fields("init", "flame_new->", variables));
        emit!(c, " {}", fill("flame_new->", variables, Structs::ByValue));
        emit!(c, "  flame_host.flame_bear({index}, flame_new);\n}}");
    }
    c
}

fn accessors(model: &Description) -> String {
    let mut c = String::new();
    for Variable { name, ty, .. } in spelling::distinct_variables(model) {
        let has_it = |agent: &&flambeau_analyser::Agent| {
            agent.variable(name).is_some_and(|own| base(&agent.variables[own].ty) == base(ty))
        };
        let owners = || {
            let owners = model.agents.iter().filter(has_it);
            owners.map(|agent| format!("flame_running.xmachine_{}", agent.name))
        };
        let address = if matches!(ty, Type::Struct(_) | Type::List(_)) { "&" } else { "" };
        emit!(c, "{} get_{name}(void) {{", spelling::getter_type(ty));
        owners().for_each(|owner| emit!(c, "  if ({owner}) return {address}{owner}->{name};"));
        emit!(c, "  return 0;\n}}");
        if matches!(ty, Type::Scalar(_)) {
            emit!(c, "void set_{name}({} flame_new) {{", base(ty));
            owners().for_each(|owner| emit!(c, "  if ({owner}) {owner}->{name} = flame_new;"));
            emit!(c, "}}");
        }
    }
    c
}

fn boards(model: &Description, layout: &Layout) -> String {
    let mut c = String::new();
    for (index, (message, words)) in model.messages.iter().zip(&layout.message_words).enumerate() {
        let (name, variables) = (&message.name, &message.variables);
        c += &same_size(&format!("m_{name}"), "<=", 8 * words);
        emit!(c, "__thread m_{name} *{name}_message, flame_copy_of_{name};");
        emit!(c, "__thread struct flame_view flame_view_of_{name};");
        emit!(c, "void add_{name}_message({}) {{", parameters(None, variables, Structs::ByValue));
        emit!(
            c,
            "  union {{ unsigned long long flame_words[{words}]; m_{name} flame_fields; }} \
             flame_new = {{{{0}}}};"
        );
        emit!(c, " {}", fill("flame_new.flame_fields.", variables, Structs::ByValue));
        emit!(c, "  flame_host.flame_post({index}, flame_new.flame_words, {words});\n}}");
    }
    emit!(c, "struct flame_view *flame_view_numbered(int flame_number) {{");
    for name in model.messages.iter().map(|message| &message.name) {
        emit!(c, "  if (flame_number == i_{name}) return &flame_view_of_{name};");
    }
    emit!(c, "  abort();\n}}");
    c
}
