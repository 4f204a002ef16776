// Every tracker, with those that need attention first.

import { byId, el, mark, meter, setChildren, setText } from "./dom.js";
import { fact, known, mountName, number } from "./format.js";
import { address } from "./live.js";
import { hasWatts, lightFact, today, watts } from "./output.js";
import { createScene } from "./scene.js";

const LEVELS = ["problem", "warning", "unknown", "paused", "ok"];
const PAGE = 24;
const byName = new Intl.Collator("en", { numeric: true }).compare;
const plural = (count) => `${count} tracker${count === 1 ? "" : "s"}`;

function createCard(id) {
  const scene = createScene();
  const body = el("div", { class: "card-body" });
  const picture = el("div", { class: "card-scene dims" }, scene.element);
  const link = el("a", { class: "card", href: address("./", { tracker: id }) }, body, picture);
  let shown;

  function show(tracker) {
    if (tracker === shown) return;
    shown = tracker;
    const record = tracker.record ?? {};
    const { actual, share, unit, show: energy } = today(record);
    Object.assign(link.dataset, { level: tracker.level, link: tracker.link });
    scene.show(record, tracker.info);
    setChildren(
      body,
      el("h2", {}, el("bdi", {}, id), el("small", {}, mountName(tracker.info.mount))),
      el(
        "p",
        { class: "state" },
        el("span", { class: "mark" }, mark(tracker.level)),
        tracker.title,
      ),
      el("p", { class: "muted small why" }, tracker.detail),
      el(
        "dl",
        { class: "facts dims" },
        hasWatts(record) ? fact("Power", watts(record.actual_power_w), "W") : lightFact(record),
        fact("Today", energy(actual), unit),
        fact("Wind", number(record.wind_m_s, 1), "m/s"),
      ),
      known(share) &&
        el("div", { class: "share dims" }, meter(share), `${number(share * 100)}% of a clear day`),
    );
  }
  return { element: el("li", {}, link), show };
}

function heading(trackers, source) {
  const count = (...levels) => trackers.filter((t) => levels.includes(t.level)).length;
  const [needy, unknown, paused] = [count("problem", "warning"), count("unknown"), count("paused")];
  if (!trackers.length) {
    return [
      "No trackers yet",
      `Listening to ${source}. A tracker appears as soon as it publishes.`,
    ];
  }
  const note = [
    `${count("ok")} of ${plural(trackers.length)} running normally`,
    paused && `${paused} paused`,
    unknown && `${unknown} unknown`,
  ];
  let title = paused ? "Nothing needs attention" : "All is well";
  if (unknown) title = `Waiting to hear from ${plural(unknown)}`;
  if (needy) title = `${plural(needy)} need${needy === 1 ? "s" : ""} attention`;
  return [title, note.filter(Boolean).join(" · ")];
}

export function fleetPage() {
  const trackers = new Map();
  let cards = new Map();
  let [limit, source] = [PAGE, ""];

  function draw() {
    const [title, note] = heading([...trackers.values()], source);
    setText(byId("fleet-title"), title);
    setText(byId("fleet-note"), note);
    document.title = `${title} · Solar trackers`;
    const wanted = byId("filter").value.trim().toLowerCase();
    const matching = [...trackers.values()]
      .filter((tracker) => `${tracker.id} ${tracker.title}`.toLowerCase().includes(wanted))
      .sort((a, b) => LEVELS.indexOf(a.level) - LEVELS.indexOf(b.level) || byName(a.id, b.id));
    const visible = matching.slice(0, limit);
    cards = new Map(visible.map(({ id }) => [id, cards.get(id) ?? createCard(id)]));
    const list = byId("cards");
    visible.forEach((tracker, index) => {
      const card = cards.get(tracker.id);
      card.show(tracker);
      // Only a card that is out of place is moved, since moving one drops its focus.
      const there = list.children[index] ?? null;
      if (there !== card.element) list.insertBefore(card.element, there);
    });
    while (list.children.length > visible.length) list.lastChild.remove();
    list.classList.toggle("many", trackers.size > 6);
    byId("filter").hidden = trackers.size <= 6 && !wanted;
    byId("show-more").hidden = matching.length <= limit;
    setText(byId("show-more"), `Show more (${matching.length - visible.length} left)`);
  }

  byId("filter").oninput = draw;
  byId("show-more").onclick = () => {
    limit += 4 * PAGE;
    draw();
  };
  return {
    show(news, isFirst) {
      if (isFirst) trackers.clear();
      for (const id of news.gone) trackers.delete(id);
      for (const tracker of news.trackers) trackers.set(tracker.id, tracker);
      source = news.source;
      byId("fleet").hidden = false;
      if (isFirst || news.gone.length || news.trackers.length) draw();
    },
    lose() {
      const lost = { link: "lost", level: "unknown", title: "Out of date", detail: "" };
      for (const [id, tracker] of trackers) trackers.set(id, { ...tracker, ...lost });
      draw();
    },
  };
}
