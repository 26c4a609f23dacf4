// Edits of a line. Each gives a new line, and leaves the old one for undo.
import { courseOf, levelsLeft, rangesOff, toMillimetre, withJoints } from "./course.js";
import { clamped, followingGround, interpolated } from "./ground.js";

export { clamped, interpolated, toMillimetre };

/**
 * @typedef {object} Range
 * @property {number} start_km
 * @property {number} end_km
 * @property {string} [structure]
 * @property {string} [line_class]
 * @property {string} [design]
 * @property {string} [electrified]
 * @property {string} [railway_kind]
 */
/**
 * @typedef {object} Properties
 * @property {Range[]} km_ranges
 * @property {string} [name]
 * @property {string} [line_class]
 * @property {boolean} [drawn]
 * @property {number[][]} [moved_km]
 * @property {number[][]} [rail_levels]
 */
/**
 * @typedef {object} Line
 * @property {number[][]} coordinates
 * @property {Properties} properties
 * @property {import("./course.js").Course} [first_course] Where it ran before it was edited.
 * @property {object[]} [stations]
 * @property {object[]} [assets] The features of its register, which no edit moves.
 * @property {{ as_read: object }} [railway] The line of the national network that it was read from.
 */

export const TRAITS = ["line_class", "design", "electrified", "railway_kind"];
const SHORTEST_REMNANT_KM = 0.005;
const WORTH_TELLING_KM = 0.02;
const EQUATOR_RADIUS_KM = 6378.137;
const ECCENTRICITY_SQUARED = 0.0066943800229;
const MEAN_DIAMETER_KM = 2 * 6371;

export const rounded = (point) => point.map((degrees) => Number(degrees.toFixed(7)));
const radians = (degrees) => (degrees * Math.PI) / 180;

function cartesianKm([lon, lat]) {
  const east = radians(lon);
  const north = radians(lat);
  const radius = EQUATOR_RADIUS_KM / Math.sqrt(1 - ECCENTRICITY_SQUARED * Math.sin(north) ** 2);
  const fromAxis = radius * Math.cos(north);
  const aboveEquator = radius * (1 - ECCENTRICITY_SQUARED) * Math.sin(north);
  return [fromAxis * Math.cos(east), fromAxis * Math.sin(east), aboveEquator];
}

// This measures on GRS80, as the server does, so that a range ends where the line does.
export function kmBetween(from, to) {
  const start = cartesianKm(from);
  const end = cartesianKm(to);
  const chordKm = Math.hypot(...start.map((value, axis) => value - end[axis]));
  return MEAN_DIAMETER_KM * Math.asin(Math.min(chordKm / MEAN_DIAMETER_KM, 1));
}

/** @type {(coordinates: number[][]) => number[]} */
export function chainageOf(coordinates) {
  let km = 0;
  return coordinates.map((point, index) => {
    if (index > 0) km += kmBetween(coordinates[index - 1], point);
    return km;
  });
}

/** @type {(line: Line) => number} */
export const lengthKmOf = (line) => chainageOf(line.coordinates).at(-1);

// An empty value removes its property.
/** @type {(line: Line, changes: object) => Line} */
export function withProperties(line, changes) {
  const entries = Object.entries({ ...line.properties, ...changes });
  const kept = entries.filter(([, value]) => value !== "");
  return { ...line, properties: { km_ranges: [], ...Object.fromEntries(kept) } };
}

const lossesByLine = new WeakMap();

// Returns the old ranges that the edit which made this line cut short, each with the km left.
/** @type {(line: Line) => { range: Range, leftKm: number }[]} */
export const cutsIn = (line) => lossesByLine.get(line)?.cuts ?? [];

// Records the old ranges of which noticeably less is left on this line.
/** @type {(line: Line, remnants: { range: Range, leftKm: number }[]) => void} */
export function noteCuts(line, remnants) {
  const isCut = ({ range, leftKm }) =>
    !leftKm || range.end_km - range.start_km - leftKm > WORTH_TELLING_KM;
  lossesByLine.set(line, { cuts: remnants.filter(isCut), lostKm: 0 });
}

// Returns the km of rail levels that this edit has dropped, if that is worth telling.
/** @type {(line: Line) => number} */
export function levelsLostIn(line) {
  const lostKm = lossesByLine.get(line)?.lostKm;
  return lostKm > WORTH_TELLING_KM ? lostKm : 0;
}

export const asPiece = ({ coordinates }) => ({ coordinates, km: chainageOf(coordinates) });
// A GIS may have left something else under the name of a list, which the server passes over too.
const pairsIn = (value) => (Array.isArray(value) && value.every(Array.isArray) ? value : []);
const unlessEmpty = (list) => (list.length ? list : "");

// A GIS drops the first course. What had not moved by then takes its place.
/** @type {(line: Line) => import("./course.js").Course} */
function firstCourseOf(line) {
  return line.first_course ?? courseOf(asPiece(line), pairsIn(line.properties.moved_km));
}

// Changes a line's `build` or `drawn`. A drawn line is all new, and so has no moved stretches.
/** @type {(line: Line, changes: object) => Line} */
export function withBuilding(line, changes) {
  const changed = withProperties(line, changes);
  if (!line.first_course && !line.properties.moved_km) return changed;
  const first_course = firstCourseOf(line);
  const movedKm = changed.properties.drawn ? [] : rangesOff(asPiece(line), first_course);
  return { ...withProperties(changed, { moved_km: unlessEmpty(movedKm) }), first_course };
}

// Gives a line new points. Its ranges and its rail levels stay on their ground, and what has left
// its first course is noted. The first `keptHead` points and the last `keptTail` are the old ones.
/**
 * @param {Line} line
 * @param {number[][]} coordinates
 * @param {number} keptHead
 * @param {number} keptTail
 * @returns {Line}
 */
function reshaped(line, coordinates, keptHead, keptTail, dragKm = Infinity) {
  const oldRanges = line.properties.km_ranges.toSorted((a, b) => a.start_km - b.start_km);
  const oldLevels = pairsIn(line.properties.rail_levels);
  const piece = asPiece({ coordinates });
  const lengthKm = piece.km.at(-1);
  const hasPlaced = oldRanges.length || oldLevels.length;
  const newKmOf = hasPlaced && kmAfterEdit(line, coordinates, keptHead, keptTail, dragKm);
  const { ranges, cuts } = movedRanges(oldRanges, newKmOf, lengthKm);
  let edited = { ...withProperties(line, { km_ranges: ranges }), coordinates };
  let lostKm = 0;
  if (oldLevels.length) {
    const first_course = firstCourseOf(line);
    const oldKm = chainageOf(line.coordinates);
    const jointsKm = [oldKm[keptHead - 1], oldKm[oldKm.length - keptTail]].filter(Boolean);
    const shifted = withJoints(oldLevels, jointsKm).map(([km, level]) => [newKmOf(km, 1), level]);
    const left = levelsLeft(shifted, rangesOff(piece, first_course), lengthKm);
    lostKm = left.lostKm;
    // Its levels show that the line is a plan, which it still is without them.
    const changes = { rail_levels: unlessEmpty(left.levels), drawn: true, moved_km: "" };
    edited = { ...withProperties(edited, changes), first_course };
  } else if (!line.properties.drawn) {
    const first_course = firstCourseOf(line);
    const moved_km = unlessEmpty(rangesOff(piece, first_course));
    edited = { ...withProperties(edited, { moved_km }), first_course };
  }
  lossesByLine.set(edited, { cuts, lostKm });
  return edited;
}

// Returns the function that gives the new km of the ground at an old km.
function kmAfterEdit(line, coordinates, keptHead, keptTail, dragKm) {
  function changedPiece(points) {
    const from = Math.max(keptHead - 1, 0);
    const to = points.length - keptTail + 1;
    return { coordinates: points.slice(from, to), km: chainageOf(points).slice(from, to) };
  }

  /** @type {"start" | "end" | ""} */
  let looseEnd = "";
  if (!keptHead) looseEnd = "start";
  if (!keptTail) looseEnd = "end";
  const before = changedPiece(line.coordinates);
  return followingGround(before, changedPiece(coordinates), looseEnd, dragKm);
}

function movedRanges(oldRanges, newKmOf, lengthKm) {
  const ranges = [];
  const cuts = [];
  for (const range of oldRanges) {
    const freeFromKm = ranges.at(-1)?.end_km ?? 0;
    const start_km = toMillimetre(clamped(newKmOf(range.start_km, 1), freeFromKm, lengthKm));
    const end_km = toMillimetre(clamped(newKmOf(range.end_km, -1), start_km, lengthKm));
    const oldKm = range.end_km - range.start_km;
    const leftKm = end_km - start_km;
    if (leftKm < Math.min(SHORTEST_REMNANT_KM, oldKm / 2)) {
      cuts.push({ range, leftKm: 0 });
      continue;
    }
    ranges.push({ ...range, start_km, end_km });
    if (oldKm - leftKm > WORTH_TELLING_KM) cuts.push({ range, leftKm });
  }
  return { ranges, cuts };
}

// The points between this one and its neighbouring handles, `first` and `last`, follow it like a
// rubber band.
/** @type {(line: Line, index: number, to: number[], first: number, last: number) => Line} */
export function withPointMoved(line, index, to, first, last) {
  const km = chainageOf(line.coordinates);
  const from = line.coordinates[index];
  const coordinates = line.coordinates.map((point, at) => {
    if (at === index) return rounded(to);
    if (at <= first || at >= last) return point;
    const fixedKm = km[at < index ? first : last];
    const pull = (km[at] - fixedKm) / (km[index] - fixedKm || 1);
    return rounded([0, 1].map((axis) => point[axis] + (to[axis] - from[axis]) * pull));
  });
  const keptHead = Math.min(first + 1, index);
  const keptTail = coordinates.length - Math.max(last, index + 1);
  return reshaped(line, coordinates, keptHead, keptTail, kmBetween(from, to));
}

/** @type {(line: Line, index: number, point: number[]) => Line} */
export function withPointAdded(line, index, point) {
  const coordinates = line.coordinates.toSpliced(index, 0, rounded(point));
  return reshaped(line, coordinates, index, line.coordinates.length - index);
}

// Returns null if fewer than two points would be left.
/** @type {(line: Line, index: number, first: number, last: number) => Line | null} */
export function withPointRemoved(line, index, first, last) {
  const head = line.coordinates.slice(0, Math.min(first + 1, index));
  const tail = line.coordinates.slice(Math.max(last, index + 1));
  if (head.length + tail.length < 2) return null;
  return reshaped(line, [...head, ...tail], head.length, tail.length);
}

function saysSomething({ start_km, end_km, ...stated }) {
  return end_km > start_km && Object.values(stated).some(Boolean);
}

function saysTheSame(range, other) {
  const stated = (some) => ["structure", ...TRAITS].map((key) => some[key]);
  return JSON.stringify(stated(range)) === JSON.stringify(stated(other));
}

function without(range, key) {
  return Object.fromEntries(Object.entries(range).filter(([name]) => name !== key));
}

// An empty structure gives the range back to the default mix.
/** @type {(line: Line, startKm: number, endKm: number, structure: string) => Line} */
export function withStructure(line, startKm, endKm, structure) {
  return withStated(line, startKm, endKm, { structure });
}

// States something of a range, over what it said before. An empty value takes a statement back.
/** @type {(line: Line, startKm: number, endKm: number, changes: object) => Line} */
export function withStated(line, startKm, endKm, changes) {
  const oldRanges = line.properties.km_ranges;
  const oldEdges = oldRanges.flatMap((range) => [range.start_km, range.end_km]);
  const edges = [...new Set([startKm, endKm, ...oldEdges])].sort((a, b) => a - b);
  const ranges = [];
  for (let index = 1; index < edges.length; index++) {
    const start_km = edges[index - 1];
    const end_km = edges[index];
    /** @type {object} */
    let stated = oldRanges.find((old) => old.start_km <= start_km && old.end_km >= end_km) || {};
    if (start_km >= startKm && end_km <= endKm) {
      for (const [key, value] of Object.entries(changes)) {
        stated = without(stated, key);
        if (value) stated[key] = value;
      }
    }
    const range = { ...stated, start_km, end_km };
    const previous = ranges.at(-1);
    if (previous?.end_km === start_km && saysTheSame(previous, range)) previous.end_km = end_km;
    else if (saysSomething(range)) ranges.push(range);
  }
  return withProperties(line, { km_ranges: ranges });
}

// Gives the whole line one of the traits, in place of any that its ranges had.
/** @type {(line: Line, trait: string, value: string) => Line} */
export function withTrait(line, trait, value) {
  const ranges = line.properties.km_ranges.map((range) => without(range, trait));
  return withProperties(line, { [trait]: value, km_ranges: ranges.filter(saysSomething) });
}

/** @type {(line: Line) => Line} */
export function reversed(line) {
  const lengthKm = lengthKmOf(line);
  const turned = (km) => toMillimetre(Math.max(lengthKm - km, 0));
  const ranges = line.properties.km_ranges
    .map((range) => ({ ...range, start_km: turned(range.end_km), end_km: turned(range.start_km) }))
    .reverse();
  const changes = { km_ranges: ranges };
  const movedKm = pairsIn(line.properties.moved_km);
  const levels = pairsIn(line.properties.rail_levels);
  if (movedKm.length) {
    changes.moved_km = movedKm.map(([start, end]) => [turned(end), turned(start)]).reverse();
  }
  if (levels.length) {
    // The last level may lie just beyond the end, and must not fall on the one before it.
    const onLine = levelsLeft(levels, [], lengthKm).levels;
    changes.rail_levels = unlessEmpty(onLine.map(([km, level]) => [turned(km), level]).reverse());
  }
  const coordinates = [...line.coordinates].reverse();
  return { ...withProperties(line, changes), coordinates };
}

// Returns longitude and latitude from two numbers in either order, or null. Where both orders are
// places, the nearer is meant.
/** @type {(text: string, near: number[]) => number[] | null} */
export function pointIn(text, near) {
  const words = text
    .normalize("NFKC")
    .replace(/[°度NE()]|北緯|東経/gi, " ")
    .replaceAll("−", "-")
    .trim()
    .split(/[,、/;\s]+/);
  const numbers = words.map(Number);
  if (words.length !== 2 || !words.every(Boolean) || numbers.some(Number.isNaN)) return null;
  const isOnMap = ([lon, lat]) => Math.abs(lon) <= 180 && Math.abs(lat) <= 85;
  const points = [numbers, [numbers[1], numbers[0]]].filter(isOnMap);
  return points.sort((a, b) => kmBetween(a, near) - kmBetween(b, near))[0] ?? null;
}
