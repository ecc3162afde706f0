// The agents and a field: what is asked for, where the camera is, and what colours mean.

import { extent, html, short } from "./elements.js";
import { css, GROUND, HUES, INKS, Pixels, shading, VALUES } from "./paint.js";

/** @import { Frame, Histogram, Layer, Outline, Span, Table, View } from "./link.js" */
/** @import { Colour } from "./paint.js" */
/** @typedef {{ table: Table, axes: string[], marks: string[], choice: HTMLSelectElement }} Subject */

const [MOST_FLAGS, BINS, LARGEST_DISC] = [5, 24, 60];

/**
 * @param {HTMLElement} parent
 * @param {string} label
 * @param {string[][]} options Each is a text and a value.
 * @returns {HTMLSelectElement}
 */
function offer(parent, label, options) {
  const select = html("select", ...options.map(([text, value]) => new Option(text, value)));
  parent.append(html("label", `${label} `, select));
  return select;
}

/** @type {(table: Table, name: string) => boolean} */
const has = (table, name) => table.variables.some((variable) => variable.name === name);

/**
 * The variables that colour a type unless the user picks one.
 * @param {Table} table
 * @returns {string[]}
 */
function marksOf(table) {
  if (has(table, "vx") && has(table, "vy")) return ["vx", "vy"];
  if (has(table, "group")) return ["group"];
  return table.variables
    .filter(({ type }) => type === "bool")
    .slice(0, MOST_FLAGS)
    .map(({ name }) => name);
}

export class Scene {
  /**
   * @param {Outline} outline
   * @param {{ canvas: HTMLCanvasElement, choices: HTMLElement, legend: HTMLElement, fit: HTMLElement }} parts
   * @param {() => void} changed Called when another frame is needed.
   */
  constructor(outline, { canvas, choices, legend, fit }, changed) {
    this.canvas = canvas;
    this.legend = legend;
    this.lattice = outline.lattice;
    const fields = outline.fields.flatMap((field) =>
      field.variables.map(({ name }) => [
        `${field.name}.${name}`,
        JSON.stringify([field.name, name]),
      ]),
    );
    const placed = outline.agents.filter((table) => has(table, "x") && has(table, "y"));
    // Where nothing has a place, each agent's last number is plotted against its first.
    this.isMap = fields.length + placed.length > 0;
    this.field = fields.length ? offer(choices, "Field", [...fields, ["none", "null"]]) : null;
    /** @type {Subject[]} */
    this.subjects = (
      this.isMap ? placed : outline.agents.filter((table) => table.variables.length > 1)
    ).map((table) => {
      const names = table.variables.map(({ name }) => name);
      const choice = offer(choices, `Colour ${table.name} by`, [
        ["default", ""],
        ...names.map((name) => [name, name]),
      ]);
      return {
        table,
        axes: this.isMap ? ["x", "y"] : [names[0], names[names.length - 1]],
        marks: marksOf(table),
        choice,
      };
    });
    /** What the user has zoomed to. @type {[Span, Span] | null} */
    this.camera = null;
    /** What is drawn. @type {[Span, Span]} */
    this.window = [
      [0, 1],
      [0, 1],
    ];
    /** @type {Frame | null} */
    this.frame = null;
    /** @type {ImageData | null} */
    this.image = null;
    /** @type {(camera: [Span, Span] | null) => void} */
    const aim = (camera) => {
      this.camera = camera;
      if (this.frame) this.show(this.frame);
      changed();
    };
    choices.addEventListener("change", changed);
    fit.addEventListener("click", () => aim(null));
    addEventListener("resize", () => aim(null));
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      const factor = 1.25 ** Math.sign(event.deltaY);
      aim(
        this.moved(
          [event.offsetX / canvas.width, 1 - event.offsetY / canvas.height].map(
            (share) => share * (1 - factor),
          ),
          factor,
        ),
      );
    });
    canvas.addEventListener("pointermove", (event) => {
      if (event.buttons)
        aim(this.moved([-event.movementX / canvas.width, event.movementY / canvas.height], 1));
    });
  }

  /**
   * @param {number[]} shift In widths and heights of the window.
   * @param {number} factor
   * @returns {[Span, Span]}
   */
  moved(shift, factor) {
    const [x, y] = this.window.map(([low, high], axis) => {
      const start = low + shift[axis] * (high - low);
      return /** @type {Span} */ ([start, start + factor * (high - low)]);
    });
    return [x, y].every(([low, high]) => low < high && Number.isFinite(high - low))
      ? [x, y]
      : this.window;
  }

  /** @returns {View} */
  view() {
    return {
      window: this.camera,
      agents: this.subjects.map(({ table, axes, marks, choice }) => {
        const size = this.isMap && has(table, "radius") ? ["radius"] : [];
        return [table.name, [...axes, ...size, ...marks, ...(choice.value ? [choice.value] : [])]];
      }),
      field: JSON.parse(this.field?.value ?? "null"),
    };
  }

  /**
   * @param {Frame} frame
   * @returns {[Span, Span]} All that there is, undistorted if it is a map.
   */
  whole({ layers }) {
    const spans = [0, 1].map((axis) => {
      const cells = this.lattice && this.isMap ? [-0.5, this.lattice[axis] - 0.5] : [];
      const [low, high] = extent([
        ...cells,
        ...layers.flatMap((layer) => [
          ...extent(layer.columns[axis]),
          ...(layer.space?.[axis] ?? []),
        ]),
      ]);
      return low <= high
        ? { middle: (low + high) / 2, size: 1.02 * (high - low) || 1 }
        : { middle: 0, size: 1 };
    });
    const pixels = [this.canvas.width, this.canvas.height];
    const perPixel = spans.map(({ size }, axis) => size / pixels[axis]);
    const [x, y] = spans.map(({ middle }, axis) => {
      const half = ((this.isMap ? Math.max(...perPixel) : perPixel[axis]) * pixels[axis]) / 2;
      return /** @type {Span} */ ([middle - half, middle + half]);
    });
    return [x, y];
  }

  /**
   * @param {Frame} frame
   * @returns {Histogram[]} Of the variables that the user has picked.
   */
  show(frame) {
    const { canvas } = this;
    const [width, height] = [Math.max(1, canvas.clientWidth), Math.max(1, canvas.clientHeight)];
    if (this.image?.width !== width || this.image.height !== height) {
      [canvas.width, canvas.height, this.image] = [width, height, new ImageData(width, height)];
    }
    [this.frame, this.window] = [frame, this.camera ?? this.whole(frame)];
    const pixels = new Pixels(this.image, this.window);
    /** @type {[Colour | undefined, string][]} */
    const keys = [];
    if (frame.raster) {
      pixels.field(frame.raster);
      keys.push([
        GROUND.at(-1),
        `${frame.raster.name} ${extent(frame.raster.values).map(short).join(" to ")}`,
      ]);
    }
    const drawn = frame.layers.reduce((sum, layer) => sum + layer.rows, 0);
    const usual = Math.min(4, Math.max(1, (0.2 * Math.min(width, height)) / Math.sqrt(drawn)));
    const dot =
      this.lattice && this.isMap ? Math.max(0.36 * pixels.across, Math.min(2, usual)) : usual;
    const inks = {
      used: 0,
      next() {
        return INKS[this.used++ % INKS.length];
      },
    };
    /** @type {Histogram[]} */
    const histograms = [];
    for (const [index, layer] of frame.layers.entries()) {
      const subject = this.subjects[index];
      const ink = inks.next();
      const count = short(frame.counts.find(([name]) => name === layer.name)?.[1]);
      const plot = this.isMap ? "" : `, ${subject.axes[1]} against ${subject.axes[0]}`;
      keys.push([
        ink,
        `${layer.name} ${count}${layer.oneIn > 1 ? `, 1 in ${layer.oneIn} shown` : ""}${plot}`,
      ]);
      const colour = colouring(layer, subject, ink, () => inks.next(), keys, histograms);
      const [xs, ys, radii] = [
        layer.columns[0],
        layer.columns[1],
        layer.variables[2] === "radius" && layer.columns[2],
      ];
      for (let row = 0; row < layer.rows; row++) {
        const radius = radii ? Math.max(1, radii[row] * pixels.across) : dot;
        pixels.disc(xs[row], ys[row], Math.min(radius, LARGEST_DISC), colour(row));
      }
    }
    canvas.getContext("2d")?.putImageData(this.image, 0, 0);
    this.legend.replaceChildren(
      ...keys.map(([colour, text]) => {
        const swatch = html("i");
        swatch.style.background = css(colour ?? 0);
        return html("span", swatch, text);
      }),
    );
    return histograms;
  }
}

/**
 * The colour of each row. It adds what they mean to `keys`, and a picked variable to `histograms`.
 * @param {Layer} layer
 * @param {Subject} subject
 * @param {Colour} ink
 * @param {() => Colour} nextInk
 * @param {[Colour | undefined, string][]} keys
 * @param {Histogram[]} histograms
 * @returns {(row: number) => Colour}
 */
function colouring(layer, { marks, choice }, ink, nextInk, keys, histograms) {
  const column = (/** @type {string} */ name) => layer.columns[layer.variables.indexOf(name)];
  const picked = column(choice.value);
  if (picked) {
    const range = extent(picked);
    const counts = new Array(BINS).fill(0);
    for (const value of picked.filter(Number.isFinite)) {
      counts[
        Math.min(BINS - 1, Math.floor((BINS * (value - range[0])) / (range[1] - range[0] || 1)))
      ]++;
    }
    histograms.push({ name: `${layer.name}.${choice.value}, as shown`, range, counts });
    keys.push([VALUES.at(-1), `${choice.value} ${range.map(short).join(" to ")}`]);
    const shade = shading(VALUES, range);
    return (row) => shade(picked[row]);
  }
  const columns = marks.map(column);
  if (marks[0] === "vx") {
    const shade = shading(HUES, [-Math.PI, Math.PI]);
    return (row) => shade(Math.atan2(columns[1][row], columns[0][row]));
  }
  if (marks[0] === "group") return (row) => INKS[columns[0][row] % INKS.length] ?? ink;
  const flags = marks.map(nextInk);
  for (const [flag, name] of marks.entries()) keys.push([flags[flag], name]);
  return (row) => flags[columns.findIndex((values) => values[row])] ?? ink;
}
