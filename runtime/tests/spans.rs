//! What a program's own subscriber hears of a run. It is a process's only one, so this test is alone.

extern crate flambeau_runtime as flambeau;

use std::collections::BTreeSet;
use std::fmt::{Debug, Write};
use std::sync::Mutex;

use flambeau::prelude::*;
use flambeau::scheduler::{CPU, Config, Scheduler};
use flambeau::{Run, Setup, Simulation};
use tracing::span::{Attributes, Id};
use tracing_subscriber::layer::{Context, Layer, SubscriberExt};
use tracing_subscriber::registry::Registry;

/// Each span, behind those that it is in.
static PATHS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

struct Listener;

impl Layer<Registry> for Listener {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, Registry>) {
        let span = context.span(id).unwrap();
        let outer = span.parent().map(|parent| parent.extensions().get::<String>().cloned());
        let mut path = format!("{}/{}", outer.flatten().unwrap_or_default(), span.name());
        attributes.record(&mut |field: &tracing::field::Field, value: &dyn Debug| {
            if !["start", "end"].contains(&field.name()) {
                write!(path, " {value:?}").unwrap();
            }
        });
        span.extensions_mut().insert(path.clone());
        PATHS.lock().unwrap().insert(path);
    }
}

#[derive(Agent)]
struct Tree {
    height: f64,
}

#[function(Tree)]
fn grow(height: &mut f64) {
    tracing::info_span!("own").in_scope(|| *height += 1.0);
}

#[test]
fn a_function_is_in_its_task_in_its_stage_in_its_step_on_any_thread() {
    tracing::subscriber::set_global_default(Registry::default().with(Listener)).unwrap();
    let wood = Model::builder::<()>("wood").agents(|()| 50_000, |_, (), _| Tree { height: 0.0 });
    let scheduler = Scheduler::new(Config::default().with_slots(CPU, 3)).unwrap();
    let model = wood.then(grow).settle().then(grow).build();
    Simulation::new(&model, &scheduler, Setup::new()).unwrap().run(Run::until(2)).unwrap();

    let paths = PATHS.lock().unwrap();
    let own = paths.iter().filter_map(|path| path.strip_suffix("/own"));
    let tasks: Vec<_> = own.map(|path| path.split_once("/task \"tree.grow").unwrap().0).collect();
    let stages = [(1, 0), (1, 1), (2, 0), (2, 1)];
    assert_eq!(tasks, stages.map(|(step, stage)| format!("/step \"wood\" {step}/stage {stage} 1")));
}
