// Today's energy, the last seven days, and what tracking gained.

import { byId, el, meter, setChildren, setText } from "./dom.js";
import { addDays, day, known, number } from "./format.js";

function gain(summary) {
  if (!known(summary?.gain_ratio)) return "";
  const percent = (summary.gain_ratio - 1) * 100;
  const when = summary.date ? `On ${day(summary.date)}` : "On the last full day";
  const how = `${number(Math.abs(percent))}% ${percent < 0 ? "less" : "more"}`;
  const lost = summary.lost_stow_kwh_m2;
  const cost = lost >= 0.01 ? ` Stowing cost ${number(lost, 2)} kWh/m².` : "";
  return `${when} it gathered ${how} than a fixed panel.${cost}`;
}

export function showEnergy(record, summary) {
  const { actual_today_kwh_m2: actual, expected_today_kwh_m2: expected } = record;
  const share = known(actual) && expected >= 0.01 ? actual / expected : null;
  const clear = `${number(expected, 2)} kWh/m²`;
  let note = known(expected) ? `A clear sky would have given ${clear} so far` : "Not reported";
  if (known(share)) note = `${number(share * 100)}% of the ${clear} that a clear sky would give`;
  setChildren(
    byId("energy"),
    el("p", { class: "big" }, number(actual, 2), known(actual) && el("small", {}, " kWh/m²")),
    meter(share ?? 0),
    el("p", { class: "muted small" }, note),
  );
  setText(byId("summary"), gain(summary));
}

export function showDays(days, today) {
  const most = Math.max(0.01, ...days.flatMap((d) => [d.expected_kwh_m2, d.actual_kwh_m2]));
  const bar = (kind, value) => {
    const element = el("span", { class: kind });
    element.style.height = `${(Math.max(value, 0) / most) * 100}%`;
    return known(value) && element;
  };
  const columns = [-6, -5, -4, -3, -2, -1, 0].map((back) => {
    const date = addDays(today, back);
    const { expected_kwh_m2: expected, actual_kwh_m2: actual } =
      days.find((d) => d.date === date) ?? {};
    return el(
      "li",
      { title: `${day(date)}: ${number(actual, 2)} of ${number(expected, 2)} kWh/m²` },
      el("span", {}, back ? day(date, { weekday: "short" }) : "Today"),
      el("div", {}, bar("expected", expected), bar("actual", actual)),
      el("b", {}, number(actual, 1)),
    );
  });
  setChildren(byId("days"), ...columns);
}
