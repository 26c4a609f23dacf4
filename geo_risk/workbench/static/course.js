// Where an edited line has left its first course, and which of its rail levels still hold.
//
// Each edit is measured against the course that the line had before any edit, and not against its
// last one. So many small drags add up, and a stretch that is dragged back is old again.
import { clamped, interpolated } from "./ground.js";

/** @typedef {import("./ground.js").Piece} Piece */
/** @typedef {number[][][]} Course It has the points of each of its parts. */

const KM_PER_DEGREE = 111.2;
// A line from a map may lie this far from its own track, so a smaller move only corrects it.
const MOVED_BEYOND_KM = 0.04;
// A line that only crosses its first course does not join the old track there.
const SHORTEST_REJOINING_KM = 0.3;
const STEP_KM = 0.01;
// Beside a bend, one step on a line is a longer one on its neighbour. Anything more is a jump.
const LONGEST_STEP_KM = 0.1;
const CELL_KM = 0.2;
const SHORTEST_KM = 0.001;

export const toMillimetre = (km) => Number(km.toFixed(6));
const totalKm = (ranges) => ranges.reduce((sum, [start, end]) => sum + end - start, 0);

// Returns the ranges of a line that lie between these, which are in order.
function rangesBetween(ranges, lengthKm) {
  const edges = [0, ...ranges.flat(), lengthKm].map((km) => clamped(km, 0, lengthKm));
  const between = Array.from({ length: ranges.length + 1 }, (_, index) =>
    edges.slice(2 * index, 2 * index + 2),
  );
  return between.filter(([start, end]) => end - start > SHORTEST_KM);
}

// Returns the function that gives the longitude and the latitude at a km.
function placesOn({ coordinates, km }) {
  const axes = [0, 1].map((axis) => coordinates.map((point) => point[axis]));
  return (atKm) => axes.map((degrees) => interpolated(atKm, km, degrees));
}

// Returns the parts of a line that have not moved.
/** @type {(line: Piece, movedKm: number[][]) => Course} */
export function courseOf(line, movedKm) {
  const { coordinates, km } = line;
  const placeAt = placesOn(line);
  const inOrder = movedKm.toSorted((a, b) => a[0] - b[0]);
  return rangesBetween(inOrder, km.at(-1)).map(([start, end]) => {
    const within = coordinates.filter((_, index) => km[index] > start && km[index] < end);
    return [placeAt(start), ...within.map((point) => point.slice(0, 2)), placeAt(end)];
  });
}

// Returns how far a point is from a leg, and at what share of the leg's length it is nearest.
function footOn(point, leg) {
  const [x, y] = point;
  const [[startX, startY], [endX, endY]] = leg;
  const east = endX - startX;
  const north = endY - startY;
  const along = ((x - startX) * east + (y - startY) * north) / (east ** 2 + north ** 2 || 1);
  const share = clamped(along, 0, 1);
  return { share, asideKm: Math.hypot(x - startX - share * east, y - startY - share * north) };
}

const cellOf = (x, y) => Math.floor(x / CELL_KM) * 1e6 + Math.floor(y / CELL_KM);

// Returns the keys of the grid's cells that come near a leg.
function cellsNear(start, end) {
  const stepCount = Math.ceil(Math.hypot(end[0] - start[0], end[1] - start[1]) / MOVED_BEYOND_KM);
  const margin = 2 * MOVED_BEYOND_KM;
  const keys = new Set();
  for (let step = 0; step <= stepCount; step++) {
    const share = step / (stepCount || 1);
    const [x, y] = start.map((value, axis) => value + (end[axis] - value) * share);
    for (const east of [-margin, margin]) {
      for (const north of [-margin, margin]) keys.add(cellOf(x + east, y + north));
    }
  }
  return keys;
}

// Returns the function that gives a place's foot on each leg of a course that it is still on, with
// the index of that leg's last point. A grid keeps it quick on a long line.
function feetOn(course, latitude) {
  const kmPerLon = KM_PER_DEGREE * Math.cos((latitude * Math.PI) / 180);
  const onPlane = ([lon, lat]) => [lon * kmPerLon, lat * KM_PER_DEGREE];
  const legsByCell = new Map();
  for (const part of course) {
    const points = part.map(onPlane);
    for (let index = 1; index < points.length; index++) {
      const leg = points.slice(index - 1, index + 1);
      for (const key of cellsNear(leg[0], leg[1])) {
        if (!legsByCell.has(key)) legsByCell.set(key, []);
        legsByCell.get(key).push({ leg, index });
      }
    }
  }
  return (place) => {
    const point = onPlane(place);
    const legs = legsByCell.get(cellOf(point[0], point[1])) ?? [];
    const feet = legs.map(({ leg, index }) => ({ index, ...footOn(point, leg) }));
    return feet.filter(({ asideKm }) => asideKm <= MOVED_BEYOND_KM);
  };
}

// Returns the function that gives the ranges of `after` which run over a range of `before`. The two
// may run in opposite directions, and a range that holds a ring's new km 0 becomes two.
/** @type {(before: Piece, after: Piece) => (startKm: number, endKm: number) => number[][]} */
export function rangesOnto(before, after) {
  const placeAt = placesOn(before);
  const feetOf = feetOn([after.coordinates], after.coordinates[0][1]);
  const lengthKm = after.km.at(-1);
  const reaching = (range, km) => [Math.min(...range, km), Math.max(...range, km)];

  // A line may pass the same ground twice, and then the pass that goes on from `lastKm` is meant.
  function newKmOf(oldKm, lastKm) {
    const feet = feetOf(placeAt(oldKm)).map(({ index, share, asideKm }) => {
      const km = after.km[index - 1] + share * (after.km[index] - after.km[index - 1]);
      const isJump = Math.abs(km - (lastKm ?? km)) > LONGEST_STEP_KM;
      return { km, cost: asideKm + (isJump ? SHORTEST_KM : 0) };
    });
    return feet.sort((a, b) => a.cost - b.cost)[0]?.km;
  }

  return (startKm, endKm) => {
    const stepCount = Math.ceil((endKm - startKm) / STEP_KM);
    const ranges = [];
    let lastKm;
    for (let step = 0; step <= stepCount; step++) {
      const km = newKmOf(startKm + ((endKm - startKm) * step) / stepCount, lastKm);
      const stepKm = Math.abs(km - lastKm);
      if (stepKm <= LONGEST_STEP_KM) {
        ranges.push(reaching(ranges.pop(), km));
      } else if (stepKm >= lengthKm - LONGEST_STEP_KM) {
        // This step has passed the place where a ring ends and starts.
        const [leftAtKm, enteredAtKm] = km < lastKm ? [lengthKm, 0] : [0, lengthKm];
        ranges.push(reaching(ranges.pop(), leftAtKm), reaching([km, km], enteredAtKm));
      } else if (km !== undefined) {
        ranges.push([km, km]);
      }
      lastKm = km;
    }
    return ranges.filter(([start, end]) => end - start > SHORTEST_KM);
  };
}

// Returns the ranges of km on which a line has left a course.
/** @type {(line: Piece, course: Course) => number[][]} */
export function rangesOff(line, course) {
  const lengthKm = line.km.at(-1);
  const placeAt = placesOn(line);
  const feetOf = feetOn(course, placeAt(lengthKm / 2)[1]);
  const ranges = [];
  for (let step = 0; step <= Math.ceil(lengthKm / STEP_KM); step++) {
    const km = Math.min(step * STEP_KM, lengthKm);
    if (feetOf(placeAt(km)).length) continue;
    // The line took at least this length to get so far away, so an extension is new from its root.
    const start = Math.max(km - MOVED_BEYOND_KM, 0);
    const end = Math.min(km + MOVED_BEYOND_KM, lengthKm);
    const last = ranges.at(-1);
    if (last && start - last[1] < SHORTEST_REJOINING_KM) last[1] = end;
    else ranges.push([start, end]);
  }
  return ranges.map((range) => range.map(toMillimetre));
}

// Rail levels are pairs of km and level. A pair without a level parts two runs of them.
function runsOf(levels) {
  const runs = [[]];
  for (const [km, level] of levels) {
    const run = runs.at(-1);
    if (level === null) runs.push([]);
    else if (!run.length || km > run.at(-1)[0] + SHORTEST_KM) run.push([km, level]);
  }
  return runs.filter((run) => run.length > 1);
}

function runWithin(run, range) {
  const [fromKm, toKm] = range;
  const km = run.map((pair) => pair[0]);
  const levels = run.map((pair) => pair[1]);
  const start = Math.max(fromKm, km[0]);
  const end = Math.min(toKm, km.at(-1));
  if (end - start <= SHORTEST_KM) return [];
  const pairAt = (atKm) => [atKm, Number(interpolated(atKm, km, levels).toFixed(3))];
  const inner = run.filter(([atKm]) => atKm > start + SHORTEST_KM && atKm < end - SHORTEST_KM);
  return [pairAt(start), ...inner, pairAt(end)];
}

// Returns the same levels with a pair at each of these km, so that an edit between two of them
// cannot tilt the grades beyond.
/** @type {(levels: number[][], jointsKm: number[]) => number[][]} */
export function withJoints(levels, jointsKm) {
  return levels.flatMap(([km, level], index) => {
    const [nextKm, nextLevel = null] = levels[index + 1] ?? [];
    if (level === null || nextLevel === null) return [[km, level]];
    const between = jointsKm.filter((at) => at > km + SHORTEST_KM && at < nextKm - SHORTEST_KM);
    const levelAt = (at) => Number(interpolated(at, [km, nextKm], [level, nextLevel]).toFixed(3));
    return [[km, level], ...between.map((at) => [at, levelAt(at)])];
  });
}

const extentsOf = (runs) => runs.map((run) => [run[0][0], run.at(-1)[0]]);

// Returns the levels that are on the line and outside its moved ranges, and the km of the others.
/**
 * @param {number[][]} levels
 * @param {number[][]} movedKm
 * @param {number} lengthKm
 */
export function levelsLeft(levels, movedKm, lengthKm) {
  const oldRuns = runsOf(levels);
  const unmoved = rangesBetween(movedKm, lengthKm);
  const pieces = oldRuns.flatMap((run) => unmoved.map((range) => runWithin(run, range)));
  const runs = pieces.filter((run) => run.length);
  const pairs = [];
  for (const run of runs) {
    if (pairs.length) pairs.push([(pairs.at(-1)[0] + run[0][0]) / 2, null]);
    for (const pair of run) pairs.push(pair);
  }
  return {
    levels: pairs.map(([km, level]) => [toMillimetre(km), level]),
    lostKm: totalKm(extentsOf(oldRuns)) - totalKm(extentsOf(runs)),
  };
}
