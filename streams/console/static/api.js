// Requests to the worker. Paths are relative, so that the console also works under a proxy's prefix.

const TIMEOUT_MS = 15_000;
// Resolved without any user name and password in the page's address, which fetch would refuse.
const BASE = location.origin + location.pathname;

export class Problem extends Error {
  constructor(code, detail) {
    super(detail);
    this.code = code;
  }
}

export async function request(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  let response, answer;
  try {
    response = await fetch(new URL(path, BASE), { ...post, signal: AbortSignal.timeout(TIMEOUT_MS) });
    answer = await response.json();
  } catch {
    throw new Problem("unreachable", "the worker does not answer");
  }
  if (!response.ok) throw new Problem(answer.code, answer.detail);
  if (response.status === 202) throw new Problem("pending", "sent, but not decided yet");
  return answer;
}

/** The requests about one service. */
export function serviceApi(name) {
  const service = `services/${encodeURIComponent(name)}`;
  // A browser would collapse the ids "." and ".." in a path, so ids go in the query.
  const about = (kind, id, action = "") => `v1/${service}/${kind}/-${action}?${new URLSearchParams({ id })}`;
  return {
    frame: () => request(`console/${service}/frame`),
    ground: () => request(`console/${service}/ground`),
    ride: (id) => request(about("rides", id)),
    route: (id) => request(about("vehicles", id, "/route")),
    quote: (trip) => request(`v1/${service}/quotes`, trip),
    book: (call) => request(`v1/${service}/rides`, call),
    cancel: (id) => request(about("rides", id, "/cancel"), {}),
    assign: (id, vehicle) => request(about("rides", id, "/assign"), { vehicle }),
  };
}
