// The service worker. It keeps the page's own files, so that it loads with no network.

const CACHE = "baseline";
const PATIENCE_MS = 3000;

/** @type {any} */
const worker = self;

worker.addEventListener("install", (/** @type {any} */ event) => event.waitUntil(keepAll()));
worker.addEventListener("activate", (/** @type {any} */ event) =>
  event.waitUntil(worker.clients.claim()),
);
worker.addEventListener("fetch", (/** @type {any} */ event) => {
  const { origin, pathname } = new URL(event.request.url);
  const isOwn = origin === location.origin && (pathname === "/" || pathname.startsWith("/web/"));
  if (isOwn) event.respondWith(freshOrKept(pathname));
});

async function keepAll() {
  const files = await (await fetch("/web/files.json")).json();
  await (await caches.open(CACHE)).addAll(files);
  await worker.skipWaiting();
}

/** After one request has failed, the rest of that page load need not each wait to fail too. */
let isReachable = true;

/** @param {string} path */
async function freshOrKept(path) {
  const cache = await caches.open(CACHE);
  const kept = await cache.match(path);
  if (!kept) return fetch(path);
  if (path === "/") isReachable = navigator.onLine;
  const signal = AbortSignal.timeout(PATIENCE_MS);
  const fresh = isReachable && (await fetch(path, { signal }).catch(() => null));
  if (!fresh || fresh.status >= 500) {
    isReachable = false;
    return kept;
  }
  if (fresh.ok) await cache.put(path, fresh.clone());
  return fresh;
}
