// The three charts over time, and the choice of which days they show.

import { createChart } from "./chart.js";
import { byId, setText } from "./dom.js";
import { addDays, day, degrees, known, number, sentence } from "./format.js";
import { address, getJson } from "./live.js";
import { estimate } from "./output.js";

const DAYS = { day: 1, week: 7, month: 30 };
// A late replay changes the past with no new state, so the charts are also reloaded when idle.
const IDLE_MS = 15000;
const BUSY_MS = { day: 900, week: 5000, month: 10000 };

function lightLines({ series, span }, record) {
  // A tracker whose only light sensor lies level is compared on the level.
  const plane = !series.actual_poa_w_m2 && series.actual_ghi_w_m2 ? "ghi" : "poa";
  setText(byId("light-title"), plane === "poa" ? "Light on the panel" : "Light on level ground");
  const label = ["Actual", estimate(record)].filter(Boolean).join(", ");
  const actual = { field: `actual_${plane}_w_m2`, label, colour: "actual" };
  const expected = {
    field: `expected_${plane}_w_m2`,
    label: "Expected under a clear sky",
    colour: "expected",
  };
  // Thirty days of lines are a thicket, so a month is drawn as shapes.
  if (span === "month")
    return [
      { ...expected, look: "shade" },
      { ...actual, look: "solid" },
    ];
  return [
    { ...actual, look: "filled" },
    { ...expected, look: "dashed" },
  ];
}

const positionLines = (axes) =>
  axes.flatMap((axis, index) => {
    const colour = index % 2 ? "second" : "first";
    return [
      { field: `${axis}_deg`, label: sentence(axis), colour },
      { field: `${axis}_setpoint_deg`, label: "Setpoint", colour, look: "band" },
    ];
  });

function showNotes({ axes, info, record }) {
  const where = axes.map((axis) => `${sentence(axis)} ${degrees(record?.[`${axis}_deg`], 1)}`);
  setText(byId("position-note"), where.join(" · ") || "No axis is reported");
  const [stow, release] = [info.wind_stow_m_s, info.wind_release_m_s];
  const rule = `Stows at ${stow} m/s${known(release) ? `, resumes below ${release}` : ""}`;
  setText(byId("wind-note"), known(stow) ? rule : "No stow threshold is reported");
}

export function createTimeline(name, onData) {
  const light = createChart(byId("light-chart"), "Irradiance", (v) => `${number(v)} W/m²`, "W/m²");
  const position = createChart(
    byId("position-chart"),
    "Axis angles",
    (v) => degrees(v, 1),
    "degrees",
  );
  const wind = createChart(byId("wind-chart"), "Wind", (v) => `${number(v, 1)} m/s`, "m/s");
  let [span, date, tracker, data] = ["day", null, null, null];
  let [asked, loading, loadedAt, loadedFor] = [0, false, -Infinity, null];

  function draw() {
    const days = span === "day" ? day(data.last) : `${day(data.first)} to ${day(data.last)}`;
    setText(byId("range"), data.last === data.today && span === "day" ? `Today, ${days}` : days);
    byId("later").disabled = data.last >= data.today;
    byId("export").href = address("export.csv", { tracker: name, span, date: data.last });
    const limit = tracker.info.wind_stow_m_s;
    light.show(data, lightLines(data, tracker.record), { least: 100, showsHeld: true });
    position.show(data, positionLines(tracker.axes), {});
    const gusts = { field: "wind_m_s", label: "Highest gust", colour: "wind", look: "filled" };
    wind.show(data, [gusts], { least: limit ?? 5, limit });
    onData(data);
  }

  async function load() {
    const mine = ++asked;
    [loading, loadedFor] = [true, JSON.stringify([tracker.record, tracker.info])];
    const fresh = await getJson("api/charts", { tracker: name, span, date }).catch(
      (error) => error,
    );
    if (mine !== asked) return;
    [loading, loadedAt] = [false, performance.now()];
    if (fresh instanceof Error) return setText(byId("range"), `Not loaded: ${fresh.message}`);
    data = fresh;
    draw();
  }

  function step(direction) {
    if (!data) return;
    const wanted = addDays(date ?? data.today, direction * DAYS[span]);
    date = wanted < data.today ? wanted : null;
    load();
  }

  byId("earlier").onclick = () => step(-1);
  byId("later").onclick = () => step(1);
  for (const button of byId("spans").children) {
    button.onclick = () => {
      span = button.value;
      for (const other of byId("spans").children)
        other.setAttribute("aria-pressed", other === button);
      load();
    };
  }
  return {
    show(news) {
      tracker = news;
      showNotes(tracker);
      const changed = JSON.stringify([tracker.record, tracker.info]) !== loadedFor;
      if (!loading && performance.now() - loadedAt > (changed ? BUSY_MS[span] : IDLE_MS)) load();
    },
  };
}
