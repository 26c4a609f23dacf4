// What the map has of the last earthquake that was run: its shaking, loss and closure.
import { addElement } from "../../report/templates/map.js";
import { byId } from "./page.js";
import { nameKey, project } from "./project.js";

export const NO_FIGURE_COLOUR = "#c9cfd6";

const { lang } = document.documentElement;
const layerChoice = byId("layers").elements.layer;
const viewChoice = byId("earthquake").elements.view;

function cardOf([title, ...rows]) {
  const card = addElement("div", null, undefined, "asset-card");
  addElement("b", card, title);
  for (const row of rows) addElement("div", card, row);
  return card;
}

export const earthquake = {
  outcome: null,
  // The lines and the data are still those that it was run on.
  isCurrent: false,

  get isChosen() {
    return layerChoice.value === "earthquake";
  },

  get isShown() {
    return this.isChosen && this.isCurrent && Boolean(this.outcome);
  },

  get showsPicture() {
    return this.isShown && Boolean(this.outcome.picture);
  },

  get worded() {
    return this.outcome.by_language[lang];
  },

  get legend() {
    return this.worded.legends[viewChoice.value];
  },

  // Returns a line's runs of one colour. A line that was left out has none.
  runsOf(line) {
    if (!this.isShown) return [];
    const isOfLine = ([name]) => nameKey(name) === nameKey(line.properties.name);
    const [, parts = []] = this.outcome.lines.find(isOfLine) ?? [];
    const { colours } = this.legend;
    return parts.flatMap(({ runs, texts }) =>
      runs[viewChoice.value].map(([index, coordinates]) => ({
        colour: colours[index] ?? NO_FIGURE_COLOUR,
        coordinates,
        card: () => cardOf(texts[lang]),
      })),
    );
  },

  get hasGaps() {
    const isGrey = (line) => {
      const runs = this.runsOf(line);
      return !runs.length || runs.some(({ colour }) => colour === NO_FIGURE_COLOUR);
    };
    return project.shown.some(isGrey);
  },
};
