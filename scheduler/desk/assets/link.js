// The line to the server. Requests go one at a time, so that each knows what the last has changed.
const $ = (id) => document.getElementById(id);
const TOKEN = new URLSearchParams(location.search).get("token");
let revision = -1;
let queue = Promise.resolve();
let waiting = 0;

// Gives null if the server is gone, or is another with a token of its own.
async function request(path, options = {}, query = {}) {
  const response = await fetch(`${path}?${new URLSearchParams({ ...query, token: TOKEN })}`, options).catch(() => null);
  $("closed").hidden = Boolean(response) && response.status !== 403;
  if (response?.ok) return response;
  if ($("closed").hidden) notify(response.status < 500 ? await response.text() : "That failed. The window that runs pmsched says why.");
  return null;
}

const post = (path, body) => request(path, { method: "POST", body: JSON.stringify(body) });

// Gives null if the server refuses, and shows why.
async function answerOf(response) {
  const answer = await response?.json();
  if (answer?.notice) notify(answer.notice);
  return answer && !answer.notice ? answer : null;
}

function inTurn(work) {
  document.body.ariaBusy = String(++waiting > 0);
  const done = queue.then(work).finally(() => (document.body.ariaBusy = String(--waiting > 0)));
  queue = done.catch(() => {});
  return done;
}

function notify(text) {
  $("notice").hidden = !text;
  $("notice").firstElementChild.textContent = text ?? "";
}

const viewNow = async () => answerOf(await post("view", { view: asked() }));
const refresh = () => inTurn(async () => show(await viewNow()));

// Says whether it was done.
function act(action, given = {}) {
  return inTurn(async () => {
    const view = await (await post("act", { revision, action, given, view: asked() }))?.json();
    if (!view) return false;
    notify(view.notice);
    show(view);
    if (view.later) show(await viewNow());
    return !view.notice;
  });
}

// The server is asked, and does not push, so any number of tabs hold no connection open.
async function poll() {
  const status = waiting ? null : await answerOf(await request("status")).catch(() => null);
  if (status && !waiting) {
    showProgress(status.progress);
    if (status.revision !== revision) await refresh();
    await watchDropped();
  }
  setTimeout(poll, !$("closed").hidden ? 3000 : $("progress").hidden ? 500 : 200);
}
