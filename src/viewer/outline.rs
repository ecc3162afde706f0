//! What a page is told once: the parts of a run that do not change.

use flambeau_analyser::{Agent, Kind, Type};
use flambeau_runtime::World;
use serde_json::{Value, json};

fn numbers(table: &Agent) -> Value {
    let numbers =
        table.lasting()[1..].iter().filter(|variable| matches!(variable.ty, Type::Scalar(_)));
    numbers
        .map(|variable| json!({ "name": variable.name, "type": variable.ty.to_string() }))
        .collect()
}

pub(super) fn of(world: &World) -> Value {
    let model = world.model().description();
    let tables = |kind| -> Value {
        let table =
            |(_, table): (_, &Agent)| json!({ "name": table.name, "variables": numbers(table) });
        model.agents_of_kind(kind).map(table).collect()
    };
    json!({
        "name": model.name,
        "about": model.about,
        "seed": world.seed().to_string(),
        "firstStep": world.step(),
        "ranks": world.team().map_or(1, |team| team.ranks()),
        "parameters": model.parameters.iter().map(|parameter| json!({ "name": parameter.name, "about": parameter.about })).collect::<Value>(),
        "agents": tables(Kind::Agents),
        "fields": tables(Kind::Field),
        "lattice": world.lattice().map(|lattice| lattice.sides()),
        "queues": world.scheduler().config().queues().map(|(name, slots)| json!({ "name": name, "slots": slots })).collect::<Value>(),
    })
}
