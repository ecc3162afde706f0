// A chart for each statistic over the steps, and bars for each histogram.

import { extent, html, short, svg, write } from "./elements.js";

/** @import { Histogram, History } from "./link.js" */

const [WIDTH, HEIGHT, TOP] = [200, 56, 12];
/** A summary is shown by its mean, and the rest is in the log. */
const UNCHARTED = /_(count|sum|min|max|deviation)$/;

class Chart {
  /**
   * @param {string} name
   * @param {string} kind
   */
  constructor(name, kind) {
    this.value = html("b");
    this.path = svg("path", { class: kind });
    this.labels = [svg("text", { y: 9 }), svg("text", { x: WIDTH, y: 9, "text-anchor": "end" })];
    const drawing = svg("svg", { viewBox: `0 0 ${WIDTH} ${HEIGHT}` }, this.path, ...this.labels);
    this.element = html("figure", html("figcaption", html("span", name), this.value), drawing);
  }

  /**
   * @param {string} path
   * @param {string} value
   * @param {string[]} labels
   * @returns {void}
   */
  show(path, value, labels) {
    this.path.setAttribute("d", path);
    write(this.value, value);
    for (const [side, label] of this.labels.entries()) write(label, labels[side]);
  }
}

export class Charts {
  /** @param {HTMLElement} parent */
  constructor(parent) {
    this.parent = parent;
    /** @type {Map<string, Chart>} */
    this.charts = new Map();
  }

  /**
   * @param {History} history
   * @param {Histogram[]} more
   * @returns {void}
   */
  show({ names, rows, histograms }, more) {
    const unused = new Set(this.charts.keys());
    /** @type {(name: string, kind: string) => Chart} */
    const chart = (name, kind) => {
      const known = this.charts.get(name) ?? new Chart(name, kind);
      if (!unused.delete(name)) this.parent.append(known.element);
      this.charts.set(name, known);
      return known;
    };
    const steps = rows.map(([step]) => step);
    for (const [column, name] of names.entries()) {
      if (names.includes(name.replace(UNCHARTED, "_mean")) && UNCHARTED.test(name)) continue;
      drawCurve(
        chart(name, "curve"),
        steps,
        rows.map(([, figures]) => figures[column]),
      );
    }
    for (const histogram of [...histograms, ...more])
      drawBars(chart(histogram.name, "bars"), histogram);
    for (const name of unused) {
      this.charts.get(name)?.element.remove();
      this.charts.delete(name);
    }
  }
}

/**
 * @param {Chart} chart
 * @param {number[]} steps
 * @param {(number | null)[]} values
 * @returns {void}
 */
function drawCurve(chart, steps, values) {
  const [[first, last], [low, high]] = [extent(steps), extent(values)];
  const points = values.flatMap((value, row) => {
    if (value === null) return [];
    const share = high > low ? (value - low) / (high - low) : 0.5;
    const [x, y] = [
      (WIDTH * (steps[row] - first)) / (last - first || 1),
      HEIGHT - 2 - share * (HEIGHT - TOP - 4),
    ];
    return [`${x.toFixed(1)} ${y.toFixed(1)}`];
  });
  const labels = [
    high > low ? `${short(low)} to ${short(high)}` : "constant",
    `steps ${first}–${last}`,
  ];
  chart.show(points.length ? `M${points.join("L")}` : "", short(values.at(-1)), labels);
}

/**
 * @param {Chart} chart
 * @param {Histogram} histogram
 * @returns {void}
 */
function drawBars(chart, { range, counts }) {
  const [most, width] = [Math.max(Number.MIN_VALUE, ...counts), WIDTH / counts.length];
  const bars = counts.map(
    (count, bin) =>
      `M${bin * width} ${HEIGHT}v${((TOP - HEIGHT) * count) / most}h${0.9 * width}V${HEIGHT}z`,
  );
  chart.show(bars.join(""), "", (range ?? [0, counts.length]).map(short));
}
