//! Building a model, and what goes wrong in its C.

use std::fs;

use crate::{Desk, RUN, assert_contains, printed};

#[test]
fn a_compile_or_link_error_shows_the_compilers_message() {
    let desk = Desk::with_code(&["step"], "int step(void) { return SPEED; }");
    assert_contains(
        &desk.errors(&format!("{RUN} --out out"), 2),
        &["cannot compile model/code.c", "code.c:3:", "SPEED", "undeclared"],
    );
    assert!(!desk.path("out").exists());
    desk.print(&format!("{RUN} --cflags -DSPEED=0"));
    desk.write("model/code.c", "int stop(void) { return 0; }");
    assert_contains(&desk.errors(RUN, 2), &["cannot link", "undefined", "step"]);
    desk.write("model/code.c", "#include \"absent.h\"");
    assert_contains(&desk.errors("check model/model.xml", 0), &["C is not analysed", "absent.h"]);

    let output = desk.command(RUN).env("CC", "no-such-cc").output().unwrap();
    assert_contains(
        &String::from_utf8_lossy(&output.stderr),
        &["cannot start the C compiler `no-such-cc`"],
    );
    fs::remove_file(desk.path("model/code.c")).unwrap();
    desk.assert_refused(RUN, &["model/code.c", "not there"]);
}

#[test]
fn a_crash_names_the_function_and_the_step() {
    let code = r#"
        static int deeper(volatile int depth) { volatile char room[999]; room[0] = 1; return deeper(depth + 1) + room[0]; }
        int calm(void) { printf("> calm %d\n", iteration_loop); return 0; }
        int wild(void) {
            if (iteration_loop < 3) return 0;
            printf("> last words\n");
            volatile int zero = 0;
            if (RATE == 1) *(volatile int *)(long)zero = 1;
            if (RATE == 2) __builtin_trap();
            if (RATE == 3) abort();
            if (RATE == 4) X = deeper(0);
            if (RATE == 5) exit(0);
            assert(RATE != 6);
            return 0;
        }"#;
    let desk = Desk::with_code(&["calm", "wild"], code);
    let causes = [
        "SIGSEGV",
        "SIGILL",
        "abort()",
        "out of stack",
        "it called exit(0)",
        "assertion `RATE != 6` does not hold",
    ];
    for (rate, cause) in (1..).zip(causes) {
        let output =
            desk.output(&format!("{RUN} --set rate={rate} --cflags -D_DEBUG_MODE --out {rate}"));
        let said = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(1), "{said}");
        assert_contains(&String::from_utf8_lossy(&output.stdout), &["> calm 3"]);
        assert_contains(&said, &["> last words", "`A.wild`", "in step 3", cause]);
        assert!(!desk.path(&format!("{rate}/report.json")).exists());
    }
    desk.print(&format!("{RUN} --set rate=6 --steps 4"));

    desk.write("all.toml", "[[runs]]\nmodel = 'model/model.xml'\ninput = 'model/0.xml'\nsteps = 4\nsweep = { rate = [5, 0] }");
    let report: serde_json::Value =
        String::from_utf8(desk.output("ensemble all.toml --json").stdout).unwrap().parse().unwrap();
    assert_eq!([0, 1].map(|member| &report["members"][member]["status"]), ["failed", "done"]);
}

#[test]
fn a_model_is_compiled_again_only_when_a_file_of_it_changes() {
    let desk = Desk::with_code(
        &["step"],
        "#include \"own.h\"\nint step(void) { printf(\"> %d\\n\", N); return 1; }",
    );
    desk.start_with("<xagent><name>A</name></xagent>");
    for (number, compiles) in [(1, true), (1, false), (2, true)] {
        desk.write("model/own.h", format!("#define N {number}"));
        let output = desk.output(&format!("{RUN} -v"));
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("compiling `Probe`"), compiles);
        assert_eq!(printed(&String::from_utf8_lossy(&output.stdout)), format!("> {number}\n"));
    }
    // Its text must not spoil the report.
    assert_eq!(desk.json(&format!("{RUN} --json"))["agents"]["A"], 0);

    desk.write("file", "");
    let output = desk.command(RUN).env("FLAMBEAU_CACHE", "file").output().unwrap();
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["the cache cannot be written"]);
    assert_eq!(printed(&String::from_utf8_lossy(&output.stdout)), "> 2\n");
}

#[test]
fn headers_that_flame_has_left_behind_do_no_harm() {
    let desk = Desk::with_case("discs");
    desk.write("model/header.h", "#ifndef _HEADER_H\n#define _HEADER_H\n#error stale\n#endif\n");
    desk.print(&format!("{RUN} --steps 20 --format xml --out out"));
    assert_eq!(desk.read("out/20.xml"), desk.read("model/expected-20.xml"));
}

#[test]
fn a_model_may_ask_for_an_older_dialect_and_use_the_names_that_it_frees() {
    let desk = Desk::with_code(
        &["step"],
        "int y1; int random(int n) { return n; }\nint step(void) { printf(\"> %d\\n\", random(y1)); return 0; }",
    );
    assert_eq!(
        printed(&desk.print(&format!("{RUN} --steps 1 --cflags -std=c99"))),
        "> 0\n".repeat(3)
    );
}

#[test]
fn libs_links_a_library_of_the_users() {
    let desk = Desk::with_code(
        &["step"],
        "double gsl_hypot(double, double);\nint step(void) { printf(\"> %g\\n\", gsl_hypot(3, 4)); return 1; }",
    );
    assert_contains(&desk.errors(RUN, 2), &["gsl_hypot"]);
    let output = desk.command(RUN).args(["--libs", "-lgsl -lgslcblas"]).output().unwrap();
    assert_eq!(printed(&String::from_utf8_lossy(&output.stdout)), "> 5\n".repeat(3));
}
