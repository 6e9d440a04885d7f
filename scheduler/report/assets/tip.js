// The box of details. Names reach the page only through textContent, so they stay text.
const tip = document.getElementById("tip");

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text ?? "" });
}

// Each part is a heading and a list of [label, value]. The box goes under `place`, or over it if there is no room.
function showTip(parts, place) {
  tip.replaceChildren();
  for (const [heading, facts] of parts) {
    const list = element("dl");
    for (const [label, value] of facts) list.append(element("dt", label), element("dd", value));
    tip.append(element("strong", heading), list);
  }
  tip.hidden = false;
  const { offsetWidth: width, offsetHeight: height } = tip;
  const top = place.bottom + height + 12 < innerHeight ? place.bottom + 6 : place.top - height - 6;
  tip.style.left = `${Math.max(4, Math.min(place.left, document.documentElement.clientWidth - width - 4))}px`;
  tip.style.top = `${Math.max(4, top)}px`;
}

function hideTip() {
  tip.hidden = true;
}

addEventListener("keydown", (event) => event.key === "Escape" && hideTip());
addEventListener("focusout", hideTip);
