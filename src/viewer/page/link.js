// Talks to the run.

/**
 * @typedef {[number, number]} Span
 * @typedef {{ name: string, variables: { name: string, type: string }[] }} Table
 * @typedef {object} Outline
 * @property {string} name
 * @property {string} about
 * @property {string} seed
 * @property {number} firstStep
 * @property {number} ranks
 * @property {{ name: string, about: string }[]} parameters
 * @property {Table[]} agents
 * @property {Table[]} fields
 * @property {[number, number] | null} lattice
 * @property {{ name: string, slots: number }[]} queues
 *
 * @typedef {{ name: string, range: Span | null, counts: number[] }} Histogram
 * @typedef {{ names: string[], rows: [number, (number | null)[]][], histograms: Histogram[] }} History
 * @typedef {{ name: string, queue: number, defers_to: number | null, successors: number[] }} Task
 * @typedef {{ name: string, variables: string[], rows: number, oneIn: number, space: [Span, Span] | null, columns: Float32Array[] }} Layer
 * @typedef {{ name: string, first: Span, stride: number, counts: Span, values: Float32Array }} Raster
 * @typedef {object} Frame
 * @property {number} step
 * @property {boolean} paused
 * @property {number} seconds
 * @property {[string, string][]} parameters
 * @property {string[]} changes
 * @property {[string, number][]} counts
 * @property {History} history
 * @property {[number, number][]} timings For each task, its own seconds and those that it has deferred.
 * @property {Task[] | null} graph
 * @property {Layer[]} layers
 * @property {Raster} [raster]
 *
 * @typedef {{ window: [Span, Span] | null, agents: [string, string[]][], field: [string, string] | null }} View
 */

export const token = location.hash.slice(1);

/** What the run has said no to. Any other error means that it cannot be reached. */
export class Refusal extends Error {}

/** @returns {Promise<Outline>} */
export async function fetchOutline() {
  return (await fetch("outline")).json();
}

/**
 * @param {object} order
 * @returns {Promise<ArrayBuffer>}
 */
export async function send(order) {
  const headers = { Authorization: `Bearer ${token}` };
  const response = await fetch("orders", { method: "POST", headers, body: JSON.stringify(order) });
  if (response.ok) return response.arrayBuffer();
  const GONE = 410;
  throw new (response.status === GONE ? Error : Refusal)(await response.text());
}

/**
 * @param {View} view
 * @param {boolean} graph
 * @returns {Promise<Frame>}
 */
export async function fetchFrame(view, graph) {
  const bytes = await send({ order: "frame", ...view, graph });
  let end = 4 + new DataView(bytes).getUint32(0, true);
  /** @type {Frame} */
  const frame = JSON.parse(new TextDecoder().decode(bytes.slice(4, end)));
  /** @type {(length: number) => Float32Array} */
  const take = (length) => {
    end += 4 * length;
    return new Float32Array(bytes, end - 4 * length, length);
  };
  for (const layer of frame.layers) layer.columns = layer.variables.map(() => take(layer.rows));
  if (frame.raster) frame.raster.values = take(frame.raster.counts[0] * frame.raster.counts[1]);
  return frame;
}
