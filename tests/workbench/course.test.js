import assert from "node:assert/strict";
import { test } from "node:test";
import * as geometry from "../../geo_risk/workbench/static/geometry.js";

// At the equator, GRS80 has these km to a degree.
const at = (eastKm, northKm = 0) => [eastKm / 111.319491, northKm / 110.574276];
const lineOf = (properties, ...km) => ({
  coordinates: km.map((eastKm) => at(eastKm)),
  properties: { km_ranges: [], ...properties },
});
const STRAIGHT = lineOf({}, 0, 3, 5, 7, 10);
const dragged = (line, index, to) =>
  geometry.withPointMoved(line, index, to, Math.max(index - 1, 0), index + 1);

function assertNear(found, wanted, tolerance) {
  const message = `${JSON.stringify(found)} is not ${JSON.stringify(wanted)}`;
  assert.equal(found?.length, wanted.length, message);
  const values = found.flat();
  for (const [index, value] of wanted.flat().entries()) {
    if (value === null) assert.equal(values[index], null, message);
    else assert.ok(Math.abs(values[index] - value) <= tolerance, message);
  }
}

// The point at km 5 is dragged aside. Each leg is 40 m from the old line at this share of its length.
function movedByDrag(asideKm) {
  const legKm = Math.hypot(2, asideKm);
  const unmovedKm = (legKm * 0.04) / asideKm - 0.04;
  return [[3 + unmovedKm, 3 + 2 * legKm - unmovedKm]];
}

test("only what has left its place is moved", () => {
  for (const asideKm of [0.05, 0.2, 1.5]) {
    const line = dragged(STRAIGHT, 2, at(5, asideKm));
    assertNear(line.properties.moved_km, movedByDrag(asideKm), 0.02);
  }
});

test("a nudge, a new point and a slide along the line move nothing", () => {
  const edits = [
    dragged(STRAIGHT, 2, at(5, 0.035)),
    dragged(STRAIGHT, 2, at(6)),
    dragged(STRAIGHT, 0, at(1)),
    geometry.withPointAdded(STRAIGHT, 1, at(1)),
    geometry.withPointRemoved(STRAIGHT, 2, 1, 3),
  ];
  for (const line of edits) assert.deepEqual(line.properties, { km_ranges: [] });
});

test("small drags add up, and a stretch that is dragged back is old again", () => {
  let line = STRAIGHT;
  for (let step = 1; step <= 20; step++) line = dragged(line, 2, at(5, step * 0.01));
  assertNear(line.properties.moved_km, movedByDrag(0.2), 0.02);
  assert.deepEqual(dragged(line, 2, at(5)).properties, { km_ranges: [] });
});

test("an extension is new, and leaves a moved stretch on its ground", () => {
  const bent = dragged(STRAIGHT, 2, at(5, 1.5));
  const [[start, end]] = movedByDrag(1.5);
  const extended = geometry.withPointAdded(bent, 0, at(-2));
  assertNear(extended.properties.moved_km, [[0, 2], [start + 2, end + 2]], 0.02);
  // It is 13 km long now.
  const back = geometry.reversed(extended).properties.moved_km;
  assertNear(back, [[11 - end, 11 - start], [11, 13]], 0.02);
});

test("a line that has lost its first course in a GIS keeps its moved stretch", () => {
  const { coordinates, properties } = dragged(STRAIGHT, 2, at(5, 1.5));
  const shortened = dragged({ coordinates, properties }, 0, at(1));
  const wanted = movedByDrag(1.5).map((range) => range.map((km) => km - 1));
  assertNear(shortened.properties.moved_km, wanted, 0.03);
});

test("a line that crosses its first course is not old at the crossing", () => {
  const zigzag = dragged(dragged(STRAIGHT, 1, at(3, 1)), 2, at(5, -1));
  assert.equal(zigzag.properties.moved_km.length, 1);
});

test("a drawn line has no moved stretch, until it is no longer taken as drawn", () => {
  const drawn = dragged(lineOf({ drawn: true }, 0, 5, 10), 1, at(5, 1));
  assert.deepEqual(drawn.properties, { km_ranges: [], drawn: true });
  const bent = dragged(STRAIGHT, 2, at(5, 1.5));
  const marked = geometry.withBuilding(bent, { drawn: true });
  assert.deepEqual(marked.properties, { km_ranges: [], drawn: true });
  assert.deepEqual(geometry.withBuilding(marked, { drawn: "" }), bent);
});

const GRADED = lineOf({ rail_levels: [[0, 10], [4, 50], [10, 20]] }, 0, 3, 5, 7, 10);

test("rail levels stay on their ground", () => {
  const extended = geometry.withPointAdded(GRADED, 0, at(-2));
  assertNear(extended.properties.rail_levels, [[2, 10], [6, 50], [12, 20]], 0.11);
  assert.equal(geometry.levelsLostIn(extended), 0);
  const nudged = dragged(GRADED, 2, at(5, 0.03));
  assertNear(nudged.properties.rail_levels, [[0, 10], [3, 40], [4, 50], [7, 35], [10, 20]], 0.005);
  const back = geometry.reversed(GRADED).properties.rail_levels;
  assertNear(back, [[0, 20], [6, 50], [10, 10]], 0.001);
});

test("rail levels are dropped where the line has moved or no longer reaches", () => {
  const shortened = dragged(GRADED, 0, at(2));
  assertNear(shortened.properties.rail_levels, [[0, 30], [1, 40], [2, 50], [8, 20]], 0.02);
  assertNear([geometry.levelsLostIn(shortened)], [2], 0.01);

  const bent = dragged(GRADED, 2, at(5, 1.5));
  const [[start, end]] = movedByDrag(1.5);
  const levels = bent.properties.rail_levels;
  assertNear(levels.map(([km]) => km), [0, 3, start, 5.5, end, 8, 11], 0.02);
  assertNear(levels.map(([, level]) => level), [10, 40, 40, null, 35, 35, 20], 0.3);
  assertNear([geometry.levelsLostIn(bent)], [end - start], 0.04);
  assert.equal(bent.properties.drawn, true);
});
