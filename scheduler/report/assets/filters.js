// The filters, which act on the Gantt chart and the schedule alike.
const filters = document.getElementById("filters");
const SEARCHED = ["task", "tool", "pm", "chambers", "crew", "people"].map((name) => headings.indexOf(name)).filter((c) => c >= 0);
const searchText = new Map(
  taskRows.map((row) => [row, [row.dataset.type, ...SEARCHED.map((c) => row.cells[c].textContent)].join("\n").toLowerCase()]),
);
const toolGroups = [...chart.querySelectorAll("tbody")].map((body) => ({
  body,
  lanes: [...body.rows].map((row) => ({
    row,
    entries: [...row.querySelectorAll(".entry")].map((entry) => ({ entry, rows: rowsOf(entry) })),
  })),
}));

function chosenFilters() {
  const { find, type, mark, idle } = filters.elements;
  const words = find.value.toLowerCase().split(/\s+/).filter(Boolean);
  return {
    found: (text) => words.every((word) => text.includes(word)),
    ofType: (node) => !type.value || node.dataset.type === type.value,
    mark: mark.value,
    idle: idle.checked,
  };
}

// A tool is shown if one of its PMs is, or if it is asked for itself. Its outages go with it; blackouts of all tools stay.
function filterTool({ body, lanes }, chosen) {
  const entries = lanes.flatMap((lane) => lane.entries);
  const passes = ({ rows }) => rows.some((row) => !row.hidden);
  const askedFor = !chosen.mark && chosen.ofType(body) && chosen.found(`${body.dataset.tool}\n${body.dataset.type}`.toLowerCase());
  const shown = !body.dataset.type || entries.some(passes) || (chosen.idle && askedFor);
  body.hidden = !shown;
  for (const item of entries) item.entry.hidden = !shown || (item.rows.length > 0 && !passes(item));
  for (const { row, entries: own } of lanes) row.hidden = own.length > 0 && own.every(({ entry }) => entry.hidden);
  return shown;
}

function applyFilters() {
  const chosen = chosenFilters();
  for (const row of taskRows) {
    const marked = !chosen.mark || row.dataset.marks.split(" ").includes(chosen.mark);
    row.hidden = !(marked && chosen.ofType(row) && chosen.found(searchText.get(row)));
  }
  const shownTools = toolGroups.filter((group) => filterTool(group, chosen));
  const share = (some, all) => `${some.length.toLocaleString("en")} of ${all.length.toLocaleString("en")}`;
  const real = (groups) => groups.filter(({ body }) => body.dataset.type);
  const tasks = share(taskRows.filter((row) => !row.hidden), taskRows);
  document.getElementById("count").value = `${tasks} PMs, ${share(real(shownTools), real(toolGroups))} tools`;
  gantt.setZoom(filters.elements.zoom.value);
  gantt.setTabStop(gantt.shownBars()[0]);
}

filters.addEventListener("input", applyFilters);
filters.addEventListener("reset", () => setTimeout(applyFilters));
filters.addEventListener("submit", (event) => event.preventDefault());
addEventListener("pageshow", applyFilters);
addEventListener("afterprint", applyFilters);
