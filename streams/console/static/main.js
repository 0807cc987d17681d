// Wires the page to the desk: the service picker, the status, buttons and keys.

import { request } from "./api.js";
import { Desk, PAGES } from "./desk.js";
import { byId, el, patch, say } from "./dom.js";
import { pause } from "./feed.js";
import { sentence } from "./words.js";

const asked = new URLSearchParams(location.search);
let access;
while (!(access = await request("v1/access").catch((error) => say(byId("notice"), `${sentence(error.message)}.`)))) await pause(1500);
const desk = new Desk(access.role, asked.get("page"));
const picker = byId("service");
let service = null;
let emptyNotice = null;

function watch(name) {
  service = name;
  document.title = `${name} · Foreride`;
  desk.watch(name);
}

async function listServices() {
  let names = [...picker.options].map((option) => option.value);
  try {
    names = (await request("v1/services")).services;
    emptyNotice = "Waiting for a service. “foreride generate” or “foreride service apply” starts one.";
  } catch (error) {
    emptyNotice = `Cannot list the services: ${error.message}.`;
  }
  if (!service && names.length) watch(names[0]);
  if (service && !names.includes(service)) names.push(service);
  patch(picker, names.map((name) => el("option", { value: name, "data-key": name }, name)));
  if (picker.value !== service) picker.value = service;
}

function showHealth() {
  const { state, notice } = desk.feed?.health ?? { state: "connecting", notice: emptyNotice };
  byId("status").dataset.state = state;
  say(byId("status"), sentence(state));
  say(byId("notice"), notice);
  document.body.classList.toggle("stale", state === "stale");
}

/** What buttons and forms do, by their `data-do`. Any other names a method of the task or page that they are in. */
const ACTIONS = {
  book: () => desk.book(),
  close: () => desk.close(),
  fit: () => desk.map.fit(),
  page: (button) => desk.turnTo(button.dataset.id),
  ...Object.fromEntries(["ride", "rider", "standing", "vehicle"].map((kind) => [kind, (button) => desk.select(kind, button.dataset.id)])),
  find(form) {
    desk.find(byId("find-text").value);
    form.reset();
  },
};
const KEYS = {
  b: ACTIONS.book,
  f: ACTIONS.fit,
  m: () => desk.map.focus(),
  "/": () => byId("find-text").focus(),
  ...Object.fromEntries(Object.entries(PAGES).map(([name, { key }]) => [key, () => desk.turnTo(name)])),
};

function perform(node) {
  const action = node.dataset.do;
  if (ACTIONS[action]) ACTIONS[action](node);
  else (byId("detail").contains(node) ? desk.task : desk.page)[action](node);
}

/** The first press of a risky button only makes it ask. It stops asking when it is left. */
function isConfirmed(button) {
  const { confirm, asking } = button.dataset;
  const relent = () => {
    if (button.dataset.asking) button.textContent = button.dataset.asking;
    delete button.dataset.asking;
  };
  if (!confirm || asking) {
    relent();
    return true;
  }
  [button.dataset.asking, button.textContent] = [button.textContent, confirm];
  button.focus();
  button.addEventListener("blur", relent, { once: true });
  return false;
}

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-do]");
  if (button && isConfirmed(button)) perform(button);
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  perform(event.target);
});
document.addEventListener("keydown", (event) => event.key === "Escape" && desk.close());
document.addEventListener("keydown", (event) => {
  const typing = event.target.matches("input:not([type=checkbox]), select, textarea, .fields *");
  const action = !typing && !event.ctrlKey && !event.metaKey && !event.altKey && KEYS[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
}, { capture: true });
// Listing costs the worker a scan, so it is repeated only when the operator reaches for the picker.
for (const type of ["focus", "pointerenter"]) picker.addEventListener(type, listServices);
picker.addEventListener("change", () => watch(picker.value));

if (asked.get("service")) watch(asked.get("service"));
setInterval(showHealth, 250);
await listServices();
while (!service) {
  await pause(1000);
  await listServices();
}
