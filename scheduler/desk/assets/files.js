// Files in and out. The browser never tells where a dropped file is, but Chrome and Edge let the page read it again.
const MOST_BYTES = Number(document.body.dataset.mostBytes);
const WORKBOOKS = { accept: { "application/octet-stream": [".xlsx", ".xlsm", ".xls", ".ods"] }, description: "Workbooks" };
let dropped = null; // what the server calls the copy that is open
let watched = null; // { handle, modified, copy }

async function upload(file, as, handle) {
  if (file.size > MOST_BYTES) return notify(`${file.name} is larger than ${MOST_BYTES / 1e6} MB, which is the limit.`);
  const body = await file.arrayBuffer().catch(() => null);
  if (!body) return notify(`${file.name} cannot be read. Drop one workbook, and not a folder.`);
  notify("");
  const taken = await inTurn(async () => answerOf(await request("upload", { method: "PUT", body }, { name: file.name, as })));
  await refresh();
  if (!taken || as === "export") return;
  watched = handle ? { handle, modified: file.lastModified, copy: dropped } : null;
}

async function watchDropped() {
  if (!document.body.classList.toggle("watching", Boolean(dropped) && watched?.copy === dropped) || !$("progress").hidden) return;
  const file = await watched.handle.getFile().catch(() => null); // it is gone for a moment while Excel saves
  if (!file?.size || file.lastModified === watched.modified) return;
  watched.modified = file.lastModified;
  await upload(file, "input", watched.handle);
}

async function choose(input) {
  if (input === "export" || !window.showOpenFilePicker) return $(input).click();
  const [handle] = await showOpenFilePicker({ types: [WORKBOOKS] }).catch((error) => {
    if (error.name !== "AbortError") $(input).click();
    return [];
  });
  if (handle) upload(await handle.getFile(), "input", handle);
}

function download(form) {
  return inTurn(async () => {
    const response = await post("download", { revision, form });
    const name = response?.headers.get("Content-Disposition")?.split("''")[1];
    if (!name) return answerOf(response);
    const link = Object.assign(element("a"), { href: URL.createObjectURL(await response.blob()), download: decodeURIComponent(name) });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  });
}

for (const [id, as] of [["file", "input"], ["export", "export"]]) {
  $(id).addEventListener("change", async ({ target }) => {
    if (target.files.length) await upload(target.files[0], as);
    target.value = "";
  });
}
addEventListener("dragover", (event) => {
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dragging"));
addEventListener("drop", async (event) => {
  event.preventDefault();
  document.body.classList.remove("dragging");
  const item = [...event.dataTransfer.items].find(({ kind }) => kind === "file");
  const file = item?.getAsFile();
  if (file) upload(file, "input", await item.getAsFileSystemHandle?.().catch(() => null));
});
