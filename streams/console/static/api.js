// Requests to the worker. Paths are relative, so that the console also works under a proxy's prefix.

const TIMEOUT_MS = 15_000;
// Resolved without any user name and password in the page's address, which fetch would refuse.
const BASE = location.origin + location.pathname;

/** `refusal` comes with a change that could not be served. */
export class Problem extends Error {
  constructor(code, detail, refusal) {
    super(detail);
    Object.assign(this, { code, refusal });
  }

  /** Whether a write may have taken effect after all. */
  get unsure() {
    return ["pending", "unreachable", "unavailable"].includes(this.code);
  }
}

export async function request(path, { method = "GET", body, token } = {}) {
  const headers = { ...(body && { "Content-Type": "application/json" }), ...(token && { Authorization: `Bearer ${token}` }) };
  let response, answer;
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    response = await fetch(new URL(path, BASE), { method, headers, body: body && JSON.stringify(body), signal });
    answer = response.status === 204 ? null : await response.json();
  } catch {
    throw new Problem("unreachable", "the worker does not answer");
  }
  if (!response.ok) throw new Problem(answer.code, answer.detail, answer.refusal);
  if (response.status === 202) throw new Problem("pending", "sent, but not decided yet");
  return answer;
}

const query = (values) => new URLSearchParams(Object.entries(values).filter(([, value]) => (value ?? "") !== ""));

/** The requests about one service. Without a `token`, the browser sends the password that it was given. */
export function serviceApi(name, token) {
  const service = `services/${encodeURIComponent(name)}`;
  const under = (path, values = {}) => `v1/${service}/${path}?${query(values)}`;
  // A browser would collapse the ids "." and ".." in a path, so ids go in the query.
  const about = (kind, id, action = "") => under(`${kind}/-${action}`, { id });
  const get = (path) => request(path, { token });
  const send = (method, path, body) => request(path, { method, body, token });
  return {
    service: () => get(`v1/${service}`),
    frame: () => get(`console/${service}/frame`),
    ground: () => get(`console/${service}/ground`),
    roads: (box) => get(under("roads", box)),
    places: (values) => get(under("places", values)),

    ride: (id) => get(about("rides", id)),
    rides: (values) => get(under("rides", values)),
    ridesCsv: (values) => new URL(under("rides", { ...values, format: "csv" }), BASE).href,
    quote: (trip) => send("POST", under("quotes"), trip),
    book: (call) => send("POST", under("rides"), call),
    change: (id, fields) => send("PATCH", about("rides", id), fields),
    cancel: (id) => send("POST", about("rides", id, "/cancel"), {}),
    noShow: (id, at) => send("POST", about("rides", id, "/no-show"), { at }),
    undo: (id, step, at) => send("POST", about("rides", id, "/undo"), { step, at }),
    assign: (id, vehicle) => send("POST", about("rides", id, "/assign"), { vehicle }),
    standingRides: () => get(under("standing-rides")),
    putStanding: (standing) => send("PUT", about("standing-rides", standing.id), standing),
    endStanding: (id) => send("DELETE", about("standing-rides", id)),

    riders: (values) => get(under("riders", values)),
    putRider: (rider) => send("PUT", about("riders", rider.id), rider),
    eraseRider: (id) => send("DELETE", about("riders", id)),

    schedule: (date) => get(under("runs", { date })),
    figures: (values) => get(under("figures", values)),
    fleet: () => get(under("fleet")),
    route: (id) => get(about("vehicles", id, "/route")),
    run: (id) => get(about("vehicles", id, "/run")),
    report: (id, report) => send("POST", about("vehicles", id, "/reports"), report),
    putVehicle: (vehicle) => send("PUT", about("vehicles", vehicle.id), vehicle),
    removeVehicle: (id) => send("DELETE", about("vehicles", id)),
    putDay: (id, date, shifts) => send("PUT", about("vehicles", id, `/days/${date}`), { shifts }),
    usualDay: (id, date) => send("DELETE", about("vehicles", id, `/days/${date}`)),

    tokens: () => get(under("tokens")),
    makeToken: (wanted) => send("POST", under("tokens"), { ...wanted, base_url: new URL(".", BASE).href }),
    revokeToken: (id) => send("DELETE", about("tokens", id)),
  };
}

/** An id that says nothing about what it names. */
export const newId = (prefix) =>
  `${prefix}-${[...crypto.getRandomValues(new Uint8Array(5))].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
