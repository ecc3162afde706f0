//! The same bytes as FLAME-I.

use crate::{Desk, RUN, assert_contains, printed};

/// Returns the warnings.
fn gives_flames_bytes(case: &str, flags: &str, last: u64) -> String {
    let desk = Desk::with_case(case);
    let (before, mut warnings) = (desk.files("model"), String::new());
    for threads in [1, 2] {
        let output =
            desk.output(&format!("{RUN} {flags} --format xml --out {threads} --threads {threads}"));
        warnings = String::from_utf8_lossy(&output.stderr).into();
        assert!(output.status.success(), "{warnings}");
        assert_eq!(
            desk.read(&format!("{threads}/{last}.xml")),
            desk.read(&format!("model/expected-{last}.xml"))
        );
        let expected = std::fs::read_to_string(desk.path("model/expected.txt")).unwrap_or_default();
        assert_eq!(printed(&String::from_utf8_lossy(&output.stdout)), expected);
    }
    assert_eq!(desk.files("model"), before);
    warnings
}

#[test]
fn discs_with_a_box_filter() {
    assert_eq!(gives_flames_bytes("discs", "--steps 20", 20), "");
}

#[test]
fn a_market_with_nested_models_shuffles_births_and_deaths() {
    assert_eq!(gives_flames_bytes("market", "--steps 20", 20), "");
}

#[test]
fn every_type_its_functions_time_units_imports_and_an_itno() {
    let warnings = gives_flames_bytes("values", "--steps 8", 11);
    assert_contains(
        &warnings,
        &[
            "line 9: `Box` has no variable `Weight`",
            "`Box.pair`: it has more than 2 values",
            "`2.9` is no number of its type, and FLAME-I reads it as 2",
        ],
    );
}

#[test]
fn the_order_of_agents_through_branches_births_and_stuck_states() {
    let warnings = gives_flames_bytes("orders", "--steps 8", 8);
    assert_contains(&warnings, &["step 1: 1 of `Ant` meet no condition out of the state `awake`"]);
}

#[test]
fn filters_sorts_shuffles_boxes_cursors_and_shut_boards() {
    let warnings = gives_flames_bytes("boards", "--steps 2", 2);
    assert_contains(&warnings, &["step 1: the `rumour` that `Ghost.whisper` posts is lost"]);
}

#[test]
fn undeclared_posts_arrive_now_in_the_next_step_or_never() {
    let warnings = gives_flames_bytes("strays", "--steps 3", 3);
    assert_contains(
        &warnings,
        &["the `word` that `Walker.locked` posts is lost", "not among its outputs"],
    );
}

#[test]
fn gsl_srand_qsort_and_hooks() {
    gives_flames_bytes("streams", "--steps 3 --cflags -DSTART_END", 3);
}

#[test]
fn both_streams_in_a_growing_population() {
    gives_flames_bytes("colony", "--steps 12", 12);
}

#[test]
fn a_reader_that_was_born_in_this_step_finds_its_board_shut() {
    let desk = Desk::with_case("orders");
    desk.start_with("<xagent><name>Queen</name></xagent>");
    let output = desk.output(&format!("{RUN} --steps 2"));
    assert_eq!(
        printed(&String::from_utf8_lossy(&output.stdout)),
        "> 1: egg 100 hears 0\n> 2: egg 100 hears 1\n"
    );
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["step 1: `Egg.hatch` finds no `call`"],
    );
}

#[test]
fn a_model_can_shuffle_a_view_itself() {
    let desk = Desk::with_case("orders");
    let shuffling = "srand(1); MB_Iterator_Randomise(i_call); START_CALL_MESSAGE_LOOP calls = 10 * calls + call_message->id - 1;";
    desk.write(
        "model/functions.c",
        desk.read("model/functions.c").replace("START_CALL_MESSAGE_LOOP", shuffling),
    );
    let queens: String =
        (1..=3).map(|id| format!("<xagent><name>Queen</name><id>{id}</id></xagent>")).collect();
    desk.start_with(&(queens + "<xagent><name>Egg</name></xagent>"));
    // The board holds 3, 2, 1. The draws 0.84 and 0.39 swap the last two, and then the first two.
    assert_contains(&desk.print(&format!("{RUN} --steps 1")), &["egg 0 hears 132"]);
}

#[test]
fn a_model_can_sort_with_the_comparison_of_an_input() {
    let desk = Desk::with_case("boards");
    let sorting = r#"int ignore(void) {
        m_note all[3] = {{7, 1}, {8, 2}, {9, 1}};
        qsort(all, 3, sizeof *all, FLAME_sort_Reader_falling_s5_s6_note);
        printf("> sorted %d%d%d\n", all[0].id, all[1].id, all[2].id);"#;
    desk.write(
        "model/functions.c",
        desk.read("model/functions.c").replace("int ignore(void) {", sorting),
    );
    assert_contains(&desk.print(&format!("{RUN} --steps 1")), &["> sorted 879\n"]);
}

#[test]
fn version_1_code_runs_from_the_models_own_file() {
    let desk = Desk::with_code(&["grow"], "");
    let model = desk
        .read("model/model.xml")
        .replace("</nextState>", "</nextState><code>set_x(get_x() + twice(STRIDE));</code>");
    let shared = "<define><name>STRIDE</name><value>3</value></define><functions><function><code>int twice(int n) { return 2 * n; }</code></function></functions></environment>\
                  <iteration_end_code><code>printf(\"> end %d\\n\", iteration_loop);</code></iteration_end_code>";
    desk.write("model/model.xml", model.replace("</environment>", shared));
    assert_eq!(
        printed(&desk.print(&format!("{RUN} --steps 2 --format xml --out out"))),
        "> end 1\n> end 2\n"
    );
    assert_eq!(desk.read("out/2.xml").matches("<x>12.000000</x>").count(), 3);
}
