// One tracker's page.

import { createControls } from "./controls.js";
import { byId, el, mark, setChildren, setText } from "./dom.js";
import { showDays, showEnergy } from "./energy.js";
import { createEvents } from "./events.js";
import { ago, compass, degrees, fact, known, mountName, number, stamp } from "./format.js";
import { estimate, hasWatts, lightFact, watts } from "./output.js";
import { createScene } from "./scene.js";
import { createSky } from "./sky.js";
import { createTimeline } from "./timeline.js";

const LOST = { level: "unknown", title: "Out of date", detail: "This page has lost its link." };

function freshness({ link, age_s: ageS }) {
  if (link === "live") return "Live";
  return ageS == null || link === "lost" ? "Not live" : `Last heard ${ago(ageS)}`;
}

function showVerdict(tracker) {
  const [first, ...others] = tracker.findings;
  byId("hero").dataset.level = first.level;
  document.title = `${tracker.id}: ${first.title}`;
  setChildren(byId("mark"), mark(first.level));
  setText(byId("headline"), first.title);
  setText(byId("detail"), first.detail);
  setChildren(
    byId("findings"),
    ...others.map(({ level, title, detail }) =>
      el(
        "li",
        { "data-level": level },
        el("span", { class: "mark" }, mark(level)),
        el("span", {}, el("b", {}, title), level !== "ok" && ` ${detail}`),
      ),
    ),
  );
  const about = [mountName(tracker.info.mount), freshness(tracker)].filter(Boolean).join(" · ");
  setChildren(byId("about"), el("b", {}, el("bdi", {}, tracker.id)), el("span", {}, about));
}

function showFacts(record, info) {
  const { sun_altitude_deg: altitude, panel_tilt_deg: tilt, panel_azimuth_deg: facing } = record;
  const [expected, stowAt] = [record.expected_poa_w_m2, info.wind_stow_m_s];
  const isDown = known(altitude) && altitude < 0;
  const lean = known(tilt, facing) && (tilt < 1 ? "lying flat" : `facing ${compass(facing)}`);
  const sunNote = isDown ? "the sun is down" : known(altitude) && `sun ${degrees(altitude)} high`;
  const lightNotes = [estimate(record), known(expected) && `${number(expected)} expected`];
  const powerNotes = [
    known(record.expected_power_w) && `${watts(record.expected_power_w)} expected`,
    record.diagnosis === "curtailed" && "curtailed",
  ];
  const note = (notes) => notes.filter(Boolean).join(", ") || null;
  setChildren(
    byId("facts"),
    hasWatts(record) && fact("Power", watts(record.actual_power_w), "W", note(powerNotes)),
    lightFact(record, note(lightNotes)),
    fact("Panel tilt", degrees(tilt), "", lean),
    fact("Off the sun", degrees(isDown ? null : record.incidence_deg, 1), "", sunNote),
    fact("Wind", number(record.wind_m_s, 1), "m/s", known(stowAt) && `stows at ${stowAt}`),
  );
}

export function trackerPage(name) {
  const [scene, sky] = [createScene(), createSky(byId("sky"))];
  const [controls, events] = [createControls(name), createEvents(name)];
  let [latest, paths] = [null, {}];
  const timeline = createTimeline(name, (data) => {
    paths = data.sun_paths;
    showDays(data.days, data.today);
    sky.show(latest.record ?? {}, paths);
  });
  byId("scene").prepend(scene.element);
  byId("crumb").hidden = false;
  setText(byId("crumb"), name);

  return {
    show({ tracker, controls: access }, isFirst) {
      byId("missing").hidden = Boolean(tracker);
      byId("tracker").hidden = !tracker;
      if (!tracker) return;
      latest = tracker;
      const record = tracker.record ?? {};
      byId("tracker").dataset.link = tracker.link;
      showVerdict(tracker);
      showFacts(record, tracker.info);
      setText(byId("clock"), stamp(record.time));
      scene.show(record, tracker.info);
      showEnergy(record, tracker.summary);
      sky.show(record, paths);
      controls.show(tracker, access);
      timeline.show(tracker);
      events.show(tracker.event_count, isFirst);
    },
    lose() {
      if (!latest) return;
      const tracker = { ...latest, link: "lost", findings: [LOST] };
      byId("tracker").dataset.link = "lost";
      showVerdict(tracker);
    },
  };
}
