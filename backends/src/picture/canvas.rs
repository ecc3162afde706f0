//! Pixels, and the shapes that can be painted on them.

use std::io::{self, Write};
use std::ops::Range;

pub(super) type Colour = [f32; 3];

/// The length of the longer side.
pub(super) const PIXELS: f64 = 1024.0;
const PAPER: Colour = [255.0; 3];

pub(super) struct Canvas {
    /// The point in the middle.
    middle: [f64; 2],
    /// Pixels for each unit of length.
    pub scale: f64,
    size: [usize; 2],
    pixels: Vec<Colour>,
}

impl Canvas {
    pub fn new(extent: [Range<f64>; 2]) -> Self {
        const BORDER: f64 = 16.0;
        let sides = extent.clone().map(|range| (range.end - range.start).max(0.0));
        let longest = sides[0].max(sides[1]);
        let scale = (PIXELS - BORDER) / if longest.is_normal() { longest } else { 1.0 };
        let size =
            sides.map(|side| (side * scale + BORDER).round().clamp(PIXELS / 8.0, PIXELS) as usize);
        let middle = extent.map(|range| range.start.midpoint(range.end));
        Self { middle, scale, size, pixels: vec![PAPER; size[0] * size[1]] }
    }

    /// Paints the cells of a lattice, each with the mix of two colours that `share` gives for its
    /// number. A pixel that covers several cells gets their mean.
    pub fn cells(
        &mut self,
        sides: [u32; 2],
        [low, high]: [Colour; 2],
        share: impl Fn(usize) -> f64,
    ) {
        let covered = |axis: usize, pixel: usize| {
            let edge = |pixel: usize| {
                self.middle[axis] + (pixel as f64 - self.size[axis] as f64 / 2.0) / self.scale + 0.5
            };
            let (from, to, side) = (edge(pixel), edge(pixel + 1), f64::from(sides[axis]));
            if to <= 0.0 || from >= side {
                0..0
            } else {
                from as usize..(to.min(side) as usize).max(from as usize + 1)
            }
        };
        for (row, pixels) in self.pixels.chunks_mut(self.size[0]).rev().enumerate() {
            for (column, pixel) in pixels.iter_mut().enumerate() {
                let (across, up) = (covered(0, column), covered(1, row));
                let count = across.len() * up.len();
                let cells = up.flat_map(|y| across.clone().map(move |x| y * sides[0] as usize + x));
                // `max` turns NaN into 0.
                let mean = (cells.map(|cell| share(cell).max(0.0)).sum::<f64>() / count as f64)
                    .min(1.0) as f32;
                if count > 0 {
                    *pixel = [0, 1, 2]
                        .map(|channel| low[channel] + (high[channel] - low[channel]) * mean);
                }
            }
        }
    }

    pub fn disc(&mut self, place: [f64; 2], radius: f64, colour: Colour) {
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

    pub fn encode(&self, file: &mut dyn Write) -> io::Result<()> {
        let mut encoder = png::Encoder::new(file, self.size[0] as u32, self.size[1] as u32);
        encoder.set_color(png::ColorType::Rgb);
        let bytes: Vec<u8> =
            self.pixels.as_flattened().iter().map(|&channel| channel.round() as u8).collect();
        let mut image = encoder.write_header()?;
        image.write_image_data(&bytes)?;
        Ok(image.finish()?)
    }
}
