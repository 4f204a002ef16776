// Today's energy, the last seven days, and what tracking gained.

import { byId, el, meter, setChildren, setText } from "./dom.js";
import { addDays, day, known, number } from "./format.js";
import { kwh, today as energyToday } from "./output.js";

function gain(summary) {
  const { gain_ratio: ratio, actual_kwh: made, gained_kwh: gained } = summary ?? {};
  if (!known(ratio) && !known(made)) return "";
  const when = summary.date ? `On ${day(summary.date)}` : "On the last full day";
  const than = (change, size) => `${size} ${change < 0 ? "less" : "more"} than a fixed panel`;
  let what = known(ratio) && than(ratio - 1, `${number(Math.abs(ratio - 1) * 100)}%`);
  if (known(made, gained)) what = than(gained, `${kwh(Math.abs(gained))} kWh`);
  if (known(made)) what = [`${kwh(made)} kWh`, what].filter(Boolean).join(", ");
  const lost = summary.lost_stow_kwh_m2;
  const cost = lost >= 0.01 ? ` Stowing cost ${number(lost, 2)} kWh/m².` : "";
  return `${when} it gathered ${what}.${cost}`;
}

export function showEnergy(record, summary) {
  const { actual, expected, share, unit, show } = energyToday(record);
  const clear = `${show(expected)} ${unit}`;
  let note = known(actual) ? "What a clear sky would give is not known yet" : "Not reported";
  if (known(expected)) note = `A clear sky would have given ${clear} so far`;
  if (known(share)) note = `${number(share * 100)}% of the ${clear} that a clear sky would give`;
  setChildren(
    byId("energy"),
    el("p", { class: "big" }, show(actual), known(actual) && el("small", {}, ` ${unit}`)),
    meter(share ?? 0),
    el("p", { class: "muted small" }, note),
  );
  byId("days-unit").hidden = unit !== "kWh";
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
