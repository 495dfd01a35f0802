// A service worker that keeps the page of orders itself, so that it can be opened without a connection.

const FILES = [
  "orders",
  ...["orders.js", "job.js", "outbox.js", "api.js", "dom.js", "lists.js", "components.css", "base.css", "orders.css", "icon.svg"].map((name) => `static/${name}`),
];
const PATIENCE = 3000; // ms

const kept = () => caches.open("orders");

async function freshOrKept(request) {
  const address = request.url.split(/[?#]/)[0], cache = await kept();
  const response = await fetch(address, { signal: AbortSignal.timeout(PATIENCE) }).catch(() => null);
  if (!response?.ok) return (await cache.match(address)) ?? response ?? fetch(request);
  await cache.put(address, response.clone());
  return response;
}

addEventListener("install", (event) => event.waitUntil(kept().then((cache) => cache.addAll(FILES)).then(() => self.skipWaiting())));
addEventListener("fetch", (event) => {
  const { pathname } = new URL(event.request.url);
  if (FILES.some((file) => new URL(file, location.href).pathname === pathname)) event.respondWith(freshOrKept(event.request));
});
