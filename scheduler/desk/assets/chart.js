// The desk's Gantt chart: only the rows that have changed are replaced, with the crews' load in bands beneath.
const viewForm = $("view");
const MOST_STICKY_BANDS = 10;
let gantt = null;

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
  const table = chart.querySelector("table");
  const focused = document.activeElement.closest("#chart .bar");
  const focus = focused && rowsOf(focused) && [rowsOf(focused)[0], focused.closest("tbody").dataset.tool];
  if (gantt?.chart !== chart) gantt = new Gantt(chart, detailsOf);
  figures = view.figures;
  chart.classList.add("long");
  chart.classList.toggle("roomy", view.roomy);

  const wanted = new Set(view.rows.map(({ key }) => key));
  const kept = new Map([...table.tBodies].map((body) => [body.dataset.key, body]));
  for (const [key, body] of kept) if (!wanted.has(key)) body.remove();
  const fresh = document.createElement("table");
  fresh.innerHTML = view.rows.map(({ key, html }) => (kept.has(key) ? "" : html)).join("");
  const added = [...fresh.tBodies].values();
  let last = table.tHead;
  for (const { key } of view.rows) {
    const body = kept.get(key) ?? added.next().value;
    if (body.dataset.key !== key) body.dataset.key = key;
    if (last.nextElementSibling !== body) last.after(body);
    last = body;
  }
  showBands(table);
  filterChart();
  if (focus && !focused.isConnected) barOf(...focus)?.focus({ preventScroll: true });
}

function showBands(table) {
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
  $("chart").style.setProperty("--bands", rows.length);
}

function filterChart() {
  const { find, only, zoom } = viewForm.elements;
  const words = find.value.toLowerCase().split(/\s+/).filter(Boolean);
  const found = (body) => {
    const tasks = [...body.querySelectorAll("[data-tasks]")].map((entry) => entry.dataset.tasks);
    const text = [body.dataset.type, body.textContent, ...tasks].join("\n").toLowerCase();
    return words.every((word) => text.includes(word));
  };
  for (const body of gantt.chart.querySelectorAll("tbody")) {
    const hidden = Boolean((only.value && !body.querySelector(only.value)) || (words.length && !found(body)));
    if (body.hidden !== hidden) body.hidden = hidden;
  }
  gantt.setZoom(zoom.value);
  if (!gantt.chart.querySelector('tbody:not([hidden]) .bar[tabindex="0"]')) gantt.setTabStop(gantt.shownBars()[0]);
}

function findTask(row) {
  const bar = barOf(row);
  if (!bar) return notify("That task is not on the chart.");
  if (bar.closest("tbody").hidden) {
    viewForm.elements.find.value = viewForm.elements.only.value = "";
    filterChart();
  }
  bar.scrollIntoView({ block: "center", inline: "center" });
  bar.focus();
  pickUp(bar);
}

viewForm.addEventListener("submit", (event) => event.preventDefault());
viewForm.addEventListener("input", ({ target }) => {
  putBack();
  if (target.name === "by") refresh();
  else filterChart();
});
addEventListener("scroll", () => gantt?.follow(), true);
