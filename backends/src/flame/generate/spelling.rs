//! How types and declarations are written in C.

use std::collections::{BTreeMap, HashSet};

use flambeau_analyser::{Description, Input, Scalar, Type, Variable};

/// The types whose arrays `flame.h` declares.
pub(super) const COMMON_SCALARS: [Scalar; 4] = [Scalar::I32, Scalar::F32, Scalar::F64, Scalar::I8];

pub(super) fn scalar(scalar: Scalar) -> &'static str {
    match scalar {
        Scalar::Bool => "_Bool",
        Scalar::I8 => "char",
        Scalar::U8 => "unsigned char",
        Scalar::I16 => "short int",
        Scalar::U16 => "unsigned short int",
        Scalar::I32 => "int",
        Scalar::U32 => "unsigned int",
        Scalar::I64 => "long int",
        Scalar::U64 => "unsigned long int",
        Scalar::F32 => "float",
        Scalar::F64 => "double",
    }
}

/// The type, or for a static array that of its elements.
pub(super) fn base(ty: &Type) -> String {
    match ty {
        Type::Scalar(number) => scalar(*number).into(),
        Type::Struct(name) => name.clone(),
        Type::Array(element, _) => base(element),
        Type::List(element) => format!("{}_array", word(element)),
    }
}

/// The same as a part of a function's name.
pub(in crate::flame) fn word(ty: &Type) -> String {
    base(ty).replace(' ', "_")
}

pub(super) fn fields(variables: &[Variable]) -> String {
    let field = |Variable { name, ty, .. }: &Variable| match ty {
        Type::Array(_, length) => format!(" {} {name}[{length}];", base(ty)),
        _ => format!(" {} {name};", base(ty)),
    };
    variables.iter().map(field).collect()
}

/// Whether a function takes a struct as a pointer, as it does every array.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Structs {
    ByValue,
    ByPointer,
}

pub(super) fn is_pointer(ty: &Type, structs: Structs) -> bool {
    match ty {
        Type::Scalar(_) => false,
        Type::Struct(_) => structs == Structs::ByPointer,
        Type::Array(..) | Type::List(_) => true,
    }
}

/// One parameter for each variable, after `first`. They are named `flame_0`, `flame_1` and so on.
pub(super) fn parameters(
    first: Option<String>,
    variables: &[Variable],
    structs: Structs,
) -> String {
    let parameter = |(index, Variable { ty, .. }): (usize, &Variable)| {
        format!("{} {}flame_{index}", base(ty), if is_pointer(ty, structs) { "*" } else { "" })
    };
    let all: Vec<String> =
        first.into_iter().chain(variables.iter().enumerate().map(parameter)).collect();
    if all.is_empty() { "void".into() } else { all.join(", ") }
}

/// The further types of number that the model has.
pub(super) fn rare_scalars(model: &Description) -> Vec<Scalar> {
    let variables = (model.agents.iter().flat_map(|agent| &agent.variables))
        .chain(model.data_types.iter().flat_map(|ty| &ty.variables))
        .chain(model.messages.iter().flat_map(|message| &message.variables));
    let mut found = Vec::new();
    for mut ty in variables.map(|variable| &variable.ty) {
        while let Type::Array(element, _) | Type::List(element) = ty {
            ty = element;
        }
        if let Type::Scalar(number) = ty
            && !COMMON_SCALARS.contains(number)
            && !found.contains(number)
        {
            found.push(*number);
        }
    }
    found
}

/// The first variable of each name, among all agent types.
pub(super) fn distinct_variables(model: &Description) -> Vec<&Variable> {
    let mut seen = HashSet::new();
    let all = model.agents.iter().flat_map(|agent| &agent.variables);
    all.filter(|variable| seen.insert(&variable.name)).collect()
}

/// What `get_` returns.
pub(super) fn getter_type(ty: &Type) -> String {
    base(ty) + if is_pointer(ty, Structs::ByPointer) { " *" } else { "" }
}

/// The sorted inputs, by the name of the comparison that FLAME-I makes for each. Models call those.
pub(super) fn comparisons(model: &Description) -> BTreeMap<String, &Input> {
    let mut all = BTreeMap::new();
    for function in &model.functions {
        let (agent, name, from, to) =
            (&model.agents[function.agent].name, &function.name, &function.from, &function.to);
        let sorted = function.inputs.iter().filter(|input| input.sort.is_some());
        all.extend(sorted.map(|input| {
            (format!("FLAME_sort_{agent}_{name}_{from}_{to}_{}", input.message), input)
        }));
    }
    all.retain(|name, _| {
        name.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
    });
    all
}
