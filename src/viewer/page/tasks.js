// The task graph with the recent time of each task, and the use of each queue.

import { html, short, svg, write } from "./elements.js";

/** @import { Frame, Outline, Task } from "./link.js" */
/** @typedef {{ name: string, tasks: number[], column: number, row: number, next: Box[], shape?: SVGElement, time?: SVGElement }} Box */

const [WIDTH, HEIGHT, GAP, LONGEST_NAME] = [140, 32, 24, 20];
/** Times are averaged over this many frames. */
const MEMORY = 20;

export class Tasks {
  /**
   * @param {Outline} outline
   * @param {HTMLElement} graph
   * @param {HTMLElement} queues
   */
  constructor(outline, graph, queues) {
    this.graph = graph;
    /** @type {Task[]} */
    this.tasks = [];
    /** @type {Box[]} */
    this.boxes = [];
    this.shown = 0;
    /** @type {Pick<Frame, "step" | "seconds" | "timings">[]} */
    this.recent = [{ step: outline.firstStep, seconds: 0, timings: [] }];
    this.queues = outline.queues.map(({ name, slots }) => {
      const [meter, share] = [html("meter"), html("b")];
      queues.append(
        html("div", html("span", `${name}, ${slots} slot${slots === 1 ? "" : "s"}`), meter, share),
      );
      return { slots, meter, share };
    });
  }

  /**
   * @param {Frame} frame
   * @returns {number} The milliseconds of a recent step.
   */
  show({ graph, step, seconds, timings }) {
    this.tasks = graph ?? this.tasks;
    if (step !== this.recent.at(-1)?.step)
      this.recent = [...this.recent.slice(-MEMORY), { step, seconds, timings }];
    const [then] = this.recent;
    const [steps, wall] = [step - then.step, seconds - then.seconds];
    const spent = timings.map((times, task) =>
      times.map((time, kind) => time - (then.timings[task]?.[kind] ?? 0)),
    );

    const hasRun = timings.map(([own]) => own > 0);
    if (hasRun.filter(Boolean).length !== this.shown) this.draw(hasRun);
    const costs = this.boxes.map((box) =>
      box.tasks.reduce((sum, task) => sum + spent[task][0] + spent[task][1], 0),
    );
    const most = Math.max(...costs) || 1;
    for (const [index, { shape, time }] of this.boxes.entries()) {
      shape?.setAttribute("fill", `hsl(32 95% ${Math.round(100 - (38 * costs[index]) / most)}%)`);
      if (time) write(time, short(Number(((1000 * costs[index]) / steps).toFixed(3))));
    }

    const busy = this.queues.map(() => 0);
    for (const [index, task] of this.tasks.entries()) {
      busy[task.queue] += spent[index][0];
      busy[task.defers_to ?? task.queue] += spent[index][1];
    }
    for (const [queue, { slots, meter, share }] of this.queues.entries()) {
      meter.value = wall > 0 ? busy[queue] / (slots * wall) : 0;
      write(share, `${Math.round(100 * meter.value)}%`);
    }
    return (1000 * wall) / steps;
  }

  /**
   * @param {boolean[]} hasRun
   * @returns {void}
   */
  draw(hasRun) {
    this.shown = hasRun.filter(Boolean).length;
    this.boxes = layOut(this.tasks, hasRun);
    /** @type {(box: Box) => number[]} */
    const corner = (box) => [1 + box.column * (WIDTH + GAP), 1 + box.row * (HEIGHT + 8)];
    const edges = this.boxes.flatMap((box) =>
      box.next.map((next) => {
        const [[x, y], [toX, toY]] = [corner(box), corner(next)];
        const [from, to] = [y + HEIGHT / 2, toY + HEIGHT / 2];
        // An edge that skips a column runs between the rows, and not behind their boxes.
        const lane = next.column > box.column + 1 ? toY + HEIGHT + 4 : to;
        const bend = (/** @type {number[]} */ [left, start, end]) =>
          `L${left} ${start}c${GAP / 2} 0 ${GAP / 2} ${end - start} ${GAP} ${end - start}`;
        const last = lane === to ? "" : bend([toX - GAP, lane, to]);
        return svg("path", { d: `M${x + WIDTH} ${from}${bend([x + WIDTH, from, lane])}${last}` });
      }),
    );
    const nodes = this.boxes.map((box) => {
      box.shape = svg("rect", { width: WIDTH, height: HEIGHT, rx: 4 });
      box.time = svg("text", { x: 6, y: 27 });
      const name =
        box.name.length > LONGEST_NAME ? `${box.name.slice(0, LONGEST_NAME - 1)}…` : box.name;
      const parts = [
        svg("title", {}, box.name),
        box.shape,
        svg("text", { x: 6, y: 13 }, name),
        box.time,
      ];
      return svg("g", { transform: `translate(${corner(box)})` }, ...parts);
    });
    const [width, height] = [WIDTH, HEIGHT].map(
      (size, axis) => Math.max(0, ...this.boxes.map((box) => corner(box)[axis])) + size + 6,
    );
    this.graph.replaceChildren(svg("svg", { width, height }, ...edges, ...nodes));
  }
}

/**
 * One box for each task that has run, with its pieces, and only the edges that no others imply.
 * @param {Task[]} tasks In their serial order.
 * @param {boolean[]} hasRun
 * @returns {Box[]}
 */
function layOut(tasks, hasRun) {
  /** @type {Box[]} */
  const boxes = [];
  const boxOf = tasks.map(({ name }, task) => {
    if (!hasRun[task]) return -1;
    if (boxes.at(-1)?.name !== name) boxes.push({ name, tasks: [], column: 0, row: 0, next: [] });
    boxes[boxes.length - 1].tasks.push(task);
    return boxes.length - 1;
  });
  // Sets of boxes, as bits: those that follow each task, and then each box.
  const bit = (/** @type {number} */ box) => (box < 0 ? 0n : 1n << BigInt(box));
  const after = tasks.map(() => 0n);
  for (let task = tasks.length - 1; task >= 0; task--) {
    for (const next of tasks[task].successors) after[task] |= after[next] | bit(boxOf[next]);
  }
  const later = boxes.map((box) => box.tasks.reduce((all, task) => all | after[task], 0n));
  /** @type {number[]} */
  const heights = [];
  for (const [index, box] of boxes.entries()) {
    box.row = heights[box.column] ?? 0;
    heights[box.column] = box.row + 1;
    let direct = later[index];
    for (let next = index + 1; next < boxes.length; next++) {
      if (!(direct & bit(next))) continue;
      direct &= ~later[next];
      box.next.push(boxes[next]);
      boxes[next].column = Math.max(boxes[next].column, box.column + 1);
    }
  }
  return boxes;
}
