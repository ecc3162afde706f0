//! The graph of a random model orders exactly what a chain of conflicts orders.
//!
//! The oracle compares every pair of events, and finds by trying all choices which functions a
//! branch decides about. It knows nothing of versions or guards.

use std::collections::{BTreeMap, BTreeSet};

use flambeau_analyser::{
    Access, Agent, Analysis, Comparison, Condition, Description, Dialect, Filter, Function, Graph,
    Input, Message, Operand, Parallelism, Scalar, TaskKind, Type, Variable,
};
use proptest::prelude::RngExt;
use proptest::test_runner::{RngAlgorithm, TestRng};

const VARIABLES: [&str; 6] = ["a", "b", "c", "d", "e", "f"];
const BOARDS: [&str; 3] = ["k", "l", "m"];

fn random_model(seed: u64) -> Description {
    let mut rng = TestRng::from_seed(RngAlgorithm::ChaCha, [seed.to_le_bytes(); 4].as_flattened());
    let variables: Vec<_> =
        VARIABLES.map(|name| Variable::new(name, Type::Scalar(Scalar::I32))).into();
    let mut model = Description {
        dialect: if rng.random() { Dialect::Rust } else { Dialect::Xmml },
        agents: ["A", "B"]
            .map(|name| Agent {
                name: name.into(),
                variables: variables.clone(),
                ..Agent::default()
            })
            .into(),
        messages: BOARDS.map(|name| Message { name: name.into(), ..Message::default() }).into(),
        ..Description::default()
    };
    let (mut states, mut posted, mut read) = ([0; 2], BTreeSet::new(), BTreeSet::new());
    for _ in 0..rng.random_range(1..9) {
        let (agent, arms) = (rng.random_range(0..2), [1, 1, 2, 3][rng.random_range(0..4)]);
        for arm in 0..arms {
            let [tested, filtered] =
                [(); 2].map(|()| Operand::Agent(VARIABLES[rng.random_range(0..6)].into()));
            let test = |operand| {
                Condition::Compare(operand, Comparison::Equal, Operand::Text(arm.to_string()))
            };
            let mut access = Access::default();
            for name in VARIABLES {
                match rng.random_range(0..8) {
                    0 => access.reads.push(name.into()),
                    1 => access.writes.push(name.into()),
                    _ => {}
                }
            }
            let [input, output] = [(); 2].map(|()| BOARDS.get(rng.random_range(0..6)).copied());
            let input = input.filter(|board| posted.contains(board));
            read.extend(input);
            let output = output.filter(|board| !read.contains(board));
            posted.extend(output);
            let filter = rng.random_bool(0.3).then(|| Filter::Where(test(filtered)));
            model.functions.push(Function {
                name: format!("f{}", model.functions.len()),
                agent,
                from: states[agent].to_string(),
                to: (states[agent] + if arm == 0 { 1 } else { rng.random_range(1..4) }).to_string(),
                condition: (arms > 1).then(|| test(tested)),
                inputs: input
                    .map(|board| Input { message: board.into(), filter, ..Input::default() })
                    .into_iter()
                    .collect(),
                outputs: output.map(String::from).into_iter().collect(),
                access: rng.random_bool(0.9).then_some(access),
                ..Function::default()
            });
        }
        states[agent] += 1;
    }
    for last in 1..model.functions.len() {
        model.functions.swap(last, rng.random_range(0..=last));
    }
    model
}

/// The functions that an agent runs, given the arm that it takes out of each state.
fn path(
    ways: &BTreeMap<usize, Vec<usize>>,
    model: &Description,
    choices: &BTreeMap<usize, usize>,
) -> BTreeSet<usize> {
    let (mut state, mut taken) = (0, BTreeSet::new());
    while let Some(arms) = ways.get(&state) {
        let function = arms[choices[&state]];
        taken.insert(function);
        state = model.functions[function].to.parse().unwrap();
    }
    taken
}

/// The functions that run or not, depending on the choice at the state that `arm` leaves.
fn decided_with(model: &Description, arm: usize) -> BTreeSet<usize> {
    let mut ways: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    model.functions_of(model.functions[arm].agent).for_each(|(id, function)| {
        ways.entry(function.from.parse().unwrap()).or_default().push(id)
    });
    let (state, mut decided) = (model.functions[arm].from.parse().unwrap(), BTreeSet::new());
    for mut number in 0..ways.values().map(Vec::len).product() {
        let digit = |(&state, arms): (&usize, &Vec<usize>)| {
            let choice = number % arms.len();
            number /= arms.len();
            (state, choice)
        };
        let mut choices: BTreeMap<_, _> = ways.iter().map(digit).collect();
        let chosen = path(&ways, model, &choices);
        choices.insert(state, 0);
        decided.extend(chosen.symmetric_difference(&path(&ways, model, &choices)));
    }
    decided
}

/// A function, or the test of the conditions out of a state.
#[derive(Default)]
struct Event {
    function: Option<usize>,
    reads: BTreeSet<String>,
    writes: BTreeSet<String>,
    /// For a test, the functions that it decides about; and one of its arms.
    decides: BTreeSet<usize>,
    arm: usize,
}

fn events(model: &Description, order: &[usize]) -> Vec<Event> {
    let (mut events, mut tested) = (Vec::new(), BTreeSet::new());
    for &id in order {
        let function = &model.functions[id];
        let own = |name: &str| format!("{} {name}", function.agent);
        let variable_of = |condition: &Condition| match condition {
            Condition::Compare(Operand::Agent(name), ..) => own(name),
            other => panic!("no such condition is generated: {other}"),
        };
        if function.condition.is_some() && tested.insert((function.agent, &function.from)) {
            let arms =
                model.functions_of(function.agent).filter(|(_, other)| other.from == function.from);
            let reads = arms.flat_map(|(_, arm)| &arm.condition).map(variable_of).collect();
            events.push(Event {
                reads,
                decides: decided_with(model, id),
                arm: id,
                ..Event::default()
            });
        }
        let mut event = Event { function: Some(id), arm: id, ..Event::default() };
        match &function.access {
            Some(access) => {
                event.reads.extend(access.reads.iter().map(|name| own(name)));
                event.writes.extend(access.writes.iter().map(|name| own(name)));
            }
            None => event.writes.extend(VARIABLES.map(own)),
        }
        event.reads.extend(function.condition.iter().map(variable_of));
        for input in &function.inputs {
            event.reads.insert(input.message.clone());
            if let Some(Filter::Where(filter)) = &input.filter {
                event.reads.insert(variable_of(filter));
            }
        }
        event.writes.extend(function.outputs.iter().cloned());
        events.push(event);
    }
    events
}

/// For each vertex, all that can be reached from it. Edges lead to higher numbers.
fn closure(vertices: usize, edge: impl Fn(usize, usize) -> bool) -> Vec<BTreeSet<usize>> {
    let mut reached = vec![BTreeSet::new(); vertices];
    for from in (0..vertices).rev() {
        reached[from] = (from + 1..vertices)
            .filter(|&to| edge(from, to))
            .flat_map(|to| reached[to].iter().copied().chain([to]))
            .collect();
    }
    reached
}

fn ordered_functions(
    functions: &[Option<usize>],
    reached: &[BTreeSet<usize>],
) -> BTreeSet<(usize, usize)> {
    let pairs =
        reached.iter().enumerate().flat_map(|(from, all)| all.iter().map(move |&to| (from, to)));
    pairs.filter_map(|(from, to)| functions[from].zip(functions[to])).collect()
}

#[test]
fn functions_are_ordered_if_and_only_if_a_chain_of_conflicts_joins_them() {
    let (mut ordered, mut free) = (0, 0);
    for seed in 0..5000 {
        let analysis = Analysis::new(random_model(seed)).unwrap();
        let (model, order) = (analysis.description(), analysis.order());
        for (place, later) in order.iter().map(|&id| &model.functions[id]).enumerate() {
            for earlier in order[place..].iter().map(|&id| &model.functions[id]) {
                let feeds =
                    later.inputs.iter().any(|input| earlier.outputs.contains(&input.message));
                assert!(
                    !feeds && (earlier.agent, &earlier.to) != (later.agent, &later.from),
                    "model {seed}"
                );
            }
        }

        let events = events(model, order);
        let conflict = |first: usize, second: usize| {
            let (first, second) = (&events[first], &events[second]);
            !first.writes.is_disjoint(&second.reads)
                || !first.writes.is_disjoint(&second.writes)
                || !first.reads.is_disjoint(&second.writes)
                || first.decides.contains(&second.arm)
        };
        let functions: Vec<_> = events.iter().map(|event| event.function).collect();
        let expected = ordered_functions(&functions, &closure(events.len(), conflict));

        let graph = Graph::of_tasks(&analysis);
        let edges = graph.edges();
        let reached = closure(graph.tasks().len(), |from, to| edges.contains(&(from, to)));
        let functions: Vec<_> = graph.tasks().iter().map(|task| task.kind.function()).collect();
        assert_eq!(ordered_functions(&functions, &reached), expected, "model {seed}");
        for &(from, to) in &edges {
            assert!(
                from < to && reached[from].iter().all(|&between| !reached[between].contains(&to)),
                "model {seed} is not reduced"
            );
        }

        let (first, last) = (order[0], order[order.len() - 1]);
        let chain = Parallelism::new(&analysis).why(&[first], &[last]);
        assert_eq!(chain.is_some(), expected.contains(&(first, last)), "model {seed}");
        for links in chain.iter() {
            assert_eq!(
                (links[0].earlier, links[links.len() - 1].later),
                (TaskKind::Function(first), TaskKind::Function(last))
            );
            assert!(
                links.iter().all(|link| !link.causes.is_empty())
                    && links.windows(2).all(|pair| pair[0].later == pair[1].earlier)
            );
        }
        ordered += expected.len();
        free += order.len() * (order.len() - 1) / 2 - expected.len();
    }
    assert!(
        ordered > 20_000 && free > 20_000,
        "the models test too little: {ordered} pairs ordered, {free} free"
    );
}
