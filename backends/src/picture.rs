//! Draws the agents that have an `x` and a `y`, seen from above, as a PNG.
//!
//! An agent with a `radius` is as large as that. One with `vx` and `vy` is coloured by its heading;
//! any other by its type and by the first of its `bool` variables that is true.

use std::f64::consts::TAU;
use std::io::{self, Write};
use std::ops::Range;

use flambeau_analyser::{Agent, Description, Scalar, Type};
use flambeau_runtime::{Error, Number, World, with_numbers};

use crate::files::WholeFile;

type Colour = [f32; 3];

/// The length of the longer side.
const PIXELS: f64 = 1024.0;
const MOST_PAINTED_PIXELS: f64 = 3e7;
const PAPER: Colour = [255.0; 3];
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

fn is_placed(agent: &Agent) -> bool {
    let is_number = |name| {
        agent.variable(name).is_some_and(|axis| matches!(agent.variables[axis].ty, Type::Scalar(_)))
    };
    is_number("x") && is_number("y")
}

/// Says why a model cannot be drawn, if it cannot.
pub fn check(model: &Description) -> Result<(), Error> {
    let fault = || {
        Error::Input(format!(
            "`{}` has nothing to draw: no agent type has the variables `x` and `y`",
            model.name
        ))
    };
    model.agents.iter().any(is_placed).then_some(()).ok_or_else(fault)
}

/// Draws `world` into `file`.
pub fn draw(world: &World, file: WholeFile) -> Result<(), Error> {
    let model = world.model().description();
    check(model)?;
    let mut inks = INKS.into_iter().cycle();
    let layers: Vec<Layer> = model
        .agents
        .iter()
        .filter(|agent| is_placed(agent))
        .map(|agent| Layer::new(world, agent, &mut inks))
        .collect();
    let mut canvas = Canvas::new(
        [0, 1].map(|axis| cover(layers.iter().map(|layer| layer.extent[axis].clone()))),
    );
    let population: usize = layers.iter().map(|layer| layer.colours.len()).sum();
    // Discs that lie in heaps would take minutes to paint at full size, so the view steps back.
    let area: f64 = layers
        .iter()
        .flat_map(|layer| layer.radii.iter().flatten())
        .map(|radius| 4.0 * radius * radius)
        .filter(|area| area.is_finite())
        .sum();
    canvas.scale = canvas.scale.min((MOST_PAINTED_PIXELS / area.abs()).sqrt());
    let dot = (0.2 * PIXELS / (population as f64).sqrt()).clamp(0.5, 5.0);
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
    fn new(world: &World, agent: &Agent, inks: &mut impl Iterator<Item = Colour>) -> Self {
        let numbers = |name: &str| -> Option<Vec<f64>> {
            let values =
                world.values(&agent.name, name).ok().filter(|values| values.ends.is_none())?;
            Some(
                with_numbers!(values.numbers, numbers => numbers.into_iter().map(Number::to_f64).collect()),
            )
        };
        let (places, radii) =
            (["x", "y"].map(|axis| numbers(axis).unwrap_or_default()), numbers("radius"));
        let mut colours = vec![inks.next().unwrap_or_default(); places[0].len()];
        let flags =
            agent.variables.iter().filter(|variable| variable.ty == Type::Scalar(Scalar::Bool));
        for (flag, ink) in flags.zip(inks).collect::<Vec<_>>().into_iter().rev() {
            let marked = colours.iter_mut().zip(numbers(&flag.name).unwrap_or_default());
            marked.filter(|(_, flag)| *flag != 0.0).for_each(|(colour, _)| *colour = ink);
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

struct Canvas {
    /// The point in the middle.
    middle: [f64; 2],
    /// Pixels for each unit of length.
    scale: f64,
    size: [usize; 2],
    pixels: Vec<Colour>,
}

impl Canvas {
    fn new(extent: [Range<f64>; 2]) -> Self {
        const BORDER: f64 = 16.0;
        let sides = extent.clone().map(|range| (range.end - range.start).max(0.0));
        let longest = sides[0].max(sides[1]);
        let scale = (PIXELS - BORDER) / if longest.is_normal() { longest } else { 1.0 };
        let size =
            sides.map(|side| (side * scale + BORDER).round().clamp(PIXELS / 8.0, PIXELS) as usize);
        let middle = extent.map(|range| range.start.midpoint(range.end));
        Self { middle, scale, size, pixels: vec![PAPER; size[0] * size[1]] }
    }

    fn disc(&mut self, place: [f64; 2], radius: f64, colour: Colour) {
        // Overlaps stay visible through the ink.
        const OPACITY: f64 = 0.75;
        let x = self.size[0] as f64 / 2.0 + (place[0] - self.middle[0]) * self.scale;
        let y = self.size[1] as f64 / 2.0 - (place[1] - self.middle[1]) * self.scale;
        let span = |centre: f64, size: usize| {
            (centre - radius - 0.5) as usize..size.min((centre + radius + 1.5) as usize)
        };
        for row in span(y, self.size[1]) {
            for column in span(x, self.size[0]) {
                let distance = (column as f64 + 0.5 - x).hypot(row as f64 + 0.5 - y);
                let share = (OPACITY * (radius + 0.5 - distance).clamp(0.0, 1.0)) as f32;
                let pixel = &mut self.pixels[row * self.size[0] + column];
                pixel
                    .iter_mut()
                    .zip(colour)
                    .for_each(|(channel, ink)| *channel += (ink - *channel) * share);
            }
        }
    }

    fn encode(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(file, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        let bytes: Vec<u8> =
            self.pixels.as_flattened().iter().map(|&channel| channel.round() as u8).collect();
        let mut image = encoder.write_header()?;
        image.write_image_data(&bytes)?;
        Ok(image.finish()?)
    }
}
