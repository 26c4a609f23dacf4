import assert from "node:assert/strict";
import { test } from "node:test";
import * as geometry from "../../geo_risk/workbench/static/geometry.js";

const near = (found, wanted, tolerance) => assert.ok(Math.abs(found - wanted) <= tolerance, `${found} is not ${wanted}`);
const KM_PER_DEGREE = (2 * Math.PI * 6378.137) / 360; // along the equator
const equator = (ranges = [], ...km) => ({
  coordinates: (km.length ? km : [0, 4, 10]).map((at) => [at / KM_PER_DEGREE, 0]),
  properties: { name: "A", km_ranges: ranges },
});
const spans = (line) => line.properties.km_ranges.map((one) => [+one.start_km.toFixed(3), +one.end_km.toFixed(3), one.structure]);
const TUNNEL = [{ start_km: 5, end_km: 7, structure: "tunnel" }];

test("lengths are those of the ellipsoid", () => {
  near(geometry.kmBetween([0, 0], [0.1, 0]), 11.131949, 1e-5);
  near(geometry.kmBetween([139, 34.95], [139, 35.05]), 11.094058, 1e-5); // a degree of latitude at 35 N is 110.94058 km
  near(geometry.chainageOf(equator().coordinates)[2], 10, 1e-5);
});

test("interpolation stays between its ends", () => {
  assert.deepEqual([-1, 1, 3, 9].map((x) => geometry.interpolated(x, [0, 2, 4], [0, 10, 50])), [0, 5, 30, 50]);
});

test("a range keeps its place on the ground when the start moves", () => {
  const line = equator(TUNNEL);
  assert.deepEqual(spans(geometry.withPointMoved(line, 0, [-2 / KM_PER_DEGREE, 0], 0, 1)), [[7, 9, "tunnel"]]);
  assert.deepEqual(line, equator(TUNNEL), "the old line is left for undo");
});

test("points between two handles follow in proportion", () => {
  const moved = geometry.withPointMoved(equator([], 0, 1, 4, 7, 10), 2, [4 / KM_PER_DEGREE, 0.02], 0, 4);
  assert.deepEqual(moved.coordinates.map(([, lat]) => lat), [0, 0.005, 0.02, 0.01, 0]);
});

test("a point on the line changes no range, and removing the first cuts a range short", () => {
  assert.deepEqual(spans(geometry.withPointAdded(equator(TUNNEL), 2, [6 / KM_PER_DEGREE, 0])), [[5, 7, "tunnel"]]);
  const shorter = geometry.withPointRemoved(equator([{ start_km: 3, end_km: 7, structure: "bridge" }]), 0, 0, 1);
  assert.deepEqual(spans(shorter), [[0, 3, "bridge"]]);
  assert.equal(geometry.withPointRemoved(shorter, 1, 0, 1), null);
});

test("a structure replaces what it covers, and joins its like", () => {
  const line = equator(TUNNEL);
  assert.deepEqual(spans(geometry.withStructure(line, 6, 8, "bridge")), [[5, 6, "tunnel"], [6, 8, "bridge"]]);
  assert.deepEqual(spans(geometry.withStructure(line, 7, 9, "tunnel")), [[5, 9, "tunnel"]]);
  assert.deepEqual(spans(geometry.withStructure(line, 0, 6, "")), [[6, 7, "tunnel"]]);
});

test("a class for the whole line takes the place of its ranges' own", () => {
  const line = geometry.withTrait(equator([{ start_km: 0, end_km: 2, line_class: "urban" }, ...TUNNEL]), "line_class", "regional");
  assert.deepEqual(line.properties, { name: "A", line_class: "regional", km_ranges: TUNNEL });
});

test("a reversed line keeps its structures where they are", () => {
  assert.deepEqual(spans(geometry.reversed(equator(TUNNEL))), [[3, 5, "tunnel"]]);
});

test("coordinates are read in either order and in wide digits", () => {
  for (const text of ["135.5,34.7", "34.7 135.5", "３４．７，１３５．５", "北緯34.7度 東経135.5度"]) {
    assert.deepEqual(geometry.pointIn(text, [139, 35]), [135.5, 34.7]);
  }
  for (const text of ["東横線", "34.7", "200,300", "1,2,3", "5,"]) assert.equal(geometry.pointIn(text, [139, 35]), null);
});
