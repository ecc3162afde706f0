//! Feeds a shared board from a table, in place of a peer.

use std::collections::BTreeMap;
use std::path::Path;
use std::time::Duration;

use flambeau_analyser::{Agent, Message, Scalar, Type, Variable};
use flambeau_runtime::__private::Wire;
use flambeau_runtime::coupling::{End, Part, Source};
use flambeau_runtime::{Error, Number, with_numbers};

use super::bad_input;
use super::columns::Columns;
use super::header::Variables;
use super::share::Share;

const STEP: &str = "step";

struct Feed {
    tick: u64,
    next: u64,
    /// The messages of the steps that have any.
    steps: BTreeMap<u64, Vec<u8>>,
}

/// A peer whose messages are the rows of a file, with the column `step` and one for each field.
pub fn read_feed(path: &Path, board: &Message, tick: u64) -> Result<impl Source + use<>, Error> {
    let steps = steps(path, board).map_err(|fault| bad_input(path, fault))?;
    Ok(Feed { tick, next: 0, steps })
}

fn steps(path: &Path, board: &Message) -> Result<BTreeMap<u64, Vec<u8>>, String> {
    let as_column = |field: &Variable| match &field.ty {
        Type::Array(element, _) => Variable::new(&field.name, Type::List(element.clone())),
        _ => field.clone(),
    };
    let mut variables: Vec<_> = board.variables.iter().map(as_column).collect();
    if !variables.iter().any(|field| field.name == STEP) {
        variables.push(Variable::new(STEP, Type::Scalar(Scalar::U64)));
    }
    let table = Agent { name: board.name.clone(), variables, ..Agent::default() };
    let columns = Columns::read(path, &Variables::new(&table), Share::new(None))?;
    let column = |name: &str| {
        let found = columns.targets.iter().find(|target| target.name == name);
        found.map(|target| &target.values).ok_or_else(|| format!("there is no column `{name}`"))
    };
    let fields = board.variables.iter().map(|field| Ok((field, column(&field.name)?)));
    let (fields, numbers) = (fields.collect::<Result<Vec<_>, String>>()?, column(STEP)?);
    let mut steps = BTreeMap::<u64, Vec<u8>>::new();
    for row in 0..columns.rows() {
        let step =
            with_numbers!(&numbers.numbers, all => all.get(row).and_then(|step| step.convert()));
        let step = step.ok_or_else(|| {
            format!("{}: the step is not a whole number from 0", columns.place(row))
        })?;
        let bytes = steps.entry(step).or_default();
        for (field, values) in &fields {
            let elements = values.row(row);
            if let Type::Array(_, length) = field.ty
                && elements.len() != length
            {
                return Err(format!(
                    "{}: `{}` has {} elements, but needs {length}",
                    columns.place(row),
                    field.name,
                    elements.len()
                ));
            }
            with_numbers!(&values.numbers, all => all[elements].iter().for_each(|number| number.put(bytes)));
        }
    }
    Ok(steps)
}

impl Source for Feed {
    fn next(&mut self, _: Duration) -> Result<Option<Part>, String> {
        let (step, messages) = (self.next, self.steps.remove(&self.next).unwrap_or_default());
        self.next += 1;
        let end = if self.steps.is_empty() { End::Run } else { End::Step };
        Ok(Some(Part { run: String::new(), tick: self.tick, step, number: 0, end, messages }))
    }
}
