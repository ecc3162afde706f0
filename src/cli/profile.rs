//! The tables of `--profile`.

use flambeau_runtime::scheduler::Profile;

/// The stages of a task, and the transitions of a function, as one.
struct Row<'p> {
    name: &'p str,
    queue: &'p str,
    seconds: f64,
}

fn add<'p>(rows: &mut Vec<Row<'p>>, new: Row<'p>) {
    match rows.iter_mut().find(|row| (row.name, row.queue) == (new.name, new.queue)) {
        Some(row) => row.seconds += new.seconds,
        None => rows.push(new),
    }
}

pub(super) fn tables(profile: &Profile) -> String {
    let per_step = |seconds: f64| seconds * 1e3 / profile.runs.max(1) as f64;
    let percent = |part: f64, whole: f64| if whole > 0.0 { 100.0 * part / whole } else { 0.0 };
    let row = |task: usize| Row {
        name: &profile.tasks[task].name,
        queue: &profile.queues[profile.tasks[task].queue].name,
        seconds: profile.tasks[task].seconds,
    };

    let mut rows = Vec::new();
    for (index, task) in profile.tasks.iter().enumerate().filter(|(_, task)| task.runs > 0) {
        add(&mut rows, row(index));
        if let Some(queue) = task.defers_to {
            add(
                &mut rows,
                Row {
                    name: &task.name,
                    queue: &profile.queues[queue].name,
                    seconds: task.deferred_seconds,
                },
            );
        }
    }
    rows.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
    let work: f64 = rows.iter().map(|row| row.seconds).sum();
    let width = rows
        .iter()
        .map(|row| row.name.len())
        .chain(profile.queues.iter().map(|queue| queue.name.len()))
        .fold(16, usize::max);
    let line = |row: &Row<'_>| {
        format!(
            "{:width$}  {:>8}  {:>11.4}  {:>5.1}%",
            row.name,
            row.queue,
            per_step(row.seconds),
            percent(row.seconds, work)
        )
    };
    let heading = |first: &str, second: &str, last: &str| {
        format!("\n{first:width$}  {second:>8}  {:>11}  {last:>6}", "ms per step")
    };

    let mut lines = vec![heading("task", "queue", "share")];
    lines.extend(rows.iter().map(line));
    lines.push(heading("queue", "slots", "use"));
    lines.extend(profile.queues.iter().map(|queue| {
        let used = percent(queue.busy_seconds, profile.seconds * queue.slots as f64);
        format!(
            "{:width$}  {:>8}  {:>11.4}  {used:>5.1}%",
            queue.name,
            queue.slots,
            per_step(queue.busy_seconds)
        )
    }));
    let mut path = Vec::new();
    profile.critical_path().into_iter().for_each(|task| add(&mut path, row(task)));
    lines.push(heading("critical path", "queue", "share"));
    lines.extend(path.iter().map(line));
    lines.join("\n")
}
