//! Draws a state as a PNG: the first variable of the first field, and the agents on it.
//!
//! An agent with a `radius` is as large as that. One with `vx` and `vy` is coloured by its heading;
//! one with a `group` by that; any other by its type and by the first of its `bool` variables that
//! is true. Where nothing has a place, each agent's last number is plotted against its first.

mod canvas;

use std::f64::consts::TAU;
use std::ops::Range;

use flambeau_analyser::{Agent, Description, Kind, Scalar, Type, Variable};
use flambeau_runtime::{Error, Number, World, with_numbers};

use self::canvas::{Canvas, Colour, PIXELS};
use crate::files::WholeFile;

const MOST_PAINTED_PIXELS: f64 = 3e7;
/// The colours of a field's least and greatest value.
const GROUND: [Colour; 2] = [[252.0, 250.0, 240.0], [226.0, 170.0, 40.0]];
/// Okabe and Ito's colours, which stay apart for the colour-blind.
const INKS: [Colour; 7] = [
    [0.0, 114.0, 178.0],
    [213.0, 94.0, 0.0],
    [0.0, 158.0, 115.0],
    [204.0, 121.0, 167.0],
    [230.0, 159.0, 0.0],
    [86.0, 180.0, 233.0],
    [0.0, 0.0, 0.0],
];

/// The variables that hold one number, without the id.
fn numbers_of(agent: &Agent) -> impl DoubleEndedIterator<Item = &Variable> + Clone {
    agent.lasting()[1..].iter().filter(|variable| matches!(variable.ty, Type::Scalar(_)))
}

fn numbers(world: &World, agent: &Agent, name: &str) -> Option<Vec<f64>> {
    let values = world.values(&agent.name, name).ok().filter(|values| values.ends.is_none())?;
    Some(
        with_numbers!(values.numbers, numbers => numbers.into_iter().map(Number::to_f64).collect()),
    )
}

/// What a picture of a model shows.
struct Subject<'m> {
    /// The first field that has a number.
    field: Option<&'m Agent>,
    /// Each agent type, with the variables that go across and up.
    agents: Vec<(&'m Agent, [&'m str; 2])>,
    /// Whether those are `x` and `y`.
    is_map: bool,
}

impl<'m> Subject<'m> {
    fn of(model: &'m Description) -> Result<Self, Error> {
        let of_kind = |kind| model.agents_of_kind(kind).map(|(_, agent)| agent);
        let field = of_kind(Kind::Field).find(|field| numbers_of(field).next().is_some());
        let is_placed = |agent: &&Agent| {
            ["x", "y"].iter().all(|axis| numbers_of(agent).any(|variable| variable.name == *axis))
        };
        let agents: Vec<_> =
            of_kind(Kind::Agents).filter(is_placed).map(|agent| (agent, ["x", "y"])).collect();
        if field.is_some() || !agents.is_empty() {
            return Ok(Self { field, agents, is_map: true });
        }
        let plotted = |agent: &'m Agent| {
            let mut names = numbers_of(agent).map(|variable| variable.name.as_str());
            Some((agent, [names.next()?, names.next_back()?]))
        };
        let mut agents: Vec<_> = of_kind(Kind::Agents).filter_map(plotted).collect();
        if agents.is_empty() {
            let by_id = |agent: &'m Agent| Some((agent, ["id", &numbers_of(agent).next()?.name]));
            agents.extend(of_kind(Kind::Agents).filter_map(by_id));
        }
        if agents.is_empty() {
            return Err(Error::Input(format!(
                "`{}` has nothing to draw: no field, and no agent type with a number",
                model.name
            )));
        }
        Ok(Self { field, agents, is_map: false })
    }
}

/// Says why a model cannot be drawn, if it cannot.
pub fn check(model: &Description) -> Result<(), Error> {
    Subject::of(model).map(drop)
}

/// Draws `world` into `file`. Across ranks, all call it, and only rank 0 has a file.
pub fn draw(world: &World, file: Option<WholeFile>) -> Result<(), Error> {
    let Subject { field, agents, is_map } = Subject::of(world.model().description())?;
    let sides = world.lattice().filter(|_| is_map).map(|lattice| lattice.sides());
    let mut inks = INKS.into_iter().cycle();
    let mut layers: Vec<Layer> =
        agents.into_iter().map(|(agent, axes)| Layer::new(world, agent, axes, &mut inks)).collect();
    let ground = field.and_then(|field| numbers(world, field, &numbers_of(field).next()?.name));
    let Some(file) = file else { return Ok(()) };
    let mut extent = [0, 1].map(|axis| {
        let lattice = sides.map(|sides| -0.5..f64::from(sides[axis]) - 0.5);
        cover(layers.iter().map(|layer| layer.extent[axis].clone()).chain(lattice))
    });
    for (axis, range) in extent.iter_mut().enumerate().filter(|_| !is_map) {
        let places = layers.iter_mut().flat_map(|layer| &mut layer.places[axis]);
        places.for_each(|place| {
            *place = (*place - range.start) / (range.end - range.start).max(f64::MIN_POSITIVE)
        });
        *range = 0.0..1.0;
    }
    let mut canvas = Canvas::new(extent);
    let population: usize = layers.iter().map(|layer| layer.colours.len()).sum();
    // Discs that lie in heaps would take minutes to paint at full size, so the view steps back.
    let area: f64 = layers
        .iter()
        .flat_map(|layer| layer.radii.iter().flatten())
        .map(|radius| 4.0 * radius * radius)
        .filter(|area| area.is_finite())
        .sum();
    canvas.scale = canvas.scale.min((MOST_PAINTED_PIXELS / area.abs()).sqrt());
    let usual = (0.2 * PIXELS / (population as f64).sqrt()).clamp(0.5, 5.0);
    let dot = if sides.is_some() { (0.42 * canvas.scale).max(usual.min(2.0)) } else { usual };
    if let (Some(values), Some(sides)) = (ground, sides) {
        let range = cover(values.iter().map(|&value| value..value));
        canvas
            .cells(sides, GROUND, |cell| (values[cell] - range.start) / (range.end - range.start));
    }
    for layer in &layers {
        for (row, &colour) in layer.colours.iter().enumerate() {
            let radius = layer.radii.as_ref().map_or(dot, |radii| radii[row] * canvas.scale);
            canvas.disc([layer.places[0][row], layer.places[1][row]], radius.max(0.5), colour);
        }
    }
    file.write(|file| canvas.encode(file))
}

/// The agents of one type.
struct Layer {
    places: [Vec<f64>; 2],
    extent: [Range<f64>; 2],
    radii: Option<Vec<f64>>,
    colours: Vec<Colour>,
}

impl Layer {
    fn new(
        world: &World,
        agent: &Agent,
        axes: [&str; 2],
        inks: &mut impl Iterator<Item = Colour>,
    ) -> Self {
        let numbers = |name: &str| numbers(world, agent, name);
        let (places, radii) = (
            axes.map(|axis| numbers(axis).unwrap_or_default()),
            numbers("radius").filter(|_| axes == ["x", "y"]),
        );
        let mut colours = vec![inks.next().unwrap_or_default(); places[0].len()];
        let flags = numbers_of(agent).filter(|variable| variable.ty == Type::Scalar(Scalar::Bool));
        for (flag, ink) in flags.zip(inks).collect::<Vec<_>>().into_iter().rev() {
            let marked = colours.iter_mut().zip(numbers(&flag.name).unwrap_or_default());
            marked.filter(|(_, flag)| *flag != 0.0).for_each(|(colour, _)| *colour = ink);
        }
        if let Some(groups) = numbers("group") {
            colours = groups.into_iter().map(|group| INKS[group as usize % INKS.len()]).collect();
        }
        if let (Some(vx), Some(vy)) = (numbers("vx"), numbers("vy")) {
            colours = vx.into_iter().zip(vy).map(|(vx, vy)| hue(vy.atan2(vx))).collect();
        }
        let extent = [0, 1].map(|axis| {
            let margin = |row: usize| radii.as_ref().map_or(0.0, |radii| radii[row].abs());
            let reached = places[axis]
                .iter()
                .enumerate()
                .map(|(row, &place)| place - margin(row)..place + margin(row));
            let space = world.space_of(&agent.name).and_then(|space| space.range(axis));
            cover(reached.chain(space))
        });
        Self { places, extent, radii, colours }
    }
}

fn hue(angle: f64) -> Colour {
    [0.0, 1.0, 2.0].map(|third| (115.0 + 105.0 * (angle - third * TAU / 3.0).cos()) as f32)
}

/// The least range that holds all finite `ranges`.
fn cover(ranges: impl Iterator<Item = Range<f64>>) -> Range<f64> {
    let finite = ranges.filter(|range| range.start.is_finite() && range.end.is_finite());
    finite.fold(f64::INFINITY..f64::NEG_INFINITY, |all, range| {
        all.start.min(range.start)..all.end.max(range.end)
    })
}
