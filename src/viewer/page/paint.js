// Colours, and the pixels of agents and fields.

import { extent } from "./elements.js";

/** @import { Raster } from "./link.js" */

/** A colour as the 32 bits of a pixel. @typedef {number} Colour */

/** @type {(channels: number[]) => Colour} */
const pack = ([red, green, blue]) =>
  new Uint32Array(Uint8ClampedArray.of(red, green, blue, 255).buffer)[0];

/** @type {(colour: Colour) => string} */
export const css = (colour) => `rgb(${new Uint8Array(Uint32Array.of(colour).buffer).slice(0, 3)})`;

/** @type {(shade: (share: number) => number[]) => Colour[]} */
const scale = (shade) => Array.from({ length: 256 }, (_, step) => pack(shade(step / 255)));

/** @type {(low: number[], high: number[]) => Colour[]} */
const ramp = (low, high) =>
  scale((share) => low.map((start, channel) => start + share * (high[channel] - start)));

/** Okabe and Ito's colours, which stay apart for the colour-blind. */
export const INKS = [
  [0, 114, 178],
  [213, 94, 0],
  [0, 158, 115],
  [204, 121, 167],
  [230, 159, 0],
  [86, 180, 233],
  [0, 0, 0],
].map(pack);
export const GROUND = ramp([252, 250, 240], [226, 170, 40]);
export const VALUES = ramp([86, 180, 233], [150, 20, 60]);
export const HUES = scale((share) =>
  [0, 1, 2].map((third) => 115 + 105 * Math.cos(2 * Math.PI * (share - 0.5 - third / 3))),
);

/**
 * @param {Colour[]} colours
 * @param {[number, number]} range
 * @returns {(value: number) => Colour}
 */
export function shading(colours, [low, high]) {
  const perUnit = high > low ? 255 / (high - low) : 0;
  return (value) => colours[Math.round((value - low) * perUnit)] ?? colours[0];
}

export class Pixels {
  /**
   * @param {ImageData} image
   * @param {[number, number][]} window What the image covers, from the left and from the bottom.
   */
  constructor(image, [[left, right], [bottom, top]]) {
    this.width = image.width;
    this.height = image.height;
    this.pixels = new Uint32Array(image.data.buffer).fill(pack([255, 255, 255]));
    this.left = left;
    this.top = top;
    this.across = image.width / (right - left);
    this.down = image.height / (top - bottom);
  }

  /**
   * @param {Raster} raster
   * @returns {void}
   */
  field({ first, stride, counts, values }) {
    const shade = shading(GROUND, extent(values));
    /** @type {(place: number, axis: number) => number} */
    const cell = (place, axis) => Math.floor((place + 0.5 - first[axis]) / stride);
    const columns = Int32Array.from({ length: this.width }, (_, x) =>
      cell(this.left + (x + 0.5) / this.across, 0),
    );
    let above = -1;
    for (let y = 0; y < this.height; y++) {
      const [row, start] = [cell(this.top - (y + 0.5) / this.down, 1), y * this.width];
      if (row < 0 || row >= counts[1]) continue;
      if (row === above) this.pixels.copyWithin(start, start - this.width, start);
      for (let x = 0; x < this.width && row !== above; x++) {
        if (columns[x] >= 0 && columns[x] < counts[0])
          this.pixels[start + x] = shade(values[row * counts[0] + columns[x]]);
      }
      above = row;
    }
  }

  /**
   * @param {number} x
   * @param {number} y
   * @param {number} radius In pixels.
   * @param {Colour} colour
   * @returns {void}
   */
  disc(x, y, radius, colour) {
    const middleX = (x - this.left) * this.across;
    const middleY = (this.top - y) * this.down;
    const last = Math.min(this.height, Math.round(middleY + radius));
    for (let row = Math.max(0, Math.round(middleY - radius)); row < last; row++) {
      const half = Math.sqrt(Math.max(0.25, radius * radius - (row + 0.5 - middleY) ** 2));
      const end = row * this.width + Math.min(this.width, Math.round(middleX + half));
      for (
        let pixel = row * this.width + Math.max(0, Math.round(middleX - half));
        pixel < end;
        pixel++
      )
        this.pixels[pixel] = colour;
    }
  }
}
