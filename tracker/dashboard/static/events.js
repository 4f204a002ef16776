// The list of what has happened, newest first.

import { byId, el, mark, setChildren } from "./dom.js";
import { sentence, stamp } from "./format.js";
import { getJson } from "./live.js";

const LEVELS = { info: "ok", warning: "warning", error: "problem" };

const row = ({ time, code, severity, message }) =>
  el(
    "li",
    { "data-level": LEVELS[severity], class: severity },
    el(
      "span",
      { class: "mark", role: "img", "aria-label": severity },
      severity !== "info" && mark(LEVELS[severity]),
    ),
    el("time", { datetime: time }, stamp(time)),
    el("b", {}, sentence(code)),
    el("span", { class: "message" }, message),
  );

export function createEvents(name) {
  let [shownCount, loading] = [null, false];
  return {
    async show(count, isFirst) {
      if (isFirst) shownCount = null;
      if (loading || count === shownCount) return;
      loading = true;
      try {
        const { events } = await getJson("api/events", { tracker: name });
        const none = el("li", { class: "none muted" }, "Nothing has happened yet.");
        setChildren(byId("events"), ...(events.length ? events.map(row) : [none]));
        shownCount = count;
      } catch {
        // The next news tries again, and the banner tells of a lost link.
      } finally {
        loading = false;
      }
    },
  };
}
