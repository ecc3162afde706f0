//! `header.h`, and the header of each agent type.

use flambeau_analyser::{Agent, Description, Message, Type, Variable};

use super::emit;
use super::spelling::{self, Structs, base, fields, parameters, word};
use crate::flame::CONSTANT_PREFIX;
use crate::flame::layout::Layout;

pub(super) fn common(model: &Description, layout: &Layout) -> String {
    // FLAME-I's guard, which disarms a header that it has left in the model's folder.
    let mut c = String::from("#ifndef _HEADER_H\n#define _HEADER_H\n#include \"flame.h\"\n");
    emit!(c, "#pragma GCC visibility push(hidden)");
    for number in spelling::rare_scalars(model).into_iter().map(Type::Scalar) {
        emit!(c, "FLAME_DECLARE_SCALAR({}, {})", base(&number), word(&number));
    }
    for ty in &model.data_types {
        let (name, list) = (&ty.name, Some(format!("{}_array *", ty.name)));
        emit!(c, "typedef struct {name} {{{} }} {name};", fields(&ty.variables));
        emit!(c, "FLAME_DECLARE_STRUCT({name})");
        emit!(c, "void add_{name}({});", parameters(list, &ty.variables, Structs::ByPointer));
    }
    c += &agents(model);
    for (index, (message, &words)) in model.messages.iter().zip(&layout.message_words).enumerate() {
        emit!(c, "enum {{ i_{} = {index} }};", message.name);
        c += &board(message, words);
    }
    for function in model.functions.iter().filter(|function| function.name != "idle") {
        emit!(c, "int {}(void);", function.name);
    }
    for name in spelling::comparisons(model).keys() {
        emit!(c, "int {name}(const void *, const void *);");
    }
    emit!(c, "#ifdef START_END");
    emit!(c, "int start_simulation(void), start_iteration(void);");
    emit!(c, "int end_iteration(void), end_simulation(void);\n#endif");
    for constant in &model.parameters {
        let (name, ty) = (&constant.name, base(&constant.ty));
        emit!(c, "extern {ty} {CONSTANT_PREFIX}{name};");
        emit!(c, "static inline {ty} FLAME_get_environment_variable_{name}(void) {{");
        emit!(c, "  return {CONSTANT_PREFIX}{name};\n}}");
    }
    emit!(c, "#pragma GCC visibility pop");
    for name in model.parameters.iter().map(|constant| &constant.name) {
        emit!(c, "#define {} (FLAME_get_environment_variable_{name}())", name.to_uppercase());
    }
    for (name, value) in &model.inline_code.defines {
        emit!(c, "#define {name} {}", value.replace('\n', " "));
    }
    c + "#endif\n"
}

fn agents(model: &Description) -> String {
    let (mut c, mut pointers) = (String::new(), String::new());
    for (index, Agent { name, variables, .. }) in model.agents.iter().enumerate() {
        let (memory, current) =
            (format!("xmachine_memory_{name}"), format!("current_xmachine_{name}"));
        emit!(c, "typedef struct {memory} {{{} }} {memory};", fields(variables));
        emit!(c, "extern __thread {memory} *{current};");
        emit!(c, "void add_{name}_agent({});", parameters(None, variables, Structs::ByValue));
        for Variable { name: variable, ty, .. } in variables.iter().filter(|v| is_read_only(v)) {
            emit!(c, "static inline {} FLAME_get_{name}_variable_{variable}(void) {{", base(ty));
            emit!(c, "  return {current}->{variable};\n}}");
        }
        emit!(
            c,
            "#define START_LOOP_OVER_{name}_AGENTS for (unsigned flame_at = 0; \
             (flame_running.xmachine_{name} = {current} = \
             flame_host.flame_agent_at({index}, flame_at)); flame_at++) {{"
        );
        emit!(c, "#define END_LOOP_OVER_{name}_AGENTS }}");
        pointers += &format!(" {memory} *xmachine_{name};");
    }
    emit!(c, "typedef struct xmachine {{{pointers} }} xmachine;");
    emit!(c, "extern __thread xmachine flame_running;");
    emit!(c, "#define current_xmachine (&flame_running)");
    for Variable { name, ty, .. } in spelling::distinct_variables(model) {
        emit!(c, "{} get_{name}(void);", spelling::getter_type(ty));
        if matches!(ty, Type::Scalar(_)) {
            emit!(c, "void set_{name}({});", base(ty));
        }
    }
    c
}

fn board(Message { name, variables, .. }: &Message, words: usize) -> String {
    let (mut c, upper) = (String::new(), name.to_uppercase());
    emit!(c, "typedef struct m_{name} {{{} }} m_{name};", fields(variables));
    emit!(c, "extern __thread m_{name} *{name}_message, flame_copy_of_{name};");
    emit!(c, "extern __thread struct flame_view flame_view_of_{name};");
    emit!(c, "void add_{name}_message({});", parameters(None, variables, Structs::ByValue));
    emit!(c, "static inline m_{name} *get_first_{name}_message(void) {{");
    emit!(
        c,
        "  return flame_fetch(&flame_view_of_{name}, &flame_copy_of_{name}, \
         sizeof(m_{name}), {words});\n}}"
    );
    emit!(c, "static inline m_{name} *get_next_{name}_message(m_{name} *flame_last) {{");
    emit!(c, "  (void)flame_last;\n  return get_first_{name}_message();\n}}");
    emit!(
        c,
        "#define START_{upper}_MESSAGE_LOOP for ({name}_message = get_first_{name}_message(); \
         {name}_message != NULL; {name}_message = get_next_{name}_message({name}_message)) {{"
    );
    emit!(c, "#define FINISH_{upper}_MESSAGE_LOOP }}");
    c
}

/// A function cannot return a static array, so that stays within reach.
fn is_read_only(variable: &Variable) -> bool {
    variable.constant && !matches!(variable.ty, Type::Array(..))
}

pub(super) fn of_agent(Agent { name: agent, variables, .. }: &Agent) -> String {
    let mut c = String::new();
    for variable in variables {
        let (name, upper) = (&variable.name, variable.name.to_uppercase());
        if is_read_only(variable) {
            emit!(c, "#define {upper} (FLAME_get_{agent}_variable_{name}())");
        } else {
            emit!(c, "#define {upper} (current_xmachine_{agent}->{name})");
        }
    }
    c
}
