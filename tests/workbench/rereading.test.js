import assert from "node:assert/strict";
import { test } from "node:test";
import * as geometry from "../../geo_risk/workbench/static/geometry.js";
import { isChangedByHand, reread } from "../../geo_risk/workbench/static/rereading.js";

// At the equator, GRS80 has these km to a degree.
const at = ([eastKm, northKm = 0]) => [eastKm / 111.319491, northKm / 110.574276];

function reading(places, stated = {}) {
  const properties = { name: "As read", km_ranges: [], ...stated };
  return { coordinates: places.map(at), properties, railway: { as_read: properties } };
}

const eastward = (...km) => reading(km.map((eastKm) => [eastKm]));
const toMetre = (km) => Number(km.toFixed(3));
const rangesOf = (line) =>
  line.properties.km_ranges.map(({ start_km, end_km, ...stated }) => [
    toMetre(start_km),
    toMetre(end_km),
    ...Object.values(stated),
  ]);
const cutsOf = (line) =>
  geometry.cutsIn(line).map(({ range, leftKm }) => [range.structure, toMetre(leftKm)]);

const TUNNELLED = geometry.withStructure(eastward(0, 4, 10), 5, 7, "tunnel");

test("a stretch stays on its ground on a shorter, a longer and a turned line", () => {
  const cases = [
    [eastward(3, 4, 8), [2, 4]],
    [eastward(-6, 0, 4, 12), [11, 13]],
    [eastward(10, 4, 0), [3, 5]],
  ];
  for (const [next, km] of cases) {
    const line = reread(TUNNELLED, next);
    assert.deepEqual(rangesOf(line), [[...km, "tunnel"]]);
    assert.deepEqual(cutsOf(line), []);
    assert.equal(isChangedByHand(line), false);
  }
});

test("a stretch that the line no longer reaches is cut or lost, and that is recorded", () => {
  const cut = reread(TUNNELLED, eastward(0, 4, 5.5));
  assert.deepEqual(rangesOf(cut), [[5, 5.5, "tunnel"]]);
  assert.deepEqual(cutsOf(cut), [["tunnel", 0.5]]);
  const onBranch = reread(TUNNELLED, reading([[0], [4], [9, 3]]));
  assert.deepEqual(rangesOf(onBranch), []);
  assert.deepEqual(cutsOf(onBranch), [["tunnel", 0]]);
});

test("a ring that starts inside a stretch has it at both ends", () => {
  const ring = reading([[0], [2], [2, 2], [0, 2], [0]]);
  const fromMiddle = reading([[1], [2], [2, 2], [0, 2], [0], [1]]);
  const line = reread(geometry.withStructure(ring, 0.5, 1.5, "bridge"), fromMiddle);
  assert.deepEqual(rangesOf(line), [
    [0, 0.5, "bridge"],
    [7.5, 8, "bridge"],
  ]);
  assert.deepEqual(cutsOf(line), []);
});

test("the user's settings stay, and those of the old reading give way to the new one's", () => {
  const read = reading([[0], [10]], { line_class: "subway", design: "old", kind: "a" });
  const changes = { name: "Mine", design: "modern", build: "elevated", kind: "" };
  const own = geometry.withProperties({ ...read, id: "first" }, changes);
  const subway = { start_km: 0, end_km: 10, line_class: "subway", design: "old" };
  const next = reading([[0], [20]], { km_ranges: [subway], kind: "a" });
  const line = reread(geometry.withStructure(own, 9, 10, "tunnel"), next);
  const { km_ranges, ...properties } = line.properties;
  assert.equal(line.id, "first");
  assert.deepEqual(properties, { name: "Mine", design: "modern", build: "elevated" });
  assert.deepEqual(rangesOf(line), [
    [0, 9, "subway"],
    [9, 10, "subway", "tunnel"],
  ]);
  assert.deepEqual(cutsOf(reread(line, eastward(8, 20))), []);
});

test("a line that was moved by hand is known as such, until it is read again", () => {
  const moved = geometry.withPointMoved(TUNNELLED, 1, at([4, 1]), 0, 2);
  assert.equal(isChangedByHand(moved), true);
  assert.equal(isChangedByHand(geometry.reversed(TUNNELLED)), false);
  assert.equal(isChangedByHand(reread(moved, eastward(0, 10))), false);
});
