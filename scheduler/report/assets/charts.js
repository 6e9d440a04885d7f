// Charts of load, WIP and downtime: a bar for each stretch of time, and lines for its limit and for the other plan.
let figures; // those of report/web_charts.py, which the page sets
const WIDTH = innerWidth <= 720 ? 400 : 640; // a drawing that is shrunk to a phone would shrink its letters
const BOX = { width: WIDTH, height: 190, left: 54, right: WIDTH - 8, top: 10, bottom: 168 };
const BAND = { width: 1000, height: 100, left: 0, right: 1000, top: 12, bottom: 100 }; // has no axes, and is stretched to fit
const LETTER = 6.6;

function shape(tag, attributes, text) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text ?? "";
  return node;
}

function figure(value) {
  return value.toLocaleString("en", { maximumFractionDigits: value >= 100 ? 0 : value >= 1 ? 2 : 4 });
}

// Times are the fab's wall clock. Reckoning in UTC keeps the reader's time zone out of it.
function clock(hours) {
  const time = new Date(Date.parse(`${figures.start}Z`) + Math.round(hours * 3600) * 1000);
  return `${time.toUTCString().slice(0, 3)} ${time.toISOString().slice(0, 16).replace("T", " ")}`;
}

function roundStep(highest) {
  const power = 10 ** Math.floor(Math.log10(highest / 5));
  return [1, 2, 5, 10].map((factor) => factor * power).find((step) => highest / step <= 5);
}

const scaleIn = (box) => (hours) => box.left + (hours / figures.hours) * (box.right - box.left);

function drawAxes(svg, step, top, xOf, yOf) {
  for (let number = 0; number * step <= top * 1.0001; number++) {
    const y = yOf(number * step);
    svg.append(shape("line", { class: "grid", x1: BOX.left, x2: BOX.right, y1: y, y2: y }));
    svg.append(shape("text", { x: BOX.left - 6, y: y + 4, "text-anchor": "end" }, figure(number * step)));
  }
  let free = 0;
  for (const [hours, label] of figures.ticks[1]) {
    const x = xOf(hours);
    svg.append(shape("line", { class: "grid", x1: x, x2: x, y1: BOX.top, y2: BOX.bottom + 5 }));
    const end = x + LETTER * label.length;
    if (x < free || end > BOX.width) continue;
    svg.append(shape("text", { x: x + 2, y: BOX.bottom + 15 }, label));
    free = end;
  }
}

// A line in steps, broken where a value or a stretch of time is missing.
function steps(values, spans, xOf, yOf) {
  const parts = spans.map(([begin, end], n) => {
    if ((values[n] ?? null) === null) return "";
    const joined = n > 0 && values[n - 1] !== null && spans[n - 1][1] === begin;
    return `${joined ? "L" : "M"}${xOf(begin)} ${yOf(values[n])}H${xOf(end)}`;
  });
  return parts.join("");
}

function drawSeries(series, box) {
  const spans = series.spans ?? figures.periods;
  const { values, limits = [], before = [], short = [] } = series;
  const needed = spans.map((_, n) => (limits[n] ?? 0) + (short[n] ?? 0));
  const highest = [...values, ...needed, ...before].reduce((most, value) => Math.max(most, value ?? 0), 0) || 1;
  const step = Math.max(roundStep(highest), values.every(Number.isInteger) ? 1 : 0);
  const top = Math.ceil(highest / step - 1e-9) * step;
  const xOf = scaleIn(box);
  const yOf = (value) => box.bottom - (value / top) * (box.bottom - box.top);
  const label = `${series.name}: ${series.unit} over time. The arrow keys read the values.`;
  const svg = shape("svg", { viewBox: `0 0 ${box.width} ${box.height}`, tabindex: 0, role: "img", "aria-label": label });
  if (box === BAND) svg.setAttribute("preserveAspectRatio", "none");
  else drawAxes(svg, step, top, xOf, yOf);
  const paths = { room: "", short: "", used: "", over: "", before: steps(before, spans, xOf, yOf), limit: steps(limits, spans, xOf, yOf) };
  spans.forEach(([begin, end], n) => {
    const [left, right, limit] = [xOf(begin), xOf(end), limits[n] ?? null];
    const gap = box !== BAND && right - left > 6 ? 0.6 : 0;
    const look = limit !== null && values[n] > limit + 1e-6 ? "over" : "used";
    if (box === BAND && limit) paths.room += `M${left} ${box.bottom}V${yOf(limit)}H${right}V${box.bottom}Z`;
    paths[look] += `M${left + gap} ${box.bottom}V${yOf(values[n])}H${right - gap}V${box.bottom}Z`;
    if (needed[n] > (limit ?? 0)) paths.short += `M${left + gap} ${yOf(limit ?? 0)}V${yOf(needed[n])}H${right - gap}V${yOf(limit ?? 0)}Z`;
  });
  for (const [look, d] of Object.entries(paths)) svg.append(shape("path", { class: look, d }));
  addReadout(svg, series, spans, box);
  return svg;
}

function addReadout(svg, series, spans, box) {
  const xOf = scaleIn(box);
  const cursor = svg.appendChild(shape("rect", { class: "cursor", y: box.top, height: box.bottom - box.top }));
  let current = 0;
  const read = (n) => {
    current = Math.max(0, Math.min(n, spans.length - 1));
    const [begin, end] = spans[current];
    const limit = series.limits?.[current] ?? null;
    cursor.setAttribute("x", xOf(begin));
    cursor.setAttribute("width", xOf(end) - xOf(begin));
    const facts = [["from", clock(begin)], ["to", clock(end)], [series.unit, figure(series.values[current])]];
    if (limit !== null) facts.push(["limit", figure(limit)]);
    if (series.before) facts.push([`in ${figures.before}`, figure(series.before[current])]);
    if (series.short?.[current]) facts.push(["short by", figure(series.short[current])]);
    showTip([[series.name, facts]], cursor.getBoundingClientRect());
  };
  const leave = () => {
    cursor.setAttribute("width", 0);
    hideTip();
  };
  svg.addEventListener("mousemove", ({ clientX }) => {
    const { left, width } = svg.getBoundingClientRect();
    read(spans.findLastIndex(([begin]) => xOf(begin) <= ((clientX - left) / width) * box.width));
  });
  svg.addEventListener("keydown", (event) => {
    const next = { ArrowLeft: current - 1, ArrowRight: current + 1, Home: 0, End: Infinity }[event.key];
    if (next === undefined || event.altKey) return;
    event.preventDefault();
    read(next);
  });
  svg.addEventListener("focus", () => read(current));
  svg.addEventListener("blur", leave);
  svg.addEventListener("mouseleave", leave);
}
