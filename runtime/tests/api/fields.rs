//! Fields, against plain loops over vectors.

use flambeau::prelude::*;
use flambeau::{ModelBuilder, Population, Setup, Values, World};

use crate::{agreed, assert_contains, refusal};

#[derive(Parameters)]
struct Params {
    #[parameter(default = 9)]
    width: u32,
    #[parameter(default = 7)]
    height: u32,
    wrapped: bool,
    #[parameter(default = 2)]
    radius: u16,
}

#[derive(Field)]
struct Ground {
    level: f64,
    rough: f32,
    code: u64,
}

fn lattice(p: &Params) -> Lattice {
    let make = if p.wrapped { Lattice::wrapped } else { Lattice::bounded };
    make([p.width, p.height]).with_reach(2)
}

fn ground() -> ModelBuilder<Params> {
    Model::builder("ground").lattice(lattice).field(|[x, y], _, random| {
        let level = random.below(1000) as f64;
        Ground { level, rough: level as f32, code: (x + 1000 * y) as u64 }
    })
}

/// Lattices with an interior, without one, and with more cells in a row than in a chunk.
fn shapes() -> impl Iterator<Item = (Setup, Shape)> {
    let sides = [[9, 7], [1, 1], [2, 5], [5, 1], [70, 90], [5000, 3]].into_iter();
    sides.flat_map(|[width, height]| {
        [false, true].map(|wrapped| {
            (
                Setup::new().set("width", width).set("height", height).set("wrapped", wrapped),
                Shape { width, height, wrapped },
            )
        })
    })
}

#[derive(Clone, Copy)]
struct Shape {
    width: i32,
    height: i32,
    wrapped: bool,
}

impl Shape {
    fn beside(self, cell: usize, [dx, dy]: [i32; 2]) -> Option<usize> {
        let (x, y) = (cell as i32 % self.width + dx, cell as i32 / self.width + dy);
        let (wrapped_x, wrapped_y) = (x.rem_euclid(self.width), y.rem_euclid(self.height));
        (self.wrapped || (x, y) == (wrapped_x, wrapped_y))
            .then_some((wrapped_y * self.width + wrapped_x) as usize)
    }
}

fn square(radius: i32) -> impl Iterator<Item = [i32; 2]> + Clone {
    (-radius..=radius).flat_map(move |dy| (-radius..=radius).map(move |dx| [dx, dy]))
}

fn levels(world: &World) -> Vec<f64> {
    world.column("ground", "level").unwrap()
}

#[test]
fn a_convolution_is_the_weighted_sum_of_each_block() {
    let weight = |[dx, dy]: [i32; 2]| f64::from(1 + dx + 5 * dy);
    let weights = move |p: &Params| Weights::new(p.radius, weight);
    let model =
        ground().convolve::<Ground>("level", weights).convolve::<Ground>("rough", weights).build();
    for ((setup, shape), radius) in
        shapes().flat_map(|shape| [0, 1, 2].map(|radius| (shape.clone(), radius)))
    {
        let [before, after] =
            [0, 1].map(|steps| agreed(&model, setup.clone().set("radius", radius), steps));
        let old = levels(&before);
        let sum = |cell| {
            square(radius)
                .map(|way| weight(way) * old[shape.beside(cell, way).unwrap_or(cell)])
                .sum::<f64>()
        };
        let expected: Vec<f64> = (0..old.len()).map(sum).collect();
        assert_eq!(levels(&after), expected);
        assert!(
            after.column::<f32>("ground", "rough").unwrap().into_iter().map(f64::from).eq(expected)
        );
    }
}

#[test]
fn a_field_that_is_convolved_where_it_lies_has_the_bits_of_a_second_buffer() {
    let uneven = |p: &Params| Weights::new(p.radius, |[dx, dy]| 0.1 * f64::from(1 + dx + 5 * dy));
    let model = ground()
        .convolve::<Ground>("level", uneven)
        .convolve::<Ground>("rough", |p| Weights::mean(p.radius));
    let model = model.build();
    // The last band has one row, which is less than the radius.
    for (wrapped, radius) in [(true, 2), (false, 1)] {
        let setup = Setup::new().set("width", 512).set("height", 513);
        agreed(&model, setup.set("wrapped", wrapped).set("radius", radius), 1);
    }
}

#[test]
fn diffusion_keeps_the_total_and_evaporation_takes_its_share() {
    let model =
        ground().diffuse::<Ground>("level", |_| 0.5).evaporate::<Ground>("level", |_| 0.25).build();
    for (setup, _) in shapes() {
        let [before, after] = [0, 2].map(|steps| levels(&agreed(&model, setup.clone(), steps)));
        assert_eq!(after.iter().sum::<f64>(), before.iter().sum::<f64>() * 0.75 * 0.75);
        let highest = |levels: &[f64]| levels.iter().copied().fold(0.0, f64::max);
        assert!(before.len() == 1 || highest(&after) < highest(&before) * 0.75 * 0.75);
    }
}

fn mix(codes: impl Iterator<Item = u64>) -> u64 {
    codes.fold(0, |hash, code| hash.wrapping_mul(1_000_003).wrapping_add(code + 1) >> 1)
}

#[function(Ground)]
fn stir(code: Stencil<u64>) {
    if code.cell()[0] != 3 {
        let sites =
            code.block(2).chain(code.neighbours()).chain(code.cross(2)).chain(code.at([2, -1]));
        code.set(mix(sites.map(|site| code[site])));
    }
}

#[test]
fn a_stencil_reads_only_old_values_in_a_fixed_order() {
    let cross = [[0, 0], [-1, 0], [1, 0], [0, 1], [0, -1], [-2, 0], [2, 0], [0, 2], [0, -2]];
    let ways =
        square(2).chain(square(1).filter(|way| *way != [0, 0])).chain(cross).chain([[2, -1]]);
    let model = ground().then(stir).then(stir).build();
    for (setup, shape) in shapes() {
        let codes =
            |steps| agreed(&model, setup.clone(), steps).column::<u64>("ground", "code").unwrap();
        let stirred = |old: Vec<u64>| -> Vec<u64> {
            let around =
                |cell| mix(ways.clone().filter_map(|way| Some(old[shape.beside(cell, way)?])));
            (0..old.len())
                .map(|cell| if cell as i32 % shape.width == 3 { old[cell] } else { around(cell) })
                .collect()
        };
        assert_eq!(codes(1), stirred(stirred(codes(0))));
    }
}

#[function(Ground)]
fn is_in_first_row(code: &u64) -> bool {
    *code < 1000
}

#[function(Ground)]
fn lower(level: Stencil<f64>) {
    level.set(-1.0);
}

#[test]
fn cells_that_a_stencils_condition_passes_over_keep_their_values() {
    let model = ground().then_if(is_in_first_row, lower).build();
    let setup = Setup::new().set("width", 300).set("height", 200);
    let levels =
        |steps| agreed(&model, setup.clone(), steps).column::<f64>("ground", "level").unwrap();
    let mut expected = levels(0);
    expected[..300].fill(-1.0);
    assert!(levels(1) == expected && levels(2) == expected);
}

#[derive(Agent)]
struct Ant {
    x: i32,
    y: i32,
    up: u64,
    down: u64,
    slope: f64,
}

fn ants() -> ModelBuilder<Params> {
    ground().agents(
        |_| 300,
        |_, p, random| {
            let [x, y] = lattice(p).random_cell(random);
            Ant { x, y, up: 0, down: 0, slope: 0.0 }
        },
    )
}

#[function(Ant)]
fn mark(
    id: &u64,
    up: &mut u64,
    down: &mut u64,
    slope: &mut f64,
    level: View<f64>,
    code: Deposit<u64>,
    random: Random,
) {
    (*up, *down, *slope) = (
        level.uphill(&mut random).number(),
        level.downhill(&mut random).number(),
        level.gradient()[0],
    );
    code.add_up_to(level.cell(), 7 * id, 1000);
    code.subtract(level.cell(), 90);
    code.raise_to(level.cell(), *id / 3);
    code.add([0, 0], 1);
}

#[test]
fn agents_see_the_slope_and_deposit_in_the_order_of_their_ids() {
    let model = ants().then(mark).build();
    for (setup, shape) in shapes() {
        let [before, after] = [0, 1].map(|steps| agreed(&model, setup.clone(), steps));
        let (levels, mut codes) =
            (levels(&before), before.column::<u64>("ground", "code").unwrap());
        let [xs, ys] = ["x", "y"].map(|axis| before.column::<i32>("ant", axis).unwrap());
        let [ups, downs] = ["up", "down"].map(|name| after.column::<u64>("ant", name).unwrap());
        for (id, slope) in after.column::<f64>("ant", "slope").unwrap().into_iter().enumerate() {
            let cell = (ys[id] * shape.width + xs[id]) as usize;
            codes[cell] =
                (codes[cell] + 7 * id as u64).min(1000).saturating_sub(90).max(id as u64 / 3);
            codes[0] += 1;
            let around = square(1)
                .filter(|way| *way != [0, 0])
                .filter_map(|way| Some(levels[shape.beside(cell, way)?]));
            assert_eq!(
                levels[ups[id] as usize],
                around.clone().reduce(f64::max).unwrap_or(levels[cell])
            );
            assert_eq!(levels[downs[id] as usize], around.reduce(f64::min).unwrap_or(levels[cell]));
            let ends = [-1, 1].map(|dx| shape.beside(cell, [dx, 0]));
            assert_eq!(
                slope,
                (levels[ends[1].unwrap_or(cell)] - levels[ends[0].unwrap_or(cell)])
                    / ends.iter().flatten().count().max(1) as f64
            );
        }
        assert_eq!(after.column::<u64>("ground", "code").unwrap(), codes);
    }
}

#[function(Ant)]
fn peer(level: View<f64>) {
    level.at([0, 3]);
}

#[function(Ant)]
fn stray(x: &mut i32, here: Here) {
    *x = here.cell()[0] + 9;
}

#[function(Ant)]
fn spill(level: Deposit<f64>) {
    level.add([-1, 0], 1.0);
}

#[function(Ant)]
fn misname(levle: View<f64>, code: View<f64>, rough: Stencil<f32>) {
    rough.set((levle.value() + code.value()) as f32);
}

#[function(Ground)]
fn crack(here: Here) {
    assert_ne!(here.cell(), [4, 2]);
}

#[test]
fn a_misuse_of_the_lattice_is_named() {
    let refused = |model: ModelBuilder<Params>| refusal(&model.build(), Setup::new(), 1);
    assert_contains(&refused(ants().then(peer)), &["`ant.peer`", "3 cells away", "reach is 2"]);
    assert_contains(&refused(ants().then(stray)), &["`ant.stray`", "`x` is", "from 0 to 8"]);
    assert_contains(&refused(ants().then(spill)), &["`ant.spill`", "deposits at [-1, 0]"]);
    assert_contains(
        &refused(ants().then(misname)),
        &[
            "`levle`, which is a variable of no field",
            "`level`",
            "takes `code` as `f64`, but it is `u64`",
            "no function of a field",
        ],
    );
    assert_contains(&refused(ground().then(crack)), &["`ground.crack`", "in the cell [4, 2]"]);
    assert_contains(&refused(ground().diffuse::<Ground>("code", |_| 0.1)), &["needs a float"]);
    assert_contains(
        &refused(ground().convolve::<Ground>("level", |_| Weights::mean(3))),
        &["`convolve_level` weights", "radius is 3"],
    );
    assert_contains(
        &refused(Model::builder("bare").then(crack)),
        &["`ground` is on a lattice, but the model has none"],
    );

    let model = ants().then(mark).build();
    assert_contains(
        &refusal(&model, Setup::new().set("width", 0), 1),
        &["lattice that cannot be used", "[0, 7]"],
    );
    assert_contains(
        &refusal(&model, Setup::new().set("width", 1 << 20).set("height", 1 << 20), 1),
        &["at most 4294967295 cells"],
    );
    let given = Population::new("ant.csv", 2).with("y", Values::of(&[6, 7])).with_lines(vec![2, 3]);
    assert_contains(
        &refusal(&model, Setup::new().start_with("ant", given), 1),
        &["ant.csv: line 3: `y` is 7", "from 0 to 6"],
    );
}
