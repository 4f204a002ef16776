// Picks the page, and says when what it shows cannot be trusted.

import { byId, setText } from "./dom.js";
import { fleetPage } from "./fleet.js";
import { listen } from "./live.js";
import { trackerPage } from "./tracker.js";

const name = new URLSearchParams(location.search).get("tracker");
const page = name === null ? fleetPage() : trackerPage(name);

function showConnection(level, label, trouble) {
  byId("connection").dataset.level = level;
  setText(byId("connection"), label);
  byId("banner").hidden = !trouble;
  setText(byId("banner"), trouble ?? "");
}

function troubleIn(news) {
  if (news.broker_problem) {
    return `No link to the MQTT broker (${news.source}): ${news.broker_problem}. Retrying.`;
  }
  if (news.history_problem) return `History is not being stored: ${news.history_problem}.`;
  return news.full ? "There are too many trackers for one dashboard. Some are left out." : null;
}

listen(
  { tracker: name },
  (news, isFirst) => {
    const [level, label] = news.broker_problem ? ["problem", "No broker"] : ["ok", "Connected"];
    showConnection(level, label, troubleIn(news));
    page.show(news, isFirst);
  },
  () => {
    const trouble = "The dashboard does not answer, so this page is out of date. Retrying.";
    showConnection("problem", "Disconnected", document.hidden ? null : trouble);
    page.lose();
  },
);
