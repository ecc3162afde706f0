//! The functions by which the runtime enters a model: its conditions, filters, calls and hooks.
//!
//! Text from the model's file is pasted as FLAME-I pastes it, with the agent as `a` and the message
//! as `m`.

use flambeau_analyser::{
    Comparison, Condition, Description, Filter, Function, Input, Message, Operand, Scalar, Sort,
    Type,
};

use super::{emit, spelling};
use crate::flame::layout::Layout;

/// What runs for the model as a whole, in the order of a run.
pub(in crate::flame) const HOOKS: [&str; 4] =
    ["start_simulation", "start_iteration", "end_iteration", "end_simulation"];

pub(super) fn source(model: &Description, layout: &Layout) -> String {
    let (mut c, inline) = (String::from("#include \"header.h\"\n"), &model.inline_code);
    inline.helpers.iter().for_each(|code| emit!(c, "{code}"));
    let mut defined = std::collections::HashSet::new();
    for Function { name, inline_code, .. } in &model.functions {
        if let Some(code) = inline_code.as_ref().filter(|_| defined.insert(name)) {
            emit!(c, "int {name}(void) {{\n{code}\nreturn 0;\n}}");
        }
    }
    for (name, Input { message, sort, random, .. }) in spelling::comparisons(model) {
        let Some(Sort { key, descending }) = sort else { continue };
        let [left, right] = ["a", "b"].map(|side| format!("((const m_{message} *){side})->{key}"));
        let (less, tie) = (
            if *descending { 1 } else { -1 },
            if *random { "rand() <= 1 << 30 ? -1 : 1" } else { "0" },
        );
        emit!(c, "int {name}(const void *a, const void *b) {{");
        emit!(c, "  return {left} < {right} ? {less} : {left} > {right} ? {} : {tie};\n}}", -less);
    }
    for hook in HOOKS {
        emit!(c, "static int flame_own_{hook}(void) {{");
        if hook == "end_iteration" {
            inline.after_step.iter().for_each(|code| emit!(c, "{code}"));
        }
        emit!(c, "#ifdef START_END\n{hook}();\n#endif\nreturn 0;\n}}");
        emit!(c, "FLAME_EXPORT void flame_{hook}(void) {{ flame_guarded(flame_own_{hook}); }}");
    }
    for (id, function) in model.functions.iter().enumerate() {
        // The compiler's messages then point at the model's file.
        let place = function.origin.as_ref().map(|origin| {
            format!("#line {} {:?}\n", origin.line, origin.file.display().to_string())
        });
        let transition = Transition { model, layout, id, function, message: None };
        for definition in transition.definitions() {
            emit!(c, "{}FLAME_EXPORT {definition}", place.as_deref().unwrap_or_default());
        }
    }
    c
}

/// The field and the value of a test `m.field == value` that all messages of a filter must pass.
pub(in crate::flame) fn equality(filter: &Condition) -> Option<(&str, &Operand)> {
    fn find(filter: &Condition) -> Option<(&str, &Operand)> {
        match filter {
            Condition::And(left, right) => find(left).or_else(|| find(right)),
            Condition::Compare(Operand::Message(field), Comparison::Equal, value)
            | Condition::Compare(value, Comparison::Equal, Operand::Message(field)) => {
                matches!(value, Operand::Agent(_) | Operand::Text(_)).then_some((field, value))
            }
            _ => None,
        }
    }
    find(filter).filter(|_| is_plain(filter))
}

/// Whether its pasted text is all arithmetic on the agent and on constants. Other text might have
/// effects, divide by zero, or regroup the expression around it.
fn is_plain(condition: &Condition) -> bool {
    let operand = |operand: &Operand| match operand {
        Operand::Agent(_) | Operand::Message(_) => true,
        Operand::Nested(condition) => is_plain(condition),
        Operand::Text(text) => {
            let is_arithmetic =
                |sign: char| sign.is_ascii_alphanumeric() || "_.+-* ".contains(sign);
            text.replace("a->", "").chars().all(is_arithmetic)
                && !["++", "--"].iter().any(|step| text.contains(step))
        }
    };
    match condition {
        Condition::Compare(left, _, right) => operand(left) && operand(right),
        Condition::And(left, right) | Condition::Or(left, right) => {
            is_plain(left) && is_plain(right)
        }
        Condition::Not(inner) => is_plain(inner),
        Condition::Time { phase, .. } => operand(phase),
        Condition::Function { .. } | Condition::Otherwise => false,
    }
}

#[derive(Clone, Copy)]
struct Transition<'m> {
    model: &'m Description,
    layout: &'m Layout,
    id: usize,
    function: &'m Function,
    message: Option<&'m Message>,
}

impl Transition<'_> {
    fn agent(&self) -> &str {
        &self.model.agents[self.function.agent].name
    }

    /// Makes `agent` the one that macros and accessors act on.
    fn enter(&self, agent: &str) -> String {
        format!("FLAME_ENTER({}, {agent});", self.agent())
    }

    /// What comes before and after the test of `condition`, whose text may call anything.
    fn around(&self, condition: &Condition) -> [String; 2] {
        ["a", "NULL"]
            .map(|agent| if is_plain(condition) { String::new() } else { self.enter(agent) })
    }

    fn definitions(&self) -> Vec<String> {
        let (id, a) = (self.id, format!("xmachine_memory_{} *a", self.agent()));
        let mut all = Vec::new();
        if let Some(condition) = &self.function.condition {
            let ([enter, leave], test) = (self.around(condition), self.condition(condition));
            all.push(format!(
                "int flame_condition_{id}({a}) {{ {enter} int flame_holds = {test} ? 1 : 0; \
                 {leave} return flame_holds; }}"
            ));
        }
        let (mut open, mut close) = (self.enter("a"), self.enter("NULL"));
        for (index, input) in self.function.inputs.iter().enumerate() {
            let (name, board) = (&input.message, self.model.message(&input.message));
            let Some(board) = board else { continue };
            let reader = Self { message: Some(&self.model.messages[board]), ..*self };
            all.extend(reader.input(input, &format!("{id}_{index}"), &a, board));
            open += &format!(" flame_view_of_{name} = flame_views[{index}];");
            close += &format!(
                " flame_view_of_{name}.flame_count = flame_view_of_{name}.flame_fetched = 0;"
            );
        }
        if self.function.name != "idle" {
            all.push(format!(
                "int flame_call_{id}({a}, const struct flame_view *flame_views) {{ {open} \
                 int flame_result = flame_guarded({}); {close} return flame_result; }}",
                self.function.name
            ));
        }
        all
    }

    fn input(&self, input: &Input, suffix: &str, a: &str, board: usize) -> Vec<String> {
        let (m, words) = (format!("m_{} *m", input.message), self.layout.message_words[board]);
        let mut all = Vec::new();
        if let Some(sort) = &input.sort {
            let sign = if sort.descending { "-" } else { "" };
            all.push(format!(
                "double flame_rank_{suffix}({m}) {{ return {sign}(double)m->{}; }}",
                sort.key
            ));
        }
        match &input.filter {
            Some(Filter::Where(filter)) => {
                let ([enter, leave], test) = (self.around(filter), self.condition(filter));
                all.push(format!(
                    "unsigned flame_filter_{suffix}({a}, unsigned long long *flame_board, \
                     const unsigned *flame_among, unsigned flame_count, unsigned *flame_passed) {{ \
                     {enter} unsigned flame_kept = 0; \
                     for (unsigned flame_at = 0; flame_at < flame_count; flame_at++) {{ \
                     {m} = (void *)(flame_board + (size_t)flame_among[flame_at] * {words}); \
                     if ({test}) flame_passed[flame_kept++] = flame_among[flame_at]; }} \
                     {leave} return flame_kept; }}"
                ));
                // `?:` converts both sides as `==` does.
                all.extend(equality(filter).into_iter().flat_map(|(field, value)| {
                    let sides = format!("m->{field} : ({})", self.operand(value));
                    [
                        format!(
                            "double flame_key_{suffix}({m}) {{ {a} = NULL; return 1 ? {sides}; }}"
                        ),
                        format!(
                            "double flame_wish_{suffix}({a}) {{ {m} = NULL; return 0 ? {sides}; }}"
                        ),
                    ]
                }));
            }
            Some(Filter::Box { dimensions, half_width }) => {
                let (mut place, mut bounds) = (String::new(), String::new());
                let half = self.operand(half_width);
                for (index, axis) in ["x", "y", "z"][..*dimensions].iter().enumerate() {
                    place += &format!(" flame_place[{index}] = m->{axis};");
                    bounds += &format!(
                        " flame_bounds[{index}] = (double)a->{axis} - (double){half}; \
                         flame_bounds[3 + {index}] = (double)a->{axis} + (double){half};"
                    );
                }
                all.push(format!(
                    "void flame_place_{suffix}({m}, double *flame_place) {{{place} }}"
                ));
                all.push(format!(
                    "void flame_box_{suffix}({a}, double *flame_bounds) {{{bounds} }}"
                ));
            }
            None => {}
        }
        all
    }

    fn operand(&self, operand: &Operand) -> String {
        match operand {
            Operand::Agent(name) => format!("a->{name}"),
            Operand::Message(name) => format!("m->{name}"),
            Operand::Text(text) => text.replace('\n', " "),
            Operand::Nested(condition) => self.condition(condition),
        }
    }

    fn type_of(&self, operand: &Operand) -> &Type {
        let (variables, name) = match (operand, self.message) {
            (Operand::Agent(name), _) => (&self.model.agents[self.function.agent].variables, name),
            (Operand::Message(name), Some(message)) => (&message.variables, name),
            _ => return &Type::Scalar(Scalar::I32),
        };
        let variable = variables.iter().find(|variable| variable.name == *name);
        variable.map_or(&Type::Scalar(Scalar::I32), |variable| &variable.ty)
    }

    fn condition(&self, condition: &Condition) -> String {
        let joined = |left, sign: &str, right| {
            format!("({} {sign} {})", self.condition(left), self.condition(right))
        };
        match condition {
            Condition::Compare(left, Comparison::In, right) => {
                let (number, all) = (self.operand(left), self.operand(right));
                match self.type_of(right) {
                    Type::Array(_, length) => {
                        format!("FLAME_integer_in_array({number}, {all}, {length})")
                    }
                    _ => format!("FLAME_integer_in_array({number}, {all}.array, {all}.size)"),
                }
            }
            Condition::Compare(left, comparison, right) => {
                format!("({} {comparison} {})", self.operand(left), self.operand(right))
            }
            Condition::And(left, right) => joined(left, "&&", right),
            Condition::Or(left, right) => joined(left, "||", right),
            Condition::Not(inner) => format!("(!{})", self.condition(inner)),
            Condition::Time { period, phase } => {
                let wrap = self.model.time_unit(period).map(|steps| format!(" % {steps}"));
                format!("(iteration_loop{} == {})", wrap.unwrap_or_default(), self.operand(phase))
            }
            Condition::Function { .. } | Condition::Otherwise => {
                unreachable!("only Rust models have these")
            }
        }
    }
}
