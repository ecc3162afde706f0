//! A campaign's `summary.csv`.

use crate::Desk;

/// The replicates, mean, least and greatest of a statistic of point 0.
fn row(summary: &str, step: u64, statistic: &str) -> Option<[f64; 4]> {
    let key = format!("0,{step},{statistic},");
    let cells = summary.lines().find_map(|line| line.strip_prefix(&key))?.split(',');
    let numbers: Vec<f64> = cells.map(|cell| cell.parse().unwrap()).collect();
    Some([0, 1, 2, 8].map(|place| numbers[place]))
}

#[test]
fn a_member_that_has_ended_keeps_its_last_row_and_nothing_has_no_mean() {
    let desk = Desk::new();
    let runs =
        "[[runs]]\nmodel = 'stupidmodel'\nreplicates = 10\nset = { agents = 10, mortality = 0.08 }";
    desk.write("c.toml", format!("steps = 40\n{runs}"));
    desk.print("ensemble c.toml --out o");
    let summary = desk.read("o/summary.csv");
    let bugs = [20, 30, 40].map(|step| row(&summary, step, "bug").unwrap());
    assert_eq!(
        bugs.map(|[replicates, mean, ..]| (replicates, mean)),
        [0.6, 0.5, 0.2].map(|mean| (10.0, mean))
    );
    for step in 1..=40 {
        let [count, mean, least, deviation] = ["count", "mean", "min", "deviation"]
            .map(|part| row(&summary, step, &format!("bug_size_{part}")).map(|row| row[0]));
        assert_eq!((count, mean, deviation), (Some(10.0), least, least), "step {step}");
    }
    let [replicates, _, least, _] = row(&summary, 20, "bug_size_mean").unwrap();
    assert!(replicates < 10.0 && least > 0.0);
}

#[test]
fn a_point_that_dies_out_has_rows_up_to_its_last_step() {
    let desk = Desk::new();
    let runs = "[[runs]]\nmodel = 'stupidmodel'\nreplicates = 3\nset = { mortality = 1 }";
    desk.write("c.toml", format!("steps = 6\n{runs}"));
    desk.print("ensemble c.toml --out o --set agents=4");
    let summary = desk.read("o/summary.csv");
    assert_eq!(row(&summary, 6, "bug"), Some([3.0, 0.0, 0.0, 0.0]));
    assert_eq!((row(&summary, 6, "bug_size_mean"), row(&summary, 7, "bug")), (None, None));
}
