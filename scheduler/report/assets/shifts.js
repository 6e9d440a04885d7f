// The shift lists: finding a person or a tool in them, and printing one or all.
const shiftLists = [...document.querySelectorAll(".shift")];
const findJob = document.getElementById("find-job");

for (const table of document.querySelectorAll(".boxed")) {
  [...table.tHead.rows[0].cells].forEach((cell, c) => table.style.setProperty(`--label-${c + 1}`, `"${cell.textContent}"`));
}

// The words are sought as one phrase, so that "Tech 1" does not find Tech 2 on tool 1.
findJob?.addEventListener("input", () => {
  const sought = findJob.value.trim().toLowerCase();
  for (const shift of shiftLists) {
    const rows = [...shift.querySelectorAll("tbody tr")];
    for (const row of rows) {
      const texts = [row.dataset.type ?? "", ...[...row.cells].map((cell) => cell.textContent)];
      row.hidden = !texts.some((text) => text.toLowerCase().includes(sought));
    }
    for (const table of shift.querySelectorAll("table")) table.hidden = !table.querySelector("tbody tr:not([hidden])");
    shift.hidden = rows.every((row) => row.hidden);
    if (sought && shift.matches(".printed")) shift.open = true;
  }
});

for (const shift of shiftLists) {
  shift.querySelector("button").addEventListener("click", () => {
    for (const node of [document.body, shift]) node.classList.add("alone");
    print();
  });
}

let unfolded = [];
addEventListener("beforeprint", () => {
  unfolded = [...document.querySelectorAll("details.printed:not([open])")];
  for (const details of unfolded) details.open = true;
});
addEventListener("afterprint", () => {
  for (const details of unfolded) details.open = false;
  for (const node of document.querySelectorAll(".alone")) node.classList.remove("alone");
});
