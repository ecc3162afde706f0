//! What a kernel in C, or the model around it, can get wrong.

use flambeau::Setup;
use flambeau::dynamic::Scalar::{F32, F64, U8};
use flambeau::dynamic::{
    DynamicBuilder, DynamicFunction, Limit, MessageSchema, Schema, Signature, Type,
};

use super::kernel_in_c;
use crate::{assert_contains, refusal};

fn farm() -> Schema {
    Schema::agent("farm").variable("water", F64).variable("crops", Type::List(U8))
}

fn refused(
    setup: Setup,
    finish: impl FnOnce(&mut DynamicBuilder) -> &mut DynamicBuilder,
) -> String {
    let mut model = DynamicBuilder::new("wells");
    model.parameter("length", "", |_| 3_u64, &[Limit::Min(1)]);
    finish(model.agents(&farm(), |_| 10, DynamicFunction::idle()));
    refusal(&model.build(), setup, 3)
}

fn failure(kernel: &str, accesses: impl FnOnce(Signature) -> Signature) -> String {
    refused(Setup::new(), |model| model.then(&farm(), kernel_in_c(kernel, accesses)))
}

#[test]
fn a_failure_names_the_kernel_the_step_and_the_agent() {
    assert_contains(
        &failure("give_up", |it| it),
        &["`farm.give_up`", "step 2", " 7", "the well is dry"],
    );
}

#[test]
fn what_a_kernel_hands_in_is_checked() {
    let rain = MessageSchema::new("rain").field("depth", F64);
    assert_contains(&failure("emit_a_byte", |it| it.posts(&rain)), &["items of 1 bytes", "have 8"]);
    assert_contains(&failure("emit_beyond", |it| it.tallies("rain")), &["not in its chunk"]);
    assert_contains(&failure("claim_twice", |it| it.claims("well")), &[" 3", "a second claim"]);
}

#[test]
fn a_list_grows_only_if_it_is_written_and_there_is_memory() {
    assert_contains(&failure("stretch", |it| it.reads("crops", Type::List(U8))), &["cannot grow"]);
    let stretch = kernel_in_c("stretch", |it| it.writes("crops", Type::List(U8)));
    let refusal = refused(Setup::new().set("length", u64::MAX), |it| it.then(&farm(), stretch));
    assert_contains(&refusal, &["cannot grow"]);
}

#[test]
fn a_signature_must_agree_with_the_schemas() {
    let refusal = |accesses: fn(Signature) -> Signature| failure("do_nothing", accesses);
    assert_contains(&refusal(|it| it.reads("watre", F64)), &["`watre`", "`water`"]);
    assert_contains(&refusal(|it| it.reads("water", F32)), &["water", "f32", "f64"]);
    assert_contains(
        &refusal(|it| it.reads("water", F64).writes("water", F64)),
        &["reads `water`", "another that writes it"],
    );
    assert_contains(&refusal(|it| it.writes("id", flambeau::dynamic::Scalar::U64)), &["`id`"]);
    assert_contains(&refusal(|it| it.births(&Schema::agent("farm"))), &["`farm`"]);
    assert_contains(
        &refusal(|it| it.posts(&MessageSchema::new("rain").field("drops", Type::List(U8)))),
        &["drops"],
    );
}

#[test]
fn a_kernel_cannot_view_the_cells_that_it_writes() {
    let (soil, seep) = (
        Schema::field("soil").variable("damp", F64),
        kernel_in_c("do_nothing", |it| it.writes("damp", F64).views("damp", F64)),
    );
    let refusal = refused(Setup::new(), |model| {
        model.lattice(|_| flambeau::Lattice::wrapped([4, 4])).then(&soil, seep)
    });
    assert_contains(&refusal, &["writes `damp`", "in other rows"]);
}

#[test]
fn parameters_are_checked() {
    let refusal = refused(Setup::new().set("length", 0), |model| model);
    assert_contains(&refusal, &["`length` cannot be `0`", "at least 1"]);
    let refusal = refused(Setup::new(), |model| model.tick(|p| p.get("lenght")));
    assert_contains(&refusal, &["no `u64` parameter `lenght`"]);
}
