// Shows what the server sends, and hands it what is clicked and typed. All HTML is the server's, with names escaped.
const pressed = new Set(); // actions under way, which a second click does not repeat

function asked() {
  return {
    tab: location.hash.slice(1),
    by: viewForm.elements.by.value,
    page: Number($("page")?.value ?? 0),
    have: [...document.querySelectorAll("[data-key]")].map((node) => node.dataset.key),
  };
}

function show(view) {
  if (!view) return;
  if (!held?.dropped && (view.revision !== revision || view.screen !== "plan")) putBack();
  ({ revision, dropped } = view);
  document.title = view.title;
  document.body.style.setProperty("--letters", view.letters);
  document.body.classList.toggle("filled", view.screen === "plan");
  for (const main of document.querySelectorAll("main")) main.hidden = main.dataset.screen !== view.screen;
  for (const [id, { key, html }] of Object.entries(view.parts)) {
    if ($(id).dataset.key === key) continue;
    const focused = $(id).contains(document.activeElement) && document.activeElement.id;
    $(id).innerHTML = html ?? "";
    $(id).dataset.key = key;
    if (focused) $(focused)?.focus();
    if (id === "outcome") for (const chart of $(id).querySelectorAll(".gantt")) readOnly(new Gantt(chart, detailsOf));
  }
  for (const link of document.querySelectorAll("nav a")) link.ariaCurrent = link.hash === `#${view.screen}` ? "page" : null;
  figures = view.figures ?? figures;
  if (view.rows) showChart(view);
  if (view.figures && gantt) showBands();
  if (view.typed) showTyped(view.typed);
  for (const id of ["undo", "redo"]) $(id).ariaDisabled = String(!view[id]);
  showProgress(view.progress);
}

function readOnly(chart) {
  chart.setTabStop(chart.shownBars()[0]);
}

function showProgress(text) {
  const banner = $("progress");
  if (!text && banner.contains(document.activeElement)) $("plan").focus();
  banner.hidden = !text;
  banner.querySelector("p").textContent = text;
  $("plan").ariaDisabled = String(Boolean(text));
}

// A field that is being typed into is left alone.
function showTyped(typed) {
  for (const field of document.querySelectorAll("[data-column], [data-meter]")) {
    const text = typed[field.name] ?? "";
    if (field.type === "button") field.ariaPressed = String(field.value === text);
    else if (field !== document.activeElement && waiting <= 1 && field.value !== text) field.value = text;
    field.classList.toggle("blank", !field.value);
  }
}

const givenBy = (node) => JSON.parse(node?.dataset.given ?? "{}");

async function once(name, work) {
  if (pressed.has(name)) return;
  pressed.add(name);
  await work().finally(() => pressed.delete(name));
}

async function perform(action, given) {
  if (action === "undo" || action === "redo") return act(action);
  await once(action, async () => {
    if (["sample", "new", "resume", "adopt", "go_on"].includes(action)) history.replaceState(null, "", "#plan");
    await act(action, given);
  });
}

function report(field, text) {
  if (!field.dataset.column) return act("count", { meter: field.name, text });
  return act("tick", { ...givenBy(field.closest("tr")), column: field.dataset.column, text });
}

addEventListener("click", ({ target, detail }) => {
  const button = target.closest("button");
  const { action, download: form, choose: input, find, column } = button?.dataset ?? {};
  if (!button || button.ariaDisabled === "true") return;
  if (detail > 1 && action !== "undo" && action !== "redo") return; // the second half of a double click
  if (action) perform(action, givenBy(button));
  if (form) once(form, () => download(form)).then(() => $("downloads")?.hidePopover());
  if (input) choose(input);
  if (find) findTask(Number(find));
  if (column) report(button, button.ariaPressed === "true" ? "" : button.value);
  if (button.id === "stop") request("stop", { method: "POST" });
  if (button.closest("#notice")) notify("");
});
addEventListener("submit", (event) => {
  const form = event.target;
  event.preventDefault();
  const chosen = givenBy(form.querySelector("select")?.selectedOptions[0]);
  const halfTyped = form.dataset.action === "roll" && document.querySelector(".ticks :invalid, .meters :invalid");
  if (halfTyped) halfTyped.reportValidity();
  else if (form.dataset.action) perform(form.dataset.action, { ...givenBy(form), ...chosen, ...Object.fromEntries(new FormData(form)) });
});
addEventListener("change", ({ target }) => {
  if (target.matches("input[data-column], input[data-meter]")) report(target, target.value);
  if (target.id === "page") refresh();
});
addEventListener("keydown", (event) => {
  const action = { z: event.shiftKey ? "redo" : "undo", y: "redo" }[event.key?.toLowerCase()];
  const typing = event.target.matches("input:not([type=radio])");
  if (!action || !(event.ctrlKey || event.metaKey) || typing || $("plan").closest("main").hidden) return;
  event.preventDefault();
  act(action);
});
addEventListener("hashchange", refresh);
refresh().then(poll);
