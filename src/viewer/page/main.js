// Puts the page together, asks for one frame after another, and sends the user's orders.

import { Charts } from "./charts.js";
import { byId, html, short, write } from "./elements.js";
import { fetchFrame, fetchOutline, Refusal, send, token } from "./link.js";
import { Scene } from "./scene.js";
import { Tasks } from "./tasks.js";

/** @import { Frame } from "./link.js" */

/** In milliseconds. A browser may share its cores with the run, so it rests far longer than it draws. */
const [SHORTEST_REST, REST_PER_DRAWING, IDLE_REST] = [40, 25, 1000];

const part = (/** @type {string} */ id) => byId(id, HTMLElement);
const outline = await fetchOutline();
let [isPaused, isStale, wake] = [false, false, () => {}];

/** @returns {void} */
function refresh() {
  isStale = true;
  wake();
}

/**
 * @param {string} text
 * @returns {void}
 */
function notify(text) {
  write(part("notice"), text);
  part("notice").hidden = !text;
}

/**
 * @param {object} order
 * @returns {Promise<void>}
 */
async function steer(order) {
  await send(order).then(
    (answer) => notify(JSON.parse(new TextDecoder().decode(answer)).warning ?? ""),
    (error) => notify(error.message),
  );
  refresh();
}

/**
 * @param {boolean} allowed
 * @returns {void}
 */
function allowSteering(allowed) {
  for (const id of ["controls", "parameters"]) byId(id, HTMLFieldSetElement).disabled = !allowed;
}

const inputs = outline.parameters.map(({ name, about }, index) => {
  const input = html("input");
  const label = html("label", name);
  input.name = name;
  input.id = label.htmlFor = `parameter-${index}`;
  const form = html("form", label, input);
  form.title = `${about}. Enter sets it.`;
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    steer({ order: "set", name, value: input.value });
    input.blur();
  });
  part("parameters").append(form);
  return input;
});

document.title = `${outline.name} · Flambeau`;
write(part("name"), outline.name);
write(
  part("about"),
  [outline.about, `seed ${outline.seed}`, outline.ranks > 1 && `${outline.ranks} ranks`]
    .filter(Boolean)
    .join(" · "),
);
if (!token)
  notify("This link lets you watch. To steer, open the whole link that the run has printed.");
part("pause").addEventListener("click", () => steer({ order: isPaused ? "resume" : "pause" }));
part("advance").addEventListener("click", () => steer({ order: "step" }));
part("end").addEventListener("click", () => steer({ order: "end" }));
addEventListener("hashchange", () => location.reload());

const canvas = byId("scene", HTMLCanvasElement);
const scene = new Scene(
  outline,
  { canvas, choices: part("choices"), legend: part("legend"), fit: part("fit") },
  refresh,
);
const charts = new Charts(part("charts"));
const tasks = new Tasks(outline, part("tasks"), part("queues"));

/**
 * @param {Frame} frame
 * @returns {void}
 */
function show(frame) {
  isPaused = frame.paused;
  const milliseconds = tasks.show(frame);
  charts.show(frame.history, scene.show(frame));
  write(part("step"), String(frame.step));
  write(part("state"), isPaused ? "paused" : `${short(milliseconds)} ms per step`);
  write(part("pause"), isPaused ? "Resume" : "Pause");
  write(part("changes"), frame.changes.map((change) => `--set ${change}`).join(" "));
  for (const [index, input] of inputs.entries()) {
    if (input !== document.activeElement) input.value = frame.parameters[index][1];
  }
  allowSteering(Boolean(token));
}

for (;;) {
  let rest = IDLE_REST;
  isStale = false;
  try {
    const frame = await fetchFrame(scene.view(), !tasks.tasks.length);
    const began = performance.now();
    show(frame);
    if (!isPaused)
      rest = Math.min(
        IDLE_REST,
        Math.max(SHORTEST_REST, REST_PER_DRAWING * (performance.now() - began)),
      );
    // A hidden page is given no frame of animation, and so stops asking.
    await new Promise(requestAnimationFrame);
  } catch (error) {
    if (error instanceof Refusal) notify(error.message);
    else write(part("state"), "ended, or out of reach");
    allowSteering(false);
  }
  if (isStale) continue;
  await new Promise((resolve) => {
    wake = () => resolve(null);
    setTimeout(resolve, rest);
  });
}
