// The viewer. Every panel of a view is drawn with one zoom and one gain, so that a flip shows
// only what the processing changed. Users' text reaches the page as text nodes, never as markup.

/**
 * @typedef {object} View What `page.py` packs of a `views.View`.
 * @property {string} title
 * @property {string} caption
 * @property {[string, number[]][]} headers Values by trace. The first labels the axis.
 * @property {number} start
 * @property {number} interval
 * @property {number} samples
 * @property {boolean} signed
 * @property {number} power Of time, for the first display.
 * @property {{scale: number, base64: string}[]} panels Little-endian half floats, trace by trace.
 *
 * @typedef {{file: number, difference: boolean}} Choice A file, or the one before it minus it.
 * @typedef {{x: number, y: number, width: number, height: number}} Box
 */

const MARGIN = { left: 58, right: 14, top: 28, bottom: 42, between: 10 };
/** Evenly spaced colours, from the least value to the greatest. @type {Record<string, string>} */
const COLOURS = {
  grey: "ffffff 000000",
  "blue-white-red": "08306b 4292e0 ffffff e8553a 7a0010",
  viridis: "440154 3b528b 21918c 5ec962 fde725",
};
const HALF_FLOATS = Float32Array.from({ length: 1 << 16 }, (_, bits) => {
  const [exponent, fraction] = [(bits >> 10) & 31, (bits & 1023) / 1024];
  return (bits >> 15 ? -1 : 1) * (exponent ? 1 + fraction : 2 * fraction) * 2 ** (exponent - 15);
});

/** @template {Element} T @param {string} id @param {new () => T} kind @returns {T} */
function element(id, kind) {
  const found = document.getElementById(id);
  if (!(found instanceof kind)) throw new Error(`The page lacks #${id}`);
  return found;
}

/** @type {{names: string[], differences: string[], views: View[]}} */
const { names, differences, views } = JSON.parse(element("views", HTMLScriptElement).text);
const viewer = element("viewer", HTMLElement);
const canvas = element("plot", HTMLCanvasElement);
const readout = element("readout", HTMLElement);
const controls = {
  view: element("view", HTMLSelectElement),
  gain: element("gain", HTMLInputElement),
  power: element("power", HTMLSelectElement),
  agc: element("agc", HTMLSelectElement),
  own: element("own", HTMLInputElement),
  clip: element("clip", HTMLSelectElement),
  colours: element("colours", HTMLSelectElement),
  beside: element("beside", HTMLInputElement),
};

let view = views[0];
/** @type {Choice} */
let chosen = { file: names.length - 1, difference: false };
let previous = { file: 0, difference: false };
/** The part that is shown, in traces and samples. @type {Box} */
let zoom = { x: 0, y: 0, width: 1, height: 1 };
/** Where a drag began, on the canvas and in the data. */
let drag = /** @type {{pixel: number[], at: number[], column: Box, pans: boolean} | null} */ (null);
/** @type {Map<string, any>} */
const cache = new Map();

/** @template T @param {string} key @param {() => T} make @returns {T} */
function cached(key, make) {
  if (!cache.has(key)) cache.set(key, make());
  return cache.get(key);
}

const traceCount = () => view.headers[0][1].length;
/** @param {number} value @param {number} low @param {number} high */
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
/** @param {number} value @param {number} digits */
const rounded = (value, digits) => String(Number(value.toPrecision(digits)));

// Amplitudes

/** @param {Choice} choice @returns {Float64Array} */
function amplitudes({ file, difference }) {
  return cached(`amplitudes ${file} ${difference}`, () => {
    if (difference) {
      const after = amplitudes({ file, difference: false });
      return amplitudes({ file: file - 1, difference: false }).map((value, i) => value - after[i]);
    }
    const { scale, base64 } = view.panels[file];
    const bytes = atob(base64);
    return new Float64Array(bytes.length / 2).map(
      (_, i) => scale * HALF_FLOATS[bytes.charCodeAt(2 * i) | (bytes.charCodeAt(2 * i + 1) << 8)],
    );
  });
}

/** Each sample's gain, and the gained amplitude at which to clip. @param {number} file */
function gainFrom(file) {
  const [values, { samples }] = [amplitudes({ file, difference: false }), view];
  const half = Math.round(Number(controls.agc.value) / view.interval / 2);
  const byTime = new Float64Array(samples).map(
    (_, i) => Math.max(view.start + i * view.interval, 0) ** Number(controls.power.value),
  );
  const [gains, sums] = [new Float64Array(values.length), new Float64Array(samples + 1)];
  const stride = 1 + Math.floor(values.length / 50000);
  const heard = [];
  for (let first = 0; first < values.length; first += samples) {
    for (let i = 0; i < samples; i++) sums[i + 1] = sums[i] + (values[first + i] * byTime[i]) ** 2;
    // Mutes, and the faint tails of noise-free events, are neither lifted nor counted.
    const floor = (1e-6 * sums[samples]) / samples;
    for (let i = 0; i < samples; i++) {
      const [low, high] = [Math.max(i - half, 0), Math.min(i + half + 1, samples)];
      const power = half ? (sums[high] - sums[low]) / (high - low) + floor : 1;
      gains[first + i] = power && byTime[i] / Math.sqrt(power);
      if ((first + i) % stride === 0 && (values[first + i] * byTime[i]) ** 2 > floor)
        heard.push(Math.abs(values[first + i] * gains[first + i]));
    }
  }
  const rank = Math.floor(((heard.length - 1) * Number(controls.clip.value)) / 100);
  return { gains, clip: Float64Array.from(heard).sort()[rank] || 1 };
}

/** 256 opaque pixels. @param {string} name */
function palette(name) {
  const stops = COLOURS[name].split(" ").map((hex) => Number.parseInt(hex, 16));
  const bytes = new Uint8ClampedArray(4 * 256).map((_, i) => {
    const place = ((i >> 2) / 255.001) * (stops.length - 1);
    const [a, b] = [0, 1].map((k) => (stops[Math.floor(place) + k] >> (16 - 8 * (i % 4))) & 255);
    return i % 4 === 3 ? 255 : a + (b - a) * (place % 1);
  });
  return new Uint32Array(bytes.buffer);
}

/** A panel with one pixel a sample. @param {Choice} choice */
function picture(choice) {
  return cached(`picture ${choice.file} ${choice.difference}`, () => {
    const from = controls.own.checked ? choice.file - Number(choice.difference) : 0;
    const { gains, clip } = cached(`gain ${from}`, () => gainFrom(from));
    const [values, width, { samples }] = [amplitudes(choice), traceCount(), view];
    const image = new ImageData(width, samples);
    const pixels = new Uint32Array(image.data.buffer);
    const colours = palette(view.signed ? controls.colours.value : "viridis");
    const zero = view.signed ? 128 : 0;
    const scale = ((256 - zero) * 10 ** (controls.gain.valueAsNumber / 20)) / clip;
    for (let i = 0; i < values.length; i++) {
      const level = clamp(zero + scale * values[i] * gains[i], 0, 255);
      pixels[(i % samples) * width + Math.floor(i / samples)] = colours[Math.floor(level)];
    }
    const drawn = Object.assign(document.createElement("canvas"), { width, height: samples });
    drawn.getContext("2d")?.putImageData(image, 0, 0);
    return drawn;
  });
}

// Drawing

/** @param {Choice} choice */
const nameOf = ({ file, difference }) => (difference ? differences[file - 1] : names[file]);

/** The panels on the canvas, and their frames. @returns {[Choice, Box][]} */
function columns() {
  let shown = [chosen];
  if (controls.beside.checked && names.length > 1) {
    const file = Math.max(chosen.file, 1);
    shown = [file - 1, file].map((each) => ({ file: each, difference: false }));
    if (view.signed) shown.push({ file, difference: true });
  }
  const step = (canvas.clientWidth - MARGIN.left - MARGIN.right + MARGIN.between) / shown.length;
  const [width, height] = [step - MARGIN.between, canvas.clientHeight - MARGIN.top - MARGIN.bottom];
  return shown.map((each, i) => [
    each,
    { x: MARGIN.left + i * step, y: MARGIN.top, width, height },
  ]);
}

/** About `count` round numbers in a range. @param {number} low @param {number} high @param {number} count */
function ticks(low, high, count) {
  const rough = (high - low) / Math.max(count, 1);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((factor) => 1.4 * factor * decade >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const length = rough > 0 ? Math.floor(high / step) - first + 1 : 0;
  return Array.from({ length }, (_, i) => (first + i) * step);
}

/** Traces are drawn evenly, so a tick goes where their rising header passes its value. @param {number} count */
function traceTicks(count) {
  const values = view.headers[0][1];
  const [first, last] = [Math.floor(zoom.x), Math.ceil(zoom.x + zoom.width - 1e-6) - 1];
  return ticks(values[first], values[last], count).map((value) => {
    const i = values.findIndex((each) => each >= value - 1e-9);
    return [value, i + 0.5 - (i > 0 ? (values[i] - value) / (values[i] - values[i - 1]) : 0)];
  });
}

function draw() {
  canvas.width = canvas.clientWidth * devicePixelRatio;
  canvas.height = canvas.clientHeight * devicePixelRatio;
  const pen = canvas.getContext("2d");
  if (!pen) return pen;
  pen.scale(devicePixelRatio, devicePixelRatio);
  Object.assign(pen, {
    imageSmoothingQuality: "high",
    textAlign: "center",
    textBaseline: "middle",
  });
  for (const [choice, { x, y, width, height }] of columns()) {
    pen.drawImage(picture(choice), zoom.x, zoom.y, zoom.width, zoom.height, x, y, width, height);
    pen.strokeRect(x, y, width, height);
    pen.font = "bold 15px system-ui, sans-serif";
    pen.fillText(nameOf(choice), x + width / 2, y - 13, width);
    pen.font = "12px system-ui, sans-serif";
    pen.fillText(view.headers[0][0], x + width / 2, y + height + 31);
    for (const [value, trace] of traceTicks(width / 90)) {
      const across = x + (width * (trace - zoom.x)) / zoom.width;
      pen.fillRect(across, y + height, 1, 5);
      pen.fillText(rounded(value, 9), across, y + height + 14);
    }
  }
  const [top, span] = [view.start + (zoom.y - 0.5) * view.interval, zoom.height * view.interval];
  const { height } = columns()[0][1];
  for (const time of ticks(top, top + span, height / 50)) {
    const down = MARGIN.top + (height * (time - top)) / span;
    pen.fillRect(MARGIN.left - 5, down, 5, 1);
    pen.fillText(rounded(time, 6), MARGIN.left - 22, down);
  }
  pen.save();
  pen.rotate(-Math.PI / 2);
  pen.fillText("Time (s)", -MARGIN.top - height / 2, 10);
  pen.restore();
  return pen;
}

// What the user does

const buttons = names
  .flatMap((_, file) => [true, false].map((difference) => ({ file, difference })))
  .slice(1)
  .sort((a, b) => Number(a.difference) - Number(b.difference))
  .map((choice) => {
    const button = element("panels", HTMLElement).appendChild(document.createElement("button"));
    button.textContent = nameOf(choice);
    button.onclick = () => choose(choice.file, choice.difference);
    return { choice, button };
  });

/** @param {number} wanted @param {boolean} wantsDifference */
function choose(wanted, wantsDifference) {
  const file = clamp(wanted, 0, names.length - 1);
  const next = { file, difference: wantsDifference && view.signed && file > 0 };
  if (nameOf(next) !== nameOf(chosen)) [previous, chosen] = [chosen, next];
  for (const { choice, button } of buttons) {
    button.ariaPressed = String(nameOf(choice) === nameOf(chosen));
    button.disabled = choice.difference && !view.signed;
  }
  controls.colours.disabled = !view.signed;
  draw();
}

/** Show as much of this box as lies in the data. @param {Box} box */
function zoomTo(box) {
  const width = clamp(box.width, Math.min(4, traceCount()), traceCount());
  const height = clamp(box.height, Math.min(8, view.samples), view.samples);
  const [x, y] = [clamp(box.x, 0, traceCount() - width), clamp(box.y, 0, view.samples - height)];
  zoom = { x, y, width, height };
  draw();
}

const showAll = () => zoomTo({ x: 0, y: 0, width: Infinity, height: Infinity });

/** @param {number} factor @param {number[]} centre The trace and sample that stay in place. */
function magnify(factor, [trace, sample] = [zoom.x + zoom.width / 2, zoom.y + zoom.height / 2]) {
  const [x, y] = [trace - (trace - zoom.x) / factor, sample - (sample - zoom.y) / factor];
  zoomTo({ x, y, width: zoom.width / factor, height: zoom.height / factor });
}

function openView() {
  const [last, axis] = [view, `${view.headers[0][0]} ${view.samples}`];
  view = views[controls.view.selectedIndex];
  cache.clear();
  element("caption", HTMLElement).textContent = view.caption;
  // From gather to gather the display stays as the user set it.
  if (view === last || axis !== `${view.headers[0][0]} ${view.samples}`) {
    [controls.power.value, controls.agc.value] = [String(view.power), "0"];
    showAll();
  }
  zoomTo(zoom);
  choose(chosen.file, chosen.difference);
}

/** @param {HTMLSelectElement} select @param {number} by */
function cycle(select, by) {
  select.selectedIndex = (select.selectedIndex + by + select.length) % select.length;
  select.dispatchEvent(new Event("input"));
}

/** @param {number} decibels */
function louder(decibels) {
  controls.gain.valueAsNumber += decibels;
  controls.gain.dispatchEvent(new Event("input"));
}

/** @type {Record<string, () => void>} */
const KEYS = {
  arrowright: () => choose(chosen.file + 1, chosen.difference),
  arrowleft: () => choose(chosen.file - 1, chosen.difference),
  " ": () => choose(previous.file, previous.difference),
  d: () => choose(Math.max(chosen.file, 1), !chosen.difference),
  s: () => controls.beside.click(),
  n: () => cycle(controls.view, 1),
  p: () => cycle(controls.view, -1),
  a: () => cycle(controls.agc, 1),
  c: () => cycle(controls.colours, 1),
  "+": () => louder(3),
  "=": () => louder(3),
  "-": () => louder(-3),
  z: () => magnify(1.5),
  x: () => magnify(1 / 1.5),
  escape: showAll,
};

document.addEventListener("keydown", (event) => {
  const { top, bottom } = canvas.getBoundingClientRect();
  const action = KEYS[event.key.toLowerCase()];
  const isInSight = top < 0.8 * innerHeight && bottom > 0.2 * innerHeight;
  if (!action || !isInSight || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  viewer.scrollIntoView({ block: "nearest" });
  action();
});

/** @param {MouseEvent} event */
const columnAt = (event) =>
  columns().find(([, box]) => event.offsetX < box.x + box.width) ?? columns()[0];

/** The trace and sample under the pointer. @param {MouseEvent} event @param {Box} box */
const dataAt = (event, box) => [
  zoom.x + (zoom.width * (event.offsetX - box.x)) / box.width,
  zoom.y + (zoom.height * (event.offsetY - box.y)) / box.height,
];

/** @param {MouseEvent} event */
function report(event) {
  const [choice, box] = columnAt(event);
  const [trace, sample] = dataAt(event, box).map(Math.floor);
  readout.textContent = "";
  if (trace < 0 || trace >= traceCount() || sample < 0 || sample >= view.samples) return;
  const value = amplitudes(choice)[trace * view.samples + sample];
  readout.textContent = [
    `Time (s) ${rounded(view.start + sample * view.interval, 6)}`,
    ...view.headers.map(([name, values]) => `${name} ${values[trace]}`),
    `${view.signed ? "Amplitude" : "Semblance"} ${rounded(value, 3)}`,
  ].join(" · ");
}

canvas.addEventListener("pointerdown", (event) => {
  const [[, column], pixel] = [columnAt(event), [event.offsetX, event.offsetY]];
  drag = { pixel, at: dataAt(event, column), column, pans: event.shiftKey || event.button === 1 };
  if (event.button === 2) drag = null;
  else canvas.setPointerCapture(event.pointerId);
});

canvas.addEventListener("pointermove", (event) => {
  if (drag?.pans) {
    const [trace, sample] = dataAt(event, drag.column);
    zoomTo({ ...zoom, x: zoom.x + drag.at[0] - trace, y: zoom.y + drag.at[1] - sample });
  } else if (drag) {
    const [[x, y], pen] = [drag.pixel, draw()];
    if (pen) pen.strokeStyle = "#ff3b30";
    pen?.strokeRect(x, y, event.offsetX - x, event.offsetY - y);
  }
  report(event);
});

canvas.addEventListener("pointerup", (event) => {
  if (drag && !drag.pans && Math.abs(event.offsetY - drag.pixel[1]) > 5) {
    const [[x0, y0], [x1, y1]] = [drag.at, dataAt(event, drag.column)];
    const [width, height] = [Math.abs(x1 - x0), Math.abs(y1 - y0)];
    zoomTo({ x: Math.min(x0, x1), y: Math.min(y0, y1), width, height });
  }
  drag = null;
  draw();
});

canvas.addEventListener("dblclick", showAll);
canvas.addEventListener("wheel", (event) => {
  if (!event.ctrlKey && document.activeElement !== canvas) return; // the page scrolls past
  event.preventDefault();
  magnify(event.deltaY < 0 ? 1.25 : 0.8, dataAt(event, columnAt(event)[1]));
});

for (const control of Object.values(controls)) {
  control.addEventListener("input", () => {
    if (control === controls.view) return openView();
    const stale = control === controls.gain ? /^picture/ : /^(picture|gain)/;
    for (const key of cache.keys()) if (stale.test(key)) cache.delete(key);
    draw();
  });
}

controls.view.append(...views.map((each) => new Option(each.title)));
controls.colours.append(...Object.keys(COLOURS).map((name) => new Option(name)));
viewer.hidden = false;
openView();
new ResizeObserver(draw).observe(canvas);
