// The driver's page: keeps the run fresh, takes taps with or without a signal, and sends the phone's position.

import { request, serviceApi } from "./api.js";
import { byId, patch, say } from "./dom.js";
import { Outbox } from "./driver-outbox.js";
import { changesBetween, runAfter } from "./driver-run.js";
import { RunView, alertCard } from "./driver-view.js";
import { LocalTime, plural, riderName, sentence } from "./words.js";

const SYNC_GAP_MS = 4000;
const POSITION_GAP_MS = 15_000;
const VAGUEST_FIX_M = 200;
// About 100 km. A phone that is further off is not in the vehicle.
const FURTHEST_DEGREES = 0.9;
const EARLY_MS = 30 * 60_000;
const SAME_MOMENT_MS = 900;
const REST_MS = 700;
const STORAGE = "foreride-driver";
const CHANGED = "Your route has changed";
const STATUS_AFTER = { pickup: "aboard", dropoff: "delivered", no_show: "no_show" };
const STATUS_BEFORE = { aboard: "waiting", delivered: "aboard", no_show: "waiting" };

// The phone keeps one link's run and taps. Taps outlive a link, since a new one may be for the same vehicle.
const stored = JSON.parse(localStorage.getItem(STORAGE) ?? "{}");
const token = location.hash.slice(1) || stored.token;
const kept = token === stored.token ? stored : { token, taps: stored.taps, tapsOf: stored.tapsOf, alerts: {} };
const keep = (changes) => localStorage.setItem(STORAGE, JSON.stringify(Object.assign(kept, changes)));
const outbox = new Outbox(kept.taps ?? [], (taps) => keep({ taps }));
const opened = new Set();
let [online, ended, resting, syncing, syncAgain, locatedAt] = [false, null, false, false, false, -Infinity];

/** The service's present. The phone's own clock may be wrong, so only its pace is trusted. */
const now = () => Date.parse(kept.sheet.at) + (kept.sheet.wall_clock ? Math.max(Date.now() - kept.heardAt, 0) : 0);
const view = () => runAfter(kept.sheet, outbox.taps);

function show() {
  const { sheet, alerts = {} } = kept;
  const waiting = outbox.unsent ? `, ${plural(outbox.unsent, "report")} to send` : "";
  say(byId("status"), `${online ? "Online" : "Offline"}${waiting}`);
  document.querySelector("header").classList.toggle("offline", !online);
  patch(byId("alerts"), ended && alertCard(ended, ["Ask your dispatcher."], false), Object.entries(alerts).map(([title, lines]) => alertCard(title, lines)));
  const [run, painter] = sheet ? [view(), new RunView(sheet, new LocalTime(sheet.timezone), resting)] : [];
  if (sheet) say(byId("vehicle"), sheet.vehicle.id);
  patch(byId("stops"), painter?.stops(run, opened));
  patch(byId("undo"), painter?.lastUndo(run));
}

function warn(title, lines) {
  if (!lines.length) return;
  keep({ alerts: { ...kept.alerts, [title]: [...new Set([...(kept.alerts?.[title] ?? []), ...lines])].slice(-12) } });
  if (navigator.userActivation?.hasBeenActive) navigator.vibrate?.([200, 100, 200]);
  scrollTo(0, 0);
}

async function sync() {
  syncAgain = syncing;
  if (syncing) return;
  syncing = true;
  try {
    online = navigator.onLine;
    if (online) await exchange();
  } catch (error) {
    ended = { unauthorized: "This link has expired or was revoked", forbidden: "This is not a vehicle's link", unknown_vehicle: "This vehicle is out of service" }[error.code];
    online = Boolean(ended);
    if (ended) keep({ sheet: null, alerts: {} });
  }
  syncing = false;
  show();
  if (syncAgain) sync();
}

async function exchange() {
  if (!kept.access) {
    const access = await request("v1/access", { token });
    if (access.role !== "vehicle") throw Object.assign(new Error(), { code: "forbidden" });
    const tapsOf = `${access.service}/${access.vehicle}`;
    if (tapsOf !== kept.tapsOf) outbox.taps = [];
    keep({ access, tapsOf, taps: outbox.taps });
  }
  const [api, { vehicle }] = [serviceApi(kept.access.service, token), kept.access];
  await outbox.flush(api, vehicle, (tap, reason) => warn("A report was not taken", [`${tap.text}. ${sentence(reason)}.`]));
  const sheet = await api.run(vehicle);
  const before = kept.sheet?.run?.starts_at === sheet.run?.starts_at && kept.sheet && view();
  outbox.settle(sheet.rides);
  keep({ sheet, heardAt: Date.now() });
  ended = null;
  if (before) warn(CHANGED, changesBetween(before, view(), new LocalTime(sheet.timezone)));
  locate(api, vehicle);
}

/** Only during a run. A position is not kept for later: the next one will be better. */
function locate(api, vehicle) {
  const { run, vehicle_reports: wanted, vehicle: { position: expected } } = kept.sheet;
  if (!wanted || !run || Date.parse(run.starts_at) - now() > EARLY_MS) return say(byId("locating"), "Your position is sent only during your run.");
  if (performance.now() - locatedAt < POSITION_GAP_MS) return;
  locatedAt = performance.now();
  const found = ({ coords: { latitude: lat, longitude: lon, accuracy } }) => {
    const apart = Math.hypot(lat - expected.lat, (lon - expected.lon) * Math.cos((lat * Math.PI) / 180));
    const fault = (accuracy > VAGUEST_FIX_M && "too vague") || (apart > FURTHEST_DEGREES && "too far from the vehicle");
    say(byId("locating"), fault ? `Your position is ${fault} to send.` : "Your position is sent while this page is open.");
    if (!fault && navigator.onLine) api.report(vehicle, { type: "position", position: { lat, lon } }).catch(() => {});
  };
  const failed = () => say(byId("locating"), `Your position is not being sent. ${isSecureContext ? "Allow this page to use your location." : "That needs an https address."}`);
  navigator.geolocation.getCurrentPosition(found, failed, { enableHighAccuracy: true, maximumAge: 0, timeout: 10_000 });
}

const ACTIONS = {
  tap({ dataset: { type, ride: id, stop, planned }, textContent }) {
    const { stops, made } = view();
    const ride = [...stops.map((each) => each.ride), ...made].find((each) => each && each.id === id);
    const to = type === "undo" ? STATUS_BEFORE[ride.status] : STATUS_AFTER[type];
    const text = ride && type !== "undo" ? `${textContent}: ${riderName(ride)}` : textContent;
    const last = kept.tappedAt ?? 0;
    keep({ tappedAt: Math.abs(last - now()) < SAME_MOMENT_MS ? Math.max(last, now()) + 1 : now() });
    outbox.add({ type, ride: id, stop, planned, at: new Date(kept.tappedAt).toISOString(), from: ride?.status, to, text });
    resting = true;
    setTimeout(() => {
      resting = false;
      show();
    }, REST_MS);
    sync();
  },
  dismiss({ dataset: { title } }) {
    delete kept.alerts[title];
    keep({});
  },
};

document.addEventListener("click", ({ target }) => {
  const button = target.closest("button[data-do]");
  if (!button) return;
  ACTIONS[button.dataset.do](button);
  show();
});
document.addEventListener("toggle", ({ target }) => opened[target.open ? "add" : "delete"](target.dataset.key), { capture: true });
// With its screen off, a phone runs no page, and the vehicle would fall silent.
const stayAwake = () => !document.hidden && navigator.wakeLock?.request("screen").catch(() => {});
document.addEventListener("visibilitychange", stayAwake);
addEventListener("hashchange", () => location.reload());

if (token) {
  for (const type of ["online", "offline"]) addEventListener(type, sync);
  setInterval(sync, SYNC_GAP_MS);
  show();
  sync();
  stayAwake();
  await navigator.serviceWorker?.register("driver-offline.js", { scope: "driver" }).catch(() => {});
  const files = performance.getEntriesByType("resource").map(({ name }) => name).filter((url) => url.includes("/driver/"));
  const page = location.href.split("#")[0];
  (await navigator.serviceWorker?.ready)?.active.postMessage([...new Set([page, `${page}/icon.svg`, ...files])]);
} else {
  ended = "Open this page by your vehicle's link";
  show();
}
