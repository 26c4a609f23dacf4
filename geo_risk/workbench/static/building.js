// What of the chosen line is new, and how new track is built.
import { dataChanged } from "./data.js";
import { estimates } from "./estimates.js";
import { withBuilding } from "./geometry.js";
import { offerToMoveOn } from "./moving_on.js";
import { isAllNew, keptAllNew, newTrackOf, wayOf } from "./new_track.js";
import { builds, byId, filled, showOrHide, words } from "./page.js";
import { nameKey, project } from "./project.js";
import { ask } from "./server.js";

const MOST_STRETCHES_TOLD = 3;
const MOSTLY = 0.5;

const lineForm = byId("line").elements;
const standards = byId("standards");

// The project's options outrank the control. This says why, if they do.
function whyOff(line) {
  if (builds.areAllExisting) return words.allExisting;
  const name = nameKey(line.properties.name);
  return builds.names.some((other) => nameKey(other) === name) ? words.buildIsGiven : "";
}

function stretchText({ start_km, end_km, reason }) {
  const values = { start: start_km.toFixed(1), end: end_km.toFixed(1) };
  return filled(words.newStretch, { ...values, name: words.reasons[reason] });
}

function newTrackText(route) {
  const stretches = newTrackOf(route);
  if (!stretches.length) return words.nothingNew;
  if (isAllNew(route)) return filled(words.allNew, { name: words.reasons[stretches[0].reason] });
  const texts = stretches.slice(0, MOST_STRETCHES_TOLD).map(stretchText);
  if (stretches.length > texts.length) texts.push("…");
  const name = texts.join(words.comma);
  return filled(words.partlyNew, { number: route.new_km.toFixed(1), name });
}

export function drawBuilding() {
  const line = project.selected;
  if (!line) return;
  const { route, isPending } = estimates.of(line);
  const { build = "", drawn, rail_levels: levels } = line.properties;
  const reason = whyOff(line);
  const stated = reason ? "" : build;
  const isKnown = route && !stated;
  const name = isKnown && words.names[wayOf(route) ?? "existing"];
  lineForm.build.options[0].text = isKnown ? filled(words.automaticAs, { name }) : words.automatic;
  lineForm.build.value = stated;
  lineForm.build.disabled = Boolean(reason);

  // Track on the map stays as it is, whatever the mark says.
  const isOnTheMap = route?.mapped_km > MOSTLY * route?.length_km;
  lineForm.drawn.checked = Boolean(drawn || levels);
  lineForm.drawn.disabled = Boolean(reason || levels || build === "existing");
  lineForm.drawn.parentElement.hidden = isOnTheMap && !drawn;

  const told = byId("new-track");
  told.firstElementChild.textContent = reason || (route ? newTrackText(route) : "");
  told.classList.toggle("pending", Boolean(isPending));
  byId("why-off").hidden = !builds.areAllExisting;
}

async function setStandards(event) {
  event.preventDefault();
  const costFields = [...standards.querySelectorAll("[data-structure]")];
  const costs = costFields
    .filter((field) => field.value)
    .map((field) => [field.dataset.structure, field.valueAsNumber]);
  const gradient = standards.elements.max_gradient;
  const options = {
    max_gradient: gradient.value ? gradient.valueAsNumber : null,
    unit_costs: costs.length ? Object.fromEntries(costs) : null,
  };
  const refusal = standards.querySelector(".bad");
  try {
    await ask("PUT", "/api/options", options);
  } catch (error) {
    showOrHide(refusal, error.message);
    refusal.scrollIntoView({ block: "nearest" });
    return;
  }
  showOrHide(refusal, "");
  dataChanged();
}

lineForm.build.onchange = ({ target }) => {
  const line = project.selected;
  const { route } = estimates.of(line);
  const changed = withBuilding(line, { build: target.value });
  project.replace(target.value ? keptAllNew(changed, route) : changed);
};
lineForm.drawn.onchange = ({ target }) => {
  project.replace(withBuilding(project.selected, { drawn: target.checked || "" }));
};
byId("why-off").onclick = offerToMoveOn;
standards.onsubmit = setStandards;
