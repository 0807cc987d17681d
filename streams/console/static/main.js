// Wires the page to the desk: the service picker, the status, buttons and keys.

import { request } from "./api.js";
import { Desk } from "./desk.js";
import { byId, el, patch, say } from "./dom.js";
import { pause } from "./feed.js";
import { sentence } from "./words.js";

const desk = new Desk();
const picker = byId("service");
let service = null;
let emptyNotice = null;

function watch(name) {
  service = name;
  document.title = `${name} · Foreride`;
  history.replaceState(null, "", `?${new URLSearchParams({ service: name })}`);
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

/** What buttons and forms do, by their `data-do`. */
const ACTIONS = {
  book: () => desk.book(),
  close: () => desk.close(),
  fit: () => desk.map.fit(),
  ride: (button) => desk.select("ride", button.dataset.id),
  vehicle: (button) => desk.select("vehicle", button.dataset.id),
  cancel: () => desk.task.cancel(),
  assign: (form) => desk.task.assign(form),
  submit: () => desk.task.submit(),
  find(form) {
    desk.find(byId("find-text").value);
    form.reset();
  },
};
const KEYS = { b: ACTIONS.book, f: ACTIONS.fit, m: () => desk.map.focus(), "/": () => byId("find-text").focus() };

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-do]");
  if (button) ACTIONS[button.dataset.do](button);
});
document.addEventListener("submit", (event) => {
  event.preventDefault();
  ACTIONS[event.target.dataset.do](event.target);
});
document.addEventListener("keydown", (event) => {
  if (event.key === "Escape") return desk.close();
  const typing = event.target.matches("input:not([type=checkbox]), select");
  const action = !typing && !event.ctrlKey && !event.metaKey && !event.altKey && KEYS[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
}, { capture: true });
// Listing costs the worker a scan, so it is repeated only when the operator reaches for the picker.
for (const type of ["focus", "pointerenter"]) picker.addEventListener(type, listServices);
picker.addEventListener("change", () => watch(picker.value));

const asked = new URLSearchParams(location.search).get("service");
if (asked) watch(asked);
setInterval(showHealth, 250);
await listServices();
while (!service) {
  await pause(1000);
  await listServices();
}
