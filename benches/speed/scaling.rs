//! Time against population, and how near that is to the speed of the memory.

use std::hint::black_box;
use std::{fs, thread};

use crate::common::{figure, in_turns, scratch, seconds, yardstick};
use crate::flockers::{MILLION, milliseconds};

/// What a step must read or write of a bird: its id and variables, its staged letter both ways, and
/// its message, sender, rounded position and share of the bins both ways.
const BYTES_PER_BIRD: f64 = 8.0 + 2.0 * (32.0 + 48.0 + 32.0 + 10.0 + 8.0 + 4.5);
/// The 100 cells of each bug, read and written.
const BYTES_PER_BUG: f64 = 1600.0;

/// The bytes that two threads read and write in a second when they only copy.
fn bandwidth() -> f64 {
    const BYTES: usize = 256 << 20;
    let mut pairs = [(); 2].map(|()| [vec![1_u8; BYTES], vec![2; BYTES]]);
    let copy = |[from, to]: &mut [Vec<u8>; 2]| {
        (0..4).for_each(|_| black_box(&mut *to).copy_from_slice(from))
    };
    16.0 * BYTES as f64
        / seconds(|| {
            thread::scope(|scope| {
                pairs.iter_mut().for_each(|pair| _ = scope.spawn(move || copy(pair)))
            })
        })
}

pub fn measure() {
    let (yardstick, mut points) = (yardstick(), Vec::new());
    for power in 2..=7 {
        let (agents, rounds) = (10_u64.pow(power), if power < 6 { 7 } else { 1 });
        let [own, peer] = in_turns(
            rounds,
            [&|| milliseconds(agents, 10, 2), &|| yardstick(&format!("flockers {agents} 10 2"))],
        );
        println!(
            "{agents} birds: {:.3} ms per step; the yardstick {:.3}",
            own.median(),
            peer.median()
        );
        points.push((f64::from(power), [own.median(), peer.median()]));
    }
    fs::write(scratch("scaling.svg"), plot(&points)).unwrap();
    println!("the plot is {}", scratch("scaling.svg").display());

    let each = |agents: u64| milliseconds(agents, 10, 2) * 1e6 / agents as f64;
    let bugs =
        || figure("run heatbugs --set agents=100000 --steps 50 --threads 2", "ms_per_step") * 10.0;
    let [large, small, bugs, bytes] =
        in_turns(3, [&|| each(10 * MILLION), &|| each(MILLION), &bugs, &bandwidth]);
    println!("ns per bird and step at 10M and at 1M: {}", large.against(&small));
    let share =
        |bytes_each: f64, nanoseconds: f64| 100.0 * bytes_each * 1e9 / nanoseconds / bytes.median();
    println!(
        "of the {:.1} GB/s of a copy, 1M birds reach {:.0}% and 100k bugs {:.0}%",
        bytes.median() / 1e9,
        share(BYTES_PER_BIRD, small.median()),
        share(BYTES_PER_BUG, bugs.median())
    );
}

/// Each point is a power of ten of birds, and two times in milliseconds.
fn plot(points: &[(f64, [f64; 2])]) -> String {
    let (x, y) = (|power: f64| 80.0 + 96.0 * (power - 2.0), |power: f64| 216.0 - 48.0 * power);
    let text = |x: f64, y: f64, anchor: &str, text: &str| {
        format!("<text x='{x}' y='{y}' text-anchor='{anchor}'>{text}</text>")
    };
    let mut parts = vec![
        "<rect width='600' height='370' fill='white'/>".to_owned(),
        text(320.0, 362.0, "middle", "birds"),
    ];
    for (power, label) in
        (2..).map(f64::from).zip(["100", "1,000", "10,000", "100,000", "1M", "10M"])
    {
        parts.extend([
            format!("<path d='M{} 24V312' stroke='#ddd'/>", x(power)),
            text(x(power), 340.0, "middle", label),
        ]);
    }
    for (power, label) in
        (-2..).map(f64::from).zip(["10 µs", "100 µs", "1 ms", "10 ms", "100 ms", "1 s", "10 s"])
    {
        parts.extend([
            format!("<path d='M80 {}H560' stroke='#ddd'/>", y(power)),
            text(70.0, y(power) + 4.0, "end", label),
        ]);
    }
    for (line, (name, colour)) in
        [("Flambeau, per step", "#0072b2"), ("the yardstick", "#d55e00")].into_iter().enumerate()
    {
        let corners = points
            .iter()
            .map(|(power, times)| format!("{},{:.1} ", x(*power), y(times[line].log10())));
        parts.push(format!(
            "<polyline points='{}' fill='none' stroke='{colour}' stroke-width='2'/>",
            corners.collect::<String>()
        ));
        parts.push(format!(
            "<g fill='{colour}'>{}</g>",
            text(92.0, 46.0 + 18.0 * line as f64, "start", name)
        ));
    }
    let head = "<svg xmlns='http://www.w3.org/2000/svg' width='600' height='370' font-family='sans-serif' font-size='13'>";
    format!("{head}\n{}\n</svg>\n", parts.join("\n"))
}
