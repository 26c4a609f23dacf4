// The lines, their history, and the saving of every change.
import { byId, tell, tellFailure, words } from "./page.js";
import { ask, RETRY_MS, windowId } from "./server.js";
import { addElement } from "../../report/templates/map.js";

const MOST_UNDOS = 100;

const newId = () => crypto.randomUUID().slice(0, 8);
export const nameKey = (name) => name.normalize("NFKC").replace(/\s+/g, " ").trim();
export const searchKey = (text) => nameKey(text).toLowerCase().replaceAll(" ", "");
const isLine = (feature) => feature.geometry.type === "LineString";

// A station comes as a feature, or as its name, longitude and latitude.
export function asStation(place) {
  if (!Array.isArray(place)) return place;
  const [name, ...coordinates] = place;
  return { type: "Feature", properties: { name }, geometry: { type: "Point", coordinates } };
}

// The server and a GIS know a station's line by this attribute, since both drop the member `of`.
function withOwner(station, name) {
  return { ...station, properties: { ...station.properties, station_of: name } };
}

export const project = {
  lines: [],
  selectedId: null,
  past: [],
  future: [],
  listeners: [],
  // These are the file's other members, and its points that belong to no line.
  head: {},
  loose: [],
  // This says which lines are hidden, and which are left out of the comparison. Neither is a step
  // to undo.
  view: { hidden: [], unticked: [] },

  get selected() {
    return this.lines.find((line) => line.id === this.selectedId);
  },

  open({ features, ...head }, revision, kept) {
    const ids = new Set();
    const points = features.filter((feature) => !isLine(feature));
    this.lines = features.filter(isLine).map(({ geometry, properties, ...rest }) => {
      const id = rest.id === undefined || ids.has(rest.id) ? newId() : rest.id;
      ids.add(id);
      const stations = points.filter((point) => point.of === id);
      return {
        ...rest,
        id,
        properties: { km_ranges: [], ...properties },
        coordinates: geometry.coordinates,
        stations,
      };
    });
    this.head = head;
    this.loose = points.filter((point) => !ids.has(point.of));
    saver.revision = revision;
    this.selectedId = this.lines[0]?.id;
    // The file may have changed while the page was away, and then the history is not its own.
    if (kept?.revision === revision) Object.assign(this, kept.work);
    saver.saved = this.lines;
    this.refresh();
  },

  // Waits until the lines are saved, and gives what `open` needs to go on in a new page.
  async toKeep() {
    await saver.done;
    if (saver.saved !== this.lines) return null;
    const { lines, selectedId, past, future } = this;
    return { revision: saver.revision, work: { lines, selectedId, past, future } };
  },

  asGeoJson(lines = this.lines, loose = this.loose) {
    const features = lines.flatMap(({ coordinates, stations, ...rest }) => [
      { type: "Feature", ...rest, geometry: { type: "LineString", coordinates } },
      ...stations.map((station) => withOwner({ ...station, of: rest.id }, rest.properties.name)),
    ]);
    const ownerless = loose.map((point) => withOwner(point, ""));
    return { ...this.head, features: [...features, ...ownerless] };
  },

  select(id) {
    this.selectedId = this.lines.some((line) => line.id === id) ? id : this.lines.at(-1)?.id;
    for (const listener of this.listeners) listener();
  },

  refresh() {
    this.select(this.selectedId);
  },

  mark(kind, line, isMarked) {
    const marked = new Set(this.view[kind]);
    if (isMarked) marked.add(line.id);
    else marked.delete(line.id);
    this.view[kind] = this.lines.map(({ id }) => id).filter((id) => marked.has(id));
    ask("PUT", "/api/view", { [kind]: this.view[kind] }).catch(tellFailure);
    this.refresh();
  },

  get shown() {
    return this.lines.filter(({ id }) => !this.view.hidden.includes(id));
  },

  change(lines, id = this.selectedId) {
    this.past = [...this.past.slice(1 - MOST_UNDOS), [this.lines, this.selectedId]];
    this.future = [];
    this.show(lines, id);
  },

  // Undo steps from the past onto the future, and redo the other way.
  step(from, onto) {
    if (!from.length) return;
    onto.push([this.lines, this.selectedId]);
    this.show(...from.pop());
  },

  show(lines, id) {
    this.lines = lines;
    tell("");
    saver.save();
    this.select(id);
  },

  replace(line) {
    const lines = this.lines.map((other) => (other.id === line.id ? line : other));
    this.change(lines, line.id);
  },

  add(newLines) {
    const lines = [...this.lines];
    for (const line of newLines) {
      const { properties, coordinates, stations: places = [], first_course, railway, assets } = line;
      const stations = places.map(asStation);
      const numbered = (number) =>
        number > 1 ? `${properties.name} (${number})` : properties.name;
      const name = this.freeName(numbered, lines);
      lines.push({
        id: line.idFromJob ?? newId(),
        properties: { km_ranges: [], ...properties, name },
        coordinates,
        stations,
        first_course,
        railway,
        assets,
      });
    }
    this.change(lines, lines[this.lines.length].id);
  },

  freeName(nameOf, lines = this.lines) {
    const taken = new Set(lines.map((line) => nameKey(line.properties.name)));
    let number = 1;
    while (taken.has(nameKey(nameOf(number)))) number++;
    return nameOf(number);
  },
};

// The saver sends one request at a time, each with the newest lines, so that an old state cannot
// land after a new one.
const saver = {
  save() {
    if (!this.isBusy) this.done = this.send();
  },

  async send() {
    this.isBusy = true;
    try {
      while (this.saved !== project.lines) {
        const lines = project.lines;
        if (!this.hasFailed) this.showState("saving");
        const query = { revision: this.revision, window: windowId };
        const answer = await ask("PUT", "/api/project", project.asGeoJson(), query);
        this.revision = answer.revision;
        this.saved = lines;
      }
      if (this.hasFailed) tell("");
      this.hasFailed = false;
      this.showState("saved");
    } catch (error) {
      this.hasFailed = true;
      if (error.isUnanswered) setTimeout(() => this.save(), RETRY_MS);
      this.showState("notSaved");
      const link = addElement("a", tell(`${error.message} `), words.keepCopy);
      link.download = "lines.geojson";
      link.href = URL.createObjectURL(new Blob([JSON.stringify(project.asGeoJson())]));
    } finally {
      this.isBusy = false;
    }
  },

  showState(state) {
    byId("saving").textContent = words[state];
    byId("saving").dataset.state = state;
  },
};

addEventListener("beforeunload", (event) => {
  if (saver.saved && saver.saved !== project.lines) event.preventDefault();
});
