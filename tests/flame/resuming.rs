//! Checkpoints of models that keep state in their C.

use std::process::Stdio;

use crate::desk::{signal, wait_for};
use crate::{Desk, RUN, assert_contains, printed};

/// Each call adds to a global of every plain kind, and shows them in its agent and in print.
const PLAIN: &str = r#"
    #include <stdbool.h>
    #include <time.h>
    typedef double real;
    typedef struct tally tally;
    struct tally { long calls; real halves[2]; union { int whole; float part; }; unsigned odd : 1; };
    int common;
    long seeded = 100;
    static tally totals[2];
    static struct { enum { LOW, HIGH } level; bool is_set; time_t ticks; } mode;
    static pair own_pair;
    static char word[8] = "a";
    static const char *const names[] = {"even", "odd"};
    static int *never_read;
    static int next(void) { static int count; return ++count; }
    static int after_next(void) { static int count = 10; return count += 2; }
    int work(void) {
        tally *last = &totals[1];
        never_read = &ROW[0];
        common += 1, seeded += 3, last->calls += 4, last->halves[1] += 0.5, last->whole += 5;
        last->odd = !last->odd, mode.level = HIGH, mode.ticks += 6, own_pair.right += 7;
        word[0] = 'a' + common % 26;
        FLAME_environment_variable_rate += 0.25;
        X = next(), Y = after_next() + drand48();
        printf("> %d %ld %ld %g %d %s %d %ld %d %s %g %g %d\n", common, seeded, last->calls,
               last->halves[1], last->whole, names[last->odd], mode.is_set, mode.ticks,
               own_pair.right, word, RATE, X, (int)Y);
        mode.is_set = true;
        return 0;
    }"#;

/// What [`PLAIN`] prints in these steps, worked out by hand.
fn plain_lines(steps: std::ops::RangeInclusive<u64>) -> String {
    let line = |n: u64| {
        let (parity, letter) = (["even", "odd"][n as usize % 2], (b'a' + (n % 26) as u8) as char);
        let (half, quarter, is_set) = (n as f64 / 2.0, n as f64 / 4.0, u8::from(n > 1));
        let [seeded, calls, whole, ticks, right, later] =
            [100 + 3 * n, 4 * n, 5 * n, 6 * n, 7 * n, 10 + 2 * n];
        format!(
            "> {n} {seeded} {calls} {half} {whole} {parity} {is_set} {ticks} {right} {letter} {quarter} {n} {later}\n"
        )
    };
    (3 * steps.start() - 2..=3 * steps.end()).map(line).collect()
}

impl Desk {
    /// Sends SIGTERM to a command without end once `file` is there. Returns its standard error.
    fn terminate(&self, command: &str, file: &str) -> String {
        let mut command = self.command(&format!("{command} --steps 1000000000 --out out"));
        let child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
        wait_for(|| self.path(file).exists());
        signal(child.id(), "TERM");
        let output = child.wait_with_output().unwrap();
        let said = String::from_utf8(output.stderr).unwrap();
        assert_eq!(output.status.code(), Some(143), "{said}");
        said
    }

    /// Checks that `--resume` is refused for this cause, and changes no file.
    #[track_caller]
    fn assert_not_resumed(&self, flags: &str, cause: &[&str]) {
        let before = (self.files("out"), self.results("out"));
        assert_contains(&self.errors(&format!("{RUN} --out out --resume {flags}"), 2), cause);
        assert!((self.files("out"), self.results("out")) == before);
    }
}

#[test]
fn plain_globals_of_every_kind_go_on_with_their_values() {
    let (desk, run) = (Desk::with_code(&["work"], PLAIN), format!("{RUN} --every 1"));
    let parts = format!("{run} --out out --resume --checkpoint-every 2");
    for (steps, threads) in [(1..=3, 1), (4..=4, 2), (5..=9, 3)] {
        let output = desk.output(&format!("{parts} --steps {} --threads {threads}", steps.end()));
        assert_eq!(String::from_utf8_lossy(&output.stderr), "");
        assert_eq!(printed(&String::from_utf8_lossy(&output.stdout)), plain_lines(steps));
        // Another build of the same C will do.
        std::fs::remove_dir_all(desk.path("cache")).unwrap();
    }
    desk.print(&format!("{run} --steps 9 --out whole"));
    assert!(desk.results("out") == desk.results("whole"));
}

#[test]
fn a_run_that_writes_globals_goes_on_after_sigterm() {
    let (desk, run) = (Desk::with_code(&["work"], PLAIN), format!("{RUN} --every 500"));
    let said = desk.terminate(&format!("{run} --checkpoint-every 300"), "out/checkpoints");
    assert!(said.starts_with("error: stopped") && said.contains("go on with --resume"), "{said}");
    let step = desk.read("out/log.csv").lines().count() - 1;
    let [resumed, whole] = ["out --resume", "whole"]
        .map(|out| desk.json(&format!("{run} --steps {} --json --out {out}", step + 5)));
    assert_eq!((&resumed["resumed_from"], &resumed["digest"]), (&step.into(), &whole["digest"]));
    assert!(desk.results("out") == desk.results("whole"));
}

#[test]
fn static_ids_late_messages_and_hooks_resume_to_flames_bytes() {
    for (case, flags, last) in
        [("orders", "", 8), ("strays", "", 3), ("streams", "--cflags -DSTART_END", 3)]
    {
        let desk = Desk::with_case(case);
        let run = format!("{RUN} {flags} --format xml --out out --resume --checkpoint-every 1");
        for step in 1..=last {
            assert_eq!(
                desk.json(&format!("{run} --steps {step} --json"))["resumed_from"],
                step - 1
            );
        }
        let expected = desk.read(&format!("model/expected-{last}.xml"));
        assert_eq!(desk.read(&format!("out/{last}.xml")), expected, "{case}");
    }
}

#[test]
fn hooks_and_namesakes_in_two_files_keep_their_own_globals() {
    let code = r#"static int count; int base, ends, other(void);
        int start_simulation(void) { base += 1000; return 0; }
        int start_iteration(void) { return 0; }
        int end_iteration(void) { ends++; return 0; }
        int end_simulation(void) { printf("> %d %d %d %d\n", base, ends, count, other()); return 0; }
        int work(void) { count++; X = other(); return 0; }"#;
    let desk = Desk::with_code(&["work"], code);
    desk.write("model/more.c", "static int count; int other(void) { return count += 10; }");
    let model = desk.read("model/model.xml").replace("</file>", "</file><file>more.c</file>");
    desk.write("model/model.xml", model);
    let run = format!("{RUN} --cflags -DSTART_END --out out --resume --checkpoint-every 2");
    assert_eq!(printed(&desk.print(&format!("{run} --steps 2"))), "> 1000 2 6 70\n");
    assert_eq!(printed(&desk.print(&format!("{run} --steps 5"))), "> 1000 5 15 160\n");
}

#[test]
fn each_member_of_a_campaign_goes_on_with_its_own_globals() {
    let code = "double sum; int work(void) { X = sum += RATE + rand() % 7; return 0; }";
    let desk = Desk::with_code(&["work"], code);
    let runs = "model = 'model/model.xml'\ninput = 'model/0.xml'\nsweep = { rate = [1, 2, 3] }";
    desk.write("c.toml", format!("steps = 5000\n[[runs]]\n{runs}"));
    let campaign = "ensemble c.toml --checkpoint-every 1 --json --out out";
    let mut command = desk.command(campaign);
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_for(|| desk.files("out/checkpoints").iter().any(|file| file.ends_with("part-0.ckpt")));
    signal(child.id(), "TERM");
    assert_eq!(child.wait().unwrap().code(), Some(143));
    let [resumed, whole] = ["out --resume", "whole"]
        .map(|out| desk.json(&format!("ensemble c.toml --json --out {out}")));
    assert_eq!(resumed["members"], whole["members"]);
    assert!(desk.results("out") == desk.results("whole"));
}

#[test]
fn what_no_checkpoint_can_hold_is_named_before_the_first_step() {
    let cases = [
        (
            "static int *t;",
            "if (!t) t = calloc(9, 4); X = t[1]++;",
            "`t of code.c`, which holds a pointer",
        ),
        (
            "FILE *f;",
            r#"if (!f) f = fopen("own", "w"); fputs("a", f);"#,
            "`f`, which holds a pointer",
        ),
        (
            "int_array all;",
            "if (!all.size) init_int_array(&all); add_int(&all, 1);",
            "`all`, which holds a pointer",
        ),
        (
            "typedef double *at; struct in { at p[2]; }; struct { int n; struct in i; } s;",
            "s.i.p[0] = &X; Y = s.n++;",
            "`s`, which holds a pointer",
        ),
        (
            "",
            "static double (*f)(double); f = f ? sin : cos; X = f(1);",
            "`f of work`, which holds a pointer",
        ),
        (
            "const char *p; void set(const char **to) { *to = \"a\"; }",
            "X = !p; set(&p);",
            "`p`, which holds a pointer",
        ),
        (
            "long kept;",
            "if (!kept) kept = (long)calloc(1, 4); X = ++*(int *)kept;",
            "`kept`, which holds a pointer",
        ),
        (
            "\n#include <time.h>\n#line 3\nstruct tm when;",
            "X = when.tm_sec++;",
            "`when`, whose `tm` may hold a pointer",
        ),
        ("static __thread int n;", "X = n++;", "each thread has its own"),
        ("extern int opterr;", "X = opterr++;", "`opterr`, which the model's C does not define"),
        ("", r#"X = !strtok(0 ? "" : inputpath, "?");"#, "`strtok`, whose code is not at hand"),
        ("", r#"__asm__("nop");"#, "code that cannot be analysed"),
    ];
    for (globals, body, cause) in cases {
        let code = format!(
            "{globals}\nint work(void) {{ fputs(\"> step\\n\", stderr); {body} return 0; }}"
        );
        let desk = Desk::with_code(&["work"], &code);
        let said = desk.errors(&format!("{RUN} --steps 2 --out out --checkpoint-every 2"), 0);
        let cause = ["`A.work` (model/code.c:4)", cause];
        assert_contains(said.split_once("> step").unwrap().0, &cause);
        desk.assert_not_resumed("--steps 4", &cause);
    }
}

#[test]
fn a_signal_promises_no_resume_that_would_be_refused() {
    let lazy = "int *t; int work(void) { if (!t) t = calloc(1, 4); X = ++*t; return 0; }";
    let hidden = "char kept[8]; int work(void) { int *t; memcpy(&t, kept, 8); \
                  if (!t) t = calloc(1, 4); X = ++*t; memcpy(kept, &t, 8); return 0; }";
    for (code, cause) in [(lazy, "`t`, which holds a pointer"), (hidden, "`kept` holds an address")]
    {
        let desk = Desk::with_code(&["work"], code);
        let said = desk.terminate(&format!("{RUN} --checkpoint-every 100"), "out/checkpoints");
        assert_contains(&said, &[cause, "stopped by signal 15"]);
        assert!(!said.contains("go on with --resume"), "{said}");
        desk.assert_not_resumed("--steps 1000000000", &[cause]);

        std::fs::remove_dir_all(desk.path("out")).unwrap();
        desk.write("c.toml", "[[runs]]\nmodel = 'model/model.xml'\ninput = 'model/0.xml'");
        let campaign = "ensemble c.toml --checkpoint-every 100";
        let said = desk.terminate(campaign, "out/checkpoints/members=0-0");
        assert_contains(&said, &[cause, "stopped by signal 15"]);
        assert!(!said.contains("go on with --resume"), "{said}");
    }
}

#[test]
fn globals_are_not_put_into_another_build() {
    let code = "#include \"step.h\"\nint n; int work(void) { X = n += STEP; return 0; }";
    let desk = Desk::with_code(&["work"], code);
    let header = "#ifndef STEP\n#define STEP 1\n#endif\n";
    desk.write("model/step.h", header);
    desk.print(&format!("{RUN} --steps 2 --out out --checkpoint-every 2"));
    desk.assert_not_resumed("--steps 4 --cflags -DSTEP=2", &["were none, and are `-DSTEP=2` now"]);
    desk.write("model/step.h", header.replace('1', "2"));
    desk.assert_not_resumed("--steps 4", &["step.h"]);
    desk.write("model/step.h", header);

    desk.write("cc.sh", "[ \"$1\" = --version ] && echo 'other 1.0' || exec cc \"$@\"");
    let resume = format!("{RUN} --steps 4 --out out --resume --json");
    let output = desk.command(&resume).env("CC", "sh cc.sh").output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_contains(&String::from_utf8_lossy(&output.stderr), &["the compiler is `other 1.0` now"]);

    std::fs::rename(desk.path("model"), desk.path("moved")).unwrap();
    let report = desk.json(&resume.replace("model/", "moved/"));
    assert_eq!(report["resumed_from"], 2);
    assert_contains(&report["inputs"].to_string(), &["model.xml", "code.c", "step.h", "0.xml"]);
}

#[test]
fn a_library_without_symbols_is_not_resumed() {
    let desk = Desk::with_code(&["work"], "int n; int work(void) { X = n++; return 0; }");
    let said = desk.errors(&format!("{RUN} --steps 2 --out out --checkpoint-every 2 --libs -s"), 0);
    assert_contains(&said, &["strip the symbols"]);
    desk.assert_not_resumed("--steps 4 --libs -s", &["strip the symbols"]);
}

#[test]
fn a_resume_warns_of_the_files_that_a_model_writes_itself() {
    let code = r#"int work(void) { static int n; FILE *own = fopen("own.txt", "a");
                  fprintf(own, "%d ", n++); fclose(own); return 0; }"#;
    let desk = Desk::with_code(&["work"], code);
    let run = format!("{RUN} --out out --resume --checkpoint-every 1");
    assert_eq!(desk.errors(&format!("{run} --steps 1"), 0), "");
    assert_contains(&desk.errors(&format!("{run} --steps 2"), 0), &["`A.work`", "not set back"]);
    assert_eq!(desk.read("own.txt"), "0 1 2 3 4 5 ");
}
