// Numbers and times as words. An unknown value is a dash, never a zero.

import { el } from "./dom.js";

export const known = (...values) => values.every((value) => value != null);

export function number(value, digits = 0) {
  if (value == null) return "–";
  const text = value.toFixed(digits);
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

export const degrees = (value, digits = 0) => (value == null ? "–" : `${number(value, digits)}°`);

export const sentence = (code) => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");

const POINTS = ["N", "NE", "E", "SE", "S", "SW", "W", "NW"];
export const compass = (azimuthDeg) => POINTS[((Math.round(azimuthDeg / 45) % 8) + 8) % 8];

const MOUNTS = new Map([
  ["polar", "Polar mount"],
  ["two_axis", "Two-axis mount"],
  ["single_axis", "Single-axis mount"],
  ["vertical_axis", "Vertical-axis mount"],
  ["tilt_roll", "Tilt and roll mount"],
  ["equatorial", "Equatorial mount"],
]);
export const mountName = (mount) => MOUNTS.get(mount) ?? mount ?? "";

export function ago(seconds) {
  if (seconds < 90) return `${seconds} s ago`;
  if (seconds < 5400) return `${Math.round(seconds / 60)} min ago`;
  if (seconds < 172800) return `${Math.round(seconds / 3600)} h ago`;
  return `${Math.round(seconds / 86400)} days ago`;
}

// A tracker's times are read from their text, so the browser's own zone never enters.
export const day = (iso, parts = { weekday: "short", day: "numeric", month: "short" }) =>
  new Date(`${iso.slice(0, 10)}T12:00Z`).toLocaleDateString("en-GB", { ...parts, timeZone: "UTC" });

export function stamp(iso) {
  if (!iso) return "Time unknown";
  return iso < "1980" ? "Clock not set" : `${day(iso)}, ${iso.slice(11, 16)}`;
}

export const addDays = (date, days) =>
  new Date(Date.parse(date) + days * 86400e3).toISOString().slice(0, 10);

/** One entry of a list of figures. */
export const fact = (name, value, unit, note) =>
  el(
    "div",
    {},
    el("dt", {}, name),
    el("dd", {}, value, value !== "–" && unit && el("small", {}, ` ${unit}`)),
    note && el("dd", { class: "note" }, note),
  );
