// A service worker that keeps the driver's page itself, so that it opens again with no signal. It sees no data.

const CACHE = "foreride-driver";
const PATIENCE_MS = 4000;

self.addEventListener("install", () => self.skipWaiting());
self.addEventListener("message", (event) => event.waitUntil(caches.open(CACHE).then((cache) => cache.addAll(event.data)).catch(() => {})));
self.addEventListener("fetch", (event) => {
  const url = event.request.url.split("#")[0];
  if (url.startsWith(self.registration.scope)) event.respondWith(freshOrKept(url));
});

async function freshOrKept(url) {
  const response = navigator.onLine ? await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) }).catch(() => null) : null;
  return response?.ok ? response : (await caches.match(url)) ?? response ?? Response.error();
}
