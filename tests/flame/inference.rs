//! What `check`, `graph` and `migrate` learn from a model's C.

use crate::{Desk, RUN, assert_contains};

const HELPERS: &str = "
    #define TWICE(value) (2 * (value))
    typedef double *place;
    static double peek(void) { return Y; }
    static void poke(double *where) { *where = 1; }
    static void nested(int depth) { if (depth) nested(depth - 1); else ROW[0] = 1; }
    static void bump(void) { Y++; }
    static void (*const table[])(void) = {bump};
    void elsewhere(void);
";

/// A model with the function `f<n>` for each body.
fn desk_of(prelude: &str, bodies: &[&str]) -> Desk {
    let names: Vec<String> = (0..bodies.len()).map(|number| format!("f{number}")).collect();
    let code: String = names
        .iter()
        .zip(bodies)
        .map(|(name, body)| format!("int {name}(void) {{ {body} return 0; }}\n"))
        .collect();
    Desk::with_code(
        &names.iter().map(String::as_str).collect::<Vec<_>>(),
        &format!("{prelude}\n{code}"),
    )
}

fn listed(function: &str, tag: &str) -> String {
    let list = function.split(&format!("{tag}>")).nth(1).unwrap_or_default();
    let names = list.split("<variableName>").skip(1).map(|name| name.split('<').next().unwrap());
    names.collect::<Vec<_>>().join(" ")
}

#[test]
fn reads_and_writes_are_found_through_helpers_macros_and_pointers() {
    let all = "id x y list row pair";
    let cases = [
        ("X = TWICE(Y);", "y", "x"),
        ("X += peek();", "y", "x"),
        ("X = (peek()) * 2 + (get_id()) - 1;", "id y", "x"),
        ("X = (ROW[1]) * 2 + peek();", "y row", "x"),
        ("poke(&X);", "", "x"),
        ("poke((place)&Y);", "", "y"),
        ("nested(2);", "", "row"),
        ("table[0]();", "", "y"),
        ("set_y(get_x());", "x", "y"),
        ("get_list()->size = 0;", "", "list"),
        ("X = LIST.size + LIST.array[0] + PAIR.left;", "list pair", "x"),
        ("int *alias = LIST.array; (void)alias;", "", "list"),
        ("int_array copy = LIST; pair own = PAIR; (void)copy; (void)own;", "pair", "list"),
        ("int_array own; init_int_array(&own); copy_int_array(&LIST, &own);", "list", ""),
        ("memcpy(ROW, &PAIR, sizeof PAIR);", "pair", "row"),
        ("#if 0\nX = 1;\n#endif\n/* Y = 1; */ printf(\"X = %d\", ID);", "id", ""),
        ("xmachine_memory_A *me = current_xmachine_A; (void)me;", "", all),
        ("elsewhere();", "", all),
        ("__asm__(\"nop\");", "", all),
    ];
    let bodies = cases.map(|(body, ..)| format!("\n{body}\n"));
    let migrated =
        desk_of(HELPERS, &bodies.each_ref().map(String::as_str)).print("migrate model/model.xml");
    let functions: Vec<&str> = migrated.split("<function>").skip(1).collect();
    assert_eq!(functions.len(), cases.len());
    for (function, (body, reads, writes)) in functions.into_iter().zip(cases) {
        assert_eq!(
            [listed(function, "readOnly"), listed(function, "readWrite")],
            [reads, writes],
            "{body}"
        );
    }
}

#[test]
fn check_names_all_that_agents_share_and_nothing_else() {
    let prelude =
        "int total, calls, limit = 3, cells[4], *cursor; static const int steps[] = {1, 2};";
    let cases = [
        ("total += ID; X = total;", "may write the C global `total`"),
        ("static int seen; X = seen++;", "may write the C global `seen of f1`"),
        ("memset(cells, 0, sizeof cells);", "may write the C global `cells`"),
        ("*cursor = 1;", "may write the C global `cursor`"),
        ("FLAME_environment_variable_rate = 1;", "assigns the constant `rate`"),
        ("X = (RATE) && rand();", "draws from `rand()` or shuffles messages"),
        ("fclose(fopen(\"log\", \"a\"));", "reads or writes files"),
        ("X = getpid();", "uses `getpid`, whose code is not at hand"),
    ];
    let harmless = "int total = limit * steps[1]; total++; calls++; X = (RATE) && iteration_loop; fprintf(stderr, \"%d\", total + cells[0]);";
    let desk = desk_of(prelude, &[&cases.map(|case| case.0)[..], &[harmless]].concat());
    let report = desk.json("check model/model.xml --json");
    let line =
        |it: &serde_json::Value| format!("{} {}", it["functions"], it["cause"].as_str().unwrap());
    let mut found: Vec<String> = report["obstacles"].as_array().unwrap().iter().map(line).collect();
    found.sort();
    let expected =
        cases.iter().enumerate().map(|(number, (_, cause))| format!("[\"A.f{number}\"] {cause}"));
    assert_eq!(found, expected.collect::<Vec<_>>());

    assert_contains(
        &desk.print("check model/model.xml"),
        &["`A.f0` may write the C global `total` (model/code.c:4)", "which --rng per-agent mends"],
    );
    assert!(!desk.print("check model/model.xml --rng per-agent").contains("draws from"));
}

#[test]
fn streams_globals_and_output_order_functions_in_the_graph() {
    let bodies =
        ["X = rand();", "Y = rand();", "g = ID; puts(\"\");", "ROW[0] = g;", "printf(\"\\n\");"];
    let desk = desk_of("int g;", &bodies);
    let why = |pair| desk.print(&format!("check model/model.xml --why {pair}"));
    assert_contains(&why("f0 f1"), &["writes rand(), as does the next"]);
    assert_contains(&why("f0 f1 --rng per-agent"), &["independent"]);
    assert_contains(&why("f2 f3"), &["writes global g, which the next reads"]);
    assert_contains(&why("f2 f4"), &["writes output and files"]);
    assert_contains(&why("f1 f3"), &["independent"]);
    assert_contains(&desk.print("graph model/model.xml --view data"), &["rand()", "global g"]);
}

#[test]
fn what_is_shared_by_way_of_a_pointer_orders_functions_too() {
    let gsl = "#include <gsl/gsl_rng.h>\nextern gsl_rng *FLAME_GSL_RNG; gsl_rng *kept;";
    let callback = "int tie(const void *a, const void *b) { return rand(); } int (*compare)(const void *, const void *) = tie;";
    let cases = [
        ("double *seen;", ["seen = &X;", "Y = *seen;", "X = 1;"]),
        (
            gsl,
            ["kept = FLAME_GSL_RNG;", "X = gsl_rng_get(kept);", "Y = gsl_rng_get(FLAME_GSL_RNG);"],
        ),
        (callback, ["", "qsort(ROW, 3, sizeof(int), compare);", "X = rand();"]),
        ("int n;", ["", "X = ({ ++n; });", "Y = ({ ++n; });"]),
        (
            "int n; const struct { int *to; } held = {&n}; void add(int *to) { ++*to; }",
            ["", "add(held.to);", "X = n;"],
        ),
        ("", ["", "X = drand48();", "srand48(1);"]),
    ];
    for (prelude, bodies) in cases {
        let why = desk_of(prelude, &bodies).print("check model/model.xml --why f1 f2");
        assert!(why.starts_with("A.f2 waits for A.f1"), "{bodies:?}: {why}");
    }
}

#[test]
fn a_declaration_that_the_code_contradicts_is_reported_and_migrate_mends_it() {
    let desk = desk_of("", &["X = Y;"]);
    let declared = "<memoryAccess><readOnly><variableName>x</variableName></readOnly></memoryAccess><!-- </function> --></function>";
    let model = desk.read("model/model.xml").replace("</function>", declared).replace('\n', "\r\n");
    desk.write("model/model.xml", &model);
    let parts = [
        "may write `x`, which it declares `readOnly`",
        "reads `y`, which its `memoryAccess` leaves out",
        "code.c:4",
    ];
    assert_contains(&desk.errors("check model/model.xml", 0), &parts);

    desk.print("migrate model/model.xml --in-place");
    assert_eq!(desk.errors("check model/model.xml", 0), "");
    let (mended, outside) = (desk.read("model/model.xml"), |text: &str| {
        text.split("memoryAccess>").step_by(2).collect::<String>()
    });
    assert_eq!(outside(&mended), outside(&model));
    assert_eq!(desk.print("migrate model/model.xml"), mended);
}

#[test]
fn a_migrated_model_runs_alike_and_keeps_its_declarations_without_its_c() {
    let desk = Desk::with_case("market");
    desk.assert_refused("migrate model/model.xml", &["2 XMML files", "--out"]);
    desk.print("migrate model/model.xml --out new");
    desk.assert_refused("migrate model/model.xml --out new", &["is there already"]);
    desk.print(&format!("{} --steps 20 --format xml --out out", RUN.replacen("model/", "new/", 1)));
    assert_eq!(desk.read("out/20.xml"), desk.read("model/expected-20.xml"));

    ["buyer.c", "shop.c", "life/functions.c"]
        .iter()
        .for_each(|file| std::fs::remove_file(desk.path("new").join(file)).unwrap());
    let report = desk.json("check new/model.xml --json");
    assert_eq!(
        (&report["without_memory_access"], &report["obstacles"]),
        (&0.into(), &serde_json::Value::Null)
    );
}

#[test]
fn migrating_in_place_keeps_the_code_page_the_link_and_the_permissions() {
    use std::fs;
    use std::os::unix::fs::{PermissionsExt, symlink};

    let desk = Desk::with_case("discs");
    let (link, real) = (desk.path("model/link.xml"), desk.path("model/model.xml"));
    let head = b"<?xml version='1.0' encoding='ISO-8859-2'?><!-- \xa3\xf3d\xbc -->";
    let text = desk.read("model/model.xml");
    desk.write(
        "model/model.xml",
        [head, &text.as_bytes()[text.find("<xmodel").unwrap()..]].concat(),
    );
    fs::set_permissions(&real, fs::Permissions::from_mode(0o600)).unwrap();
    symlink(&real, &link).unwrap();
    desk.print("migrate model/link.xml --in-place");
    let migrated = fs::read(&real).unwrap();
    assert!(link.is_symlink() && migrated.starts_with(head));
    assert_contains(&String::from_utf8_lossy(&migrated), &["<memoryAccess>"]);
    assert_eq!(fs::metadata(real).unwrap().permissions().mode() & 0o777, 0o600);
}
