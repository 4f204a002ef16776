// The buttons. Whatever can start a motor, or stop the wind from stowing it, asks first.

import { byId, el, setText } from "./dom.js";
import { known, sentence } from "./format.js";
import { address } from "./live.js";

const MOVES = "It may move at once, so make sure that nobody is near it.";
const MAIN = [
  { label: "Track", action: "track", ask: `It will follow the sun. ${MOVES}` },
  {
    label: "Stow",
    action: "stow",
    ask: `It will go to its safe position and stay there. ${MOVES}`,
  },
  {
    label: "Move",
    action: "move",
    ask: `It will hold these angles until its manual timeout. ${MOVES}`,
  },
  { label: "Stop", action: "stop" },
];
const OTHERS = [
  { label: "Stow for hail", action: "stow", kind: "hail", ask: `It will tilt steeply. ${MOVES}` },
  {
    label: "Stow for snow",
    action: "stow",
    kind: "snow",
    ask: `It will tilt to shed snow. ${MOVES}`,
  },
  {
    label: "Clean",
    action: "stow",
    kind: "clean",
    ask: `It will go to its cleaning position. ${MOVES}`,
  },
  {
    label: "Home",
    action: "home",
    ask: `It will run to its limit switches to find its position. ${MOVES}`,
  },
  {
    label: "Reset",
    action: "reset",
    ask: `This clears faults and a released emergency stop. ${MOVES}`,
  },
  {
    label: "Lock",
    action: "lock",
    ask: "Nothing will move until it is unlocked, even in a storm. This does not replace switching off the power.",
  },
  { label: "Unlock", action: "unlock", ask: `This ends the maintenance lock. ${MOVES}` },
];
const RESULT_MS = 30000;

function whyNot(tracker, access) {
  if (access === "off")
    return "Controls are off: others can reach this page, and it has no password.";
  if (tracker.info.commands === false)
    return "Controls are off: this tracker needs mqtt.commands = true.";
  return ["offline", "no_broker"].includes(tracker.link)
    ? "Controls are off while it is out of reach."
    : "";
}

function angleField(axis, { info, record }) {
  const { min_deg: min, max_deg: max } = info.axes[axis] ?? {};
  const now = record?.[`${axis}_deg`];
  const value = known(now)
    ? Math.min(Math.max(Math.round(now), min ?? -Infinity), max ?? Infinity)
    : null;
  const label = `${sentence(axis)}, ${known(min, max) ? `${min}° to ${max}°` : "in degrees"}`;
  const input = { name: `${axis}_deg`, type: "number", step: "any", required: "", min, max, value };
  return el("label", {}, label, el("input", input));
}

const passwordField = () =>
  el(
    "label",
    {},
    "Password",
    el("input", {
      name: "password",
      type: "password",
      required: "",
      autocomplete: "current-password",
    }),
  );

/** Resolves to the form's fields, or to null if the owner backs out. */
function confirmed(control, name, fields) {
  const dialog = byId("confirm");
  setText(byId("confirm-title"), `${control.label}: ${name}`);
  setText(byId("confirm-text"), control.ask ?? "It will stay where it is. Wind can still stow it.");
  setText(byId("confirm-send"), control.label);
  byId("confirm-fields").replaceChildren(...fields);
  byId("confirm-cancel").onclick = () => dialog.close();
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      if (dialog.open) return; // The late echo of an earlier question.
      const values = Object.fromEntries(new FormData(dialog.querySelector("form")));
      resolve(dialog.returnValue === "send" ? values : null);
    };
  });
}

async function send(name, command, password) {
  const headers = { "Content-Type": "application/json" };
  if (password) {
    headers.Authorization = `Basic ${btoa(String.fromCharCode(...new TextEncoder().encode(`:${password}`)))}`;
  }
  try {
    const request = {
      method: "POST",
      headers,
      body: JSON.stringify(command),
      signal: AbortSignal.timeout(20000),
    };
    const response = await fetch(address("api/command", { tracker: name }), request);
    return { ...(await response.json()), status: response.status };
  } catch {
    return {
      ok: false,
      message: "The dashboard did not answer, so the command may or may not have been sent.",
    };
  }
}

export function createControls(name) {
  // The password lives in this page's memory alone, and goes when the page does.
  let [tracker, access, password, presses, timer] = [null, "off", null, 0, 0];

  function tell(level, text) {
    byId("result").dataset.level = level;
    byId("result").textContent = text;
    clearTimeout(timer);
    if (level === "ok") timer = setTimeout(() => tell("unknown", ""), RESULT_MS);
  }

  async function press(control) {
    const fields =
      control.action === "move" ? tracker.axes.map((axis) => angleField(axis, tracker)) : [];
    if (access === "password" && !password) fields.push(passwordField());
    const values = control.ask || fields.length ? await confirmed(control, name, fields) : {};
    if (!values) return;
    const { password: typed, ...angles } = values;
    password = typed ?? password;
    const command = { action: control.action, kind: control.kind };
    for (const [key, text] of Object.entries(angles)) command[key] = Number(text);
    const mine = ++presses;
    tell("unknown", `${control.label}: waiting for the tracker…`);
    const result = await send(name, command, password);
    if (result.status === 401 || result.status === 429) password = null;
    if (mine === presses) tell(result.ok ? "ok" : "problem", `${control.label}: ${result.message}`);
  }

  const buttons = [...MAIN, ...OTHERS].map((control) => {
    const button = el("button", { class: control.action }, control.label);
    button.onclick = () => press(control);
    return button;
  });
  const more = el(
    "button",
    { class: "quiet", "aria-expanded": false, "aria-controls": "more-buttons" },
    "More",
  );
  more.onclick = () => {
    byId("more-buttons").hidden = !byId("more-buttons").hidden;
    more.setAttribute("aria-expanded", !byId("more-buttons").hidden);
  };
  byId("buttons").append(...buttons.slice(0, MAIN.length), more);
  byId("more-buttons").append(...buttons.slice(MAIN.length));

  return {
    show(...news) {
      [tracker, access] = news;
      const reason = whyNot(tracker, access);
      for (const button of buttons) button.disabled = Boolean(reason);
      byId("controls-note").hidden = !reason;
      setText(byId("controls-note"), reason);
    },
  };
}
