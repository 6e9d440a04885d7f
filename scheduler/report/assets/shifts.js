// The shift lists, parts and calendars: finding a person or a tool in them, and printing one shift or all.
const shiftLists = [...document.querySelectorAll(".shift")];
const findJob = document.getElementById("find-job");

for (const table of document.querySelectorAll(".boxed")) {
  [...table.tHead.rows[0].cells].forEach((cell, c) => table.style.setProperty(`--label-${c + 1}`, `"${cell.textContent}"`));
}

// The words are sought as one phrase, and a number as a whole, so that "Tech 1" finds neither Tech 10 nor tool 1.
findJob?.addEventListener("input", () => {
  const sought = findJob.value.trim();
  const pattern = new RegExp(sought.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&") + (/\d$/.test(sought) ? "(?!\\d)" : ""), "i");
  for (const list of document.querySelectorAll("details:has(.boxed)")) {
    const rows = [...list.querySelectorAll("tbody tr")];
    for (const row of rows) {
      const texts = [row.dataset.type ?? "", ...[...row.cells].map((cell) => cell.textContent)];
      row.hidden = !texts.some((text) => pattern.test(text));
    }
    for (const table of list.querySelectorAll("table")) table.hidden = !table.querySelector("tbody tr:not([hidden])");
    list.hidden = rows.every((row) => row.hidden);
    if (sought && list.matches(".printed")) list.open = true;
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
