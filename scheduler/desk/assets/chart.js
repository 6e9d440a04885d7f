// The desk's Gantt chart: only the rows that have changed are replaced, with the crews' load in bands beneath.
const viewForm = $("view");
const MOST_STICKY_BANDS = 16;
const ROWS_AHEAD = 10;
let gantt = null;

// Lays out only the tools that are in view or in use. Margins stand in for the others, since all lanes are of one height.
class DeskGantt extends Gantt {
  tools = []; // those that pass the filters

  constructor(chart) {
    super(chart, detailsOf);
    chart.querySelector("table").append(Object.assign(element("div"), { className: "rest" }));
    chart.addEventListener("scroll", () => this.layOut(), { passive: true });
  }

  goTo(bar, options) {
    this.setTabStop(bar);
    this.layOut();
    bar.focus(options);
  }

  layOut(top = this.chart.scrollTop) {
    const { chart } = this;
    const lane = parseFloat(getComputedStyle(chart).getPropertyValue("--lane"));
    const [first, last] = [top / lane - ROWS_AHEAD, (top + innerHeight) / lane + ROWS_AHEAD];
    const inUse = [this.tabStop, held?.bar].map((bar) => bar?.closest("tbody"));
    let [above, skipped] = [0, 0];
    for (const tool of this.tools) {
      const { body, lanes } = tool;
      const near = (above + lanes > first && above < last) || inUse.includes(body);
      if (near !== tool.near) body.classList.toggle("far", !(tool.near = near));
      if (near) body.style.marginTop = `${skipped * lane}px`;
      above += lanes;
      skipped = near ? 0 : skipped + lanes;
    }
    chart.querySelector(".rest").style.height = `${skipped * lane}px`;
  }
}

function detailsOf(entry) {
  if (held) return null;
  return [[entry.querySelector(".label").textContent, [["when", entry.dataset.detail], ["task", entry.dataset.tasks]]]];
}

function barOf(row, group) {
  const bars = [...$("chart").querySelectorAll(`.entry[data-rows~="${row}"] .bar`)];
  return bars.find((bar) => bar.closest("tbody").dataset.tool === group) ?? bars[0];
}

const rowsOf = (bar) => bar.closest(".entry").dataset.rows?.split(" ").map(Number);

function showChart(view) {
  const chart = $("chart");
  const { scrollTop } = chart;
  const table = chart.querySelector("table");
  const focused = document.activeElement.closest("#chart .bar");
  const focus = focused && rowsOf(focused) && [rowsOf(focused)[0], focused.closest("tbody").dataset.tool];
  if (gantt?.chart !== chart) gantt = new DeskGantt(chart);
  chart.classList.toggle("roomy", view.roomy);

  const wanted = new Set(view.rows.map(({ key }) => key));
  const kept = new Map([...table.tBodies].map((body) => [body.dataset.key, body]));
  for (const [key, body] of kept) if (!wanted.has(key)) body.remove();
  const fresh = document.createElement("table");
  fresh.innerHTML = view.rows.map(({ key, html }) => (kept.has(key) ? "" : html)).join("");
  const added = [...fresh.tBodies].values();
  for (const body of fresh.tBodies) body.className = "far";
  let last = table.tHead;
  for (const { key } of view.rows) {
    const body = kept.get(key) ?? added.next().value;
    if (body.dataset.key !== key) body.dataset.key = key;
    if (last.nextElementSibling !== body) last.after(body);
    last = body;
  }
  filterChart(scrollTop);
  if (focus && !focused.isConnected && gantt.tabStop) gantt.goTo(barOf(...focus) ?? gantt.tabStop, { preventScroll: true });
}

function showBands() {
  const table = gantt.chart.querySelector("table");
  const rows = figures.bands.map((series) => {
    const row = element("tr");
    const over = series.values.some((value, n) => value > (series.limits?.[n] ?? Infinity) + 1e-6);
    row.append(Object.assign(element("th", series.name), { className: over ? "tool wrong" : "tool", scope: "row" }));
    row.append(Object.assign(element("td", series.unit), { className: "chambers" }));
    row.appendChild(element("td")).append(drawSeries(series, BAND));
    return row;
  });
  table.createTFoot().replaceChildren(...rows);
  table.tFoot.classList.toggle("sticky", rows.length <= MOST_STICKY_BANDS);
  gantt.chart.style.setProperty("--bands", rows.length);
}

// While rows come and go the chart may shrink, so its place is given back.
function filterChart(scrollTop = 0) {
  const { find, only, zoom } = viewForm.elements;
  const words = find.value.toLowerCase().split(/\s+/).filter(Boolean);
  const found = (body) => {
    const tasks = [...body.querySelectorAll("[data-tasks]")].map((entry) => entry.dataset.tasks);
    const text = [body.dataset.type, body.textContent, ...tasks].join("\n").toLowerCase();
    return words.every((word) => text.includes(word));
  };
  gantt.tools = [];
  for (const body of gantt.chart.querySelector("table").tBodies) {
    const hidden = Boolean((only.value && !body.querySelector(only.value)) || (words.length && !found(body)));
    if (body.hidden !== hidden) body.hidden = hidden;
    if (!hidden) gantt.tools.push({ body, lanes: body.childElementCount });
  }
  gantt.setZoom(zoom.value);
  if (!gantt.tabStop?.isConnected || gantt.tabStop.closest("[hidden]")) gantt.setTabStop(gantt.shownBars()[0]);
  gantt.layOut(scrollTop);
  gantt.chart.scrollTop = scrollTop;
}

function findTask(row) {
  const bar = barOf(row);
  if (!bar) return notify("That task is not on the chart.");
  if (bar.closest("tbody").hidden) {
    viewForm.elements.find.value = viewForm.elements.only.value = "";
    filterChart();
  }
  gantt.goTo(bar);
  bar.scrollIntoView({ block: "center", inline: "center" });
  pickUp(bar);
}

viewForm.addEventListener("submit", (event) => event.preventDefault());
viewForm.addEventListener("input", ({ target }) => {
  putBack();
  if (target.name === "by") refresh();
  else filterChart(target.name === "zoom" ? gantt.chart.scrollTop : 0);
});
addEventListener("scroll", () => gantt?.follow(), true);
addEventListener("resize", () => gantt?.layOut());
