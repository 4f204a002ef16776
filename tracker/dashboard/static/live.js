// The stream of news from the server, and fetching from it.

const SILENCE_MS = 8000;
const RETRY_MS = 2000;

export const address = (path, query) =>
  `${path}?${new URLSearchParams(Object.entries(query).filter(([, value]) => value != null))}`;

export async function getJson(path, query) {
  const response = await fetch(address(path, query), { signal: AbortSignal.timeout(30000) });
  const body = await response.json();
  if (!response.ok) throw new Error(body.message);
  return body;
}

/** Call `onNews(news, isFirst)` for each message, and `onLost()` when they stop. */
export function listen(query, onNews, onLost) {
  let source, timer;

  function after(delayMs, action) {
    clearTimeout(timer);
    timer = setTimeout(action, delayMs);
  }

  function lose() {
    source.close();
    onLost();
    after(RETRY_MS, open);
  }

  function open() {
    let isFirst = true;
    source?.close();
    clearTimeout(timer);
    // A browser allows a site only six connections, so a hidden tab gives its own up.
    if (document.hidden) return onLost();
    source = new EventSource(address("api/stream", query));
    source.onerror = lose;
    source.onmessage = (message) => {
      after(SILENCE_MS, lose);
      onNews(JSON.parse(message.data), isFirst);
      isFirst = false;
    };
    after(SILENCE_MS, lose);
  }

  document.addEventListener("visibilitychange", open);
  open();
}
