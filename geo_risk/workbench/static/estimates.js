// Each line's risk. An answer is filed under the very line that was sent, so a slow one cannot
// pass for a newer one.
import { alternatives } from "./alternatives.js";
import { project } from "./project.js";
import { ask, pause, RETRY_MS } from "./server.js";

const QUANTILE_STEPS = 200;
// The scale is judged by the 2nd and 98th percentiles, and holds while they move by less than this
// share of their distance.
const LOW_STEP = 4;
const HIGH_STEP = 196;
const SCALE_SLACK = 0.25;

function slimSegment({ geometry, properties }) {
  const { route, start_km, end_km, ael_per_km, amplification, mix_assumed } = properties;
  const levels = { ground_m: properties.ground_m, rail_m: properties.rail_m };
  const isOneLine = geometry.type === "LineString";
  return {
    properties: { route, start_km, end_km, ael_per_km, amplification, mix_assumed, ...levels },
    geometry: { coordinates: isOneLine ? geometry.coordinates : geometry.coordinates[0] },
  };
}

const numberByLine = new WeakMap();
let lineCount = 0;

// Lines are never changed in place, so these numbers change whenever one of the lines does.
function versionsOf(lines) {
  for (const line of lines) {
    if (!numberByLine.has(line)) numberByLine.set(line, ++lineCount);
  }
  return lines.map((line) => numberByLine.get(line));
}

export const estimates = {
  byLine: new WeakMap(),
  lastById: new Map(),
  view: null,
  span: null,
  asked: null,
  count: 0,

  // While a line's own estimate is on its way, the one before stands in, and is marked.
  of(line) {
    const estimate = this.byLine.get(line);
    if (estimate) this.lastById.set(line.id, estimate);
    const isCurrent = estimate?.error || estimate?.like === this.circumstancesOf(line);
    return isCurrent ? estimate : { ...this.lastById.get(line.id), isPending: true };
  },

  // Returns the other ticked lines from whose registers a line fills the blanks in its own.
  lendersTo(line) {
    const tiesOf = ({ id, assets }) => (assets && this.lastById.get(id)?.ties) || {};
    const { needs = [] } = tiesOf(line);
    const lends = (other) => needs.some((need) => tiesOf(other).gives?.includes(need));
    const isTicked = ({ id }) => !project.view.unticked.includes(id);
    return project.lines.filter((other) => other.id !== line.id && isTicked(other) && lends(other));
  },

  // Returns a text for all that a line's figures take from other lines.
  circumstancesOf(line) {
    return JSON.stringify([alternatives.sharedWith(line), versionsOf(this.lendersTo(line))]);
  },

  // These are the lines that have figures, each with its estimate.
  get entries() {
    const entries = project.lines.map((line) => ({ line, estimate: this.of(line) }));
    return entries.filter(({ estimate }) => estimate.route);
  },

  // Call this after the data or the options have changed.
  forget() {
    this.asked?.control.abort();
    this.asked = null;
    this.byLine = new WeakMap();
    project.refresh();
  },

  // Asks for the next thing that is missing, unless the answer to something useful is on its way.
  async refresh() {
    if (this.asked?.lines.every((line) => project.lines.includes(line))) return;
    this.asked?.control.abort();
    this.asked = null;
    const task = this.nextTask();
    if (!task) return;
    const asked = { ...task, control: new AbortController() };
    this.asked = asked;
    try {
      await task.run(asked.control.signal);
    } catch {
      // No answer is no verdict on the line, so it is asked again.
      if (!asked.control.signal.aborted) await pause(RETRY_MS);
    }
    if (this.asked !== asked) return;
    this.asked = null;
    project.refresh();
  },

  // A task is of no more use once one of its `lines` has been changed.
  nextTask() {
    const candidates = [project.selected, ...project.lines].filter(Boolean);
    const line = candidates.find((candidate) => this.of(candidate).isPending);
    if (line) return { lines: [line], run: (signal) => this.request(line, signal) };
    const { entries } = this;
    if (!alternatives.areKnownFor(entries)) {
      return { lines: [], run: (signal) => alternatives.findAmong(entries, signal) };
    }
    const group = alternatives.groupsOf(entries).find((some) => alternatives.lacksLikeTerms(some));
    if (!group) return null;
    const lines = group.map((entry) => entry.line);
    return { lines, run: (signal) => alternatives.findLikeTerms(group, entries, signal) };
  },

  async request(line, signal) {
    const shared = alternatives.sharedWith(line);
    const like = this.circumstancesOf(line);
    const lenders = project.asGeoJson(this.lendersTo(line), []).features;
    const body = { ...project.asGeoJson([line], []), other_registers: lenders };
    let answer;
    try {
      answer = await ask("POST", "/api/estimate", body, { profiles: 1, ...shared }, signal);
    } catch (error) {
      if (error.isUnanswered || signal.aborted) throw error;
      this.byLine.set(line, { error: error.message });
      return;
    }
    this.byLine.set(line, {
      ...answer,
      like,
      serial: ++this.count,
      segments: answer.segments.features.map(slimSegment),
      route: answer.routes[0],
      outline: answer.outlines[0],
      profile: Object.values(answer.profiles)[0],
    });
    // The line may have gained or lost an alternative, so it is not drawn before that is known.
    await Promise.all([alternatives.findAmong(this.entries, signal), this.fitLegend()]);
  },

  // All lines share one scale. It holds still under small edits, so that a change of colour is a
  // change of risk.
  async fitLegend() {
    const segments = project.lines.flatMap((line) => this.of(line).segments || []);
    if (!segments.length) return;
    const sorted = Float64Array.from(segments, (segment) => segment.properties.ael_per_km).sort();
    const quantile = (_, step) => sorted[Math.round((step * (sorted.length - 1)) / QUANTILE_STEPS)];
    const values = Array.from({ length: QUANTILE_STEPS + 1 }, quantile);
    const span = [values[LOW_STEP], values[HIGH_STEP]];
    const slack = SCALE_SLACK * (span[1] - span[0]);
    if (this.span?.every((end, side) => Math.abs(end - span[side]) <= slack)) return;
    this.span = span;
    const view = await ask("POST", "/api/legend", { values });
    if (this.span === span) this.view = view;
  },
};
