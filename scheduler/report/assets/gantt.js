// Details and keyboard moves on the Gantt chart. A bar's details are its rows of the schedule table.
const chart = document.getElementById("chart");
const schedule = document.getElementById("schedule");
const headings = [...schedule.tHead.rows[0].cells].map((cell) => cell.textContent);
const taskRows = [...schedule.tBodies[0].rows];
const NAMING_COLUMNS = 3;
let tabStop = null;

function rowsOf(entry) {
  return entry.dataset.rows?.split(" ").map((number) => taskRows[number]) ?? [];
}

// What consolidated tasks have in common is said once.
function detailsOf(entry) {
  if (!entry.dataset.rows) return [[entry.querySelector(".label").textContent, [["when", entry.dataset.detail]]]];
  const rows = rowsOf(entry).map((row) => [...row.cells].map((cell) => cell.textContent));
  return rows.map((texts, number) => {
    const isNews = (text, c) => text && c >= NAMING_COLUMNS && !(number && text === rows[0][c]);
    const [task, tool, pm] = texts;
    return [`${task}: ${pm} on ${tool}`, texts.flatMap((text, c) => (isNews(text, c) ? [[headings[c], text]] : []))];
  });
}

function describe(target) {
  const entry = target.closest(".entry");
  if (!entry) return hideTip();
  showTip(detailsOf(entry), entry.querySelector(".bar").getBoundingClientRect());
}

// A closer view has finer times on its axis.
function setZoom(zoom) {
  if (zoom === chart.style.getPropertyValue("--zoom")) return;
  chart.style.setProperty("--zoom", zoom);
  const placed = (tag, hours, text) => {
    const node = element(tag, text);
    node.style.left = `${(100 * hours) / figures.hours}%`;
    return node;
  };
  const ticks = figures.ticks[zoom];
  chart.querySelector(".axis").replaceChildren(...ticks.map(([hours, label]) => placed("span", hours, label)));
  chart.querySelector(".rules").replaceChildren(...ticks.map(([hours]) => placed("i", hours)));
}

// The chart is one stop for the Tab key, however many bars it has.
function setTabStop(bar) {
  if (tabStop) tabStop.tabIndex = -1;
  tabStop = bar;
  if (bar) bar.tabIndex = 0;
}

function shownBars(within = chart) {
  return [...within.querySelectorAll(".entry:not([hidden]) .bar")];
}

function barInLane(bar, step) {
  const lanes = [...new Set(shownBars().map((other) => other.closest("tr")))];
  const lane = lanes[Math.max(0, Math.min(lanes.indexOf(bar.closest("tr")) + step, lanes.length - 1))];
  const distance = (other) => Math.abs(parseFloat(other.style.left) - parseFloat(bar.style.left));
  return shownBars(lane).sort((a, b) => distance(a) - distance(b))[0];
}

function barAfterKey(bar, key) {
  const lanes = { ArrowUp: -1, ArrowDown: 1, PageUp: -20, PageDown: 20 }[key];
  if (lanes) return barInLane(bar, lanes);
  const bars = shownBars();
  const place = bars.indexOf(bar);
  return bars[{ ArrowLeft: place - 1, ArrowRight: place + 1, Home: 0, End: bars.length - 1 }[key]];
}

chart.addEventListener("mouseover", (event) => describe(event.target));
chart.addEventListener("mouseleave", hideTip);
chart.addEventListener("focusin", ({ target }) => {
  if (!target.matches(".bar")) return;
  setTabStop(target);
  describe(target);
});
chart.addEventListener("keydown", (event) => {
  const next = event.target.matches(".bar") && !event.altKey && barAfterKey(event.target, event.key);
  if (!next) return;
  event.preventDefault();
  next.focus();
});
addEventListener("beforeprint", () => setZoom("1"));
addEventListener("wheel", hideTip, { passive: true });
addEventListener("scroll", () => document.activeElement === tabStop && !tip.hidden && describe(tabStop), true);
