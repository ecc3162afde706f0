//! Declarations cannot lie: each file under `ui/` must fail to compile, with the message beside it.

#[test]
fn mistakes_get_messages_that_lead_to_the_fix() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
