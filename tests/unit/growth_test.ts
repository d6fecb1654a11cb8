import assert from "node:assert/strict";
import { floors } from "../soak/endurance/growth.ts";

const samples = (descriptorsAt) =>
  Array.from({ length: 30 }, (_, index) => ({ residentMiB: 100, threads: 12, descriptors: descriptorsAt(index) }));
const grown = (series) => floors(series).filter(({ hasGrown }) => hasGrown).map(({ what }) => what);

Deno.test("the soak's judge finds one descriptor lost in every other sample", () => {
  assert.deepEqual(grown(samples((index) => 40 + Math.floor(index / 2))), ["descriptors"]);
});

Deno.test("the soak's judge lets a warm-up and passing peaks go", () => {
  assert.deepEqual(grown(samples((index) => 40 + Math.min(index, 10) + (index % 3) * index)), []);
});

Deno.test("the soak's judge finds a leak under a sawtooth, and is not misled by one deep trough", () => {
  const memory = (miBAt) => samples(() => 40).map((sample, index) => ({ ...sample, residentMiB: miBAt(index) }));
  const sawtooth = (index) => 185 + (index % 5) * 12;
  assert.deepEqual(grown(memory((index) => sawtooth(index) + 1.5 * index)), ["residentMiB"]);
  assert.deepEqual(grown(memory((index) => index === 15 ? 170 : sawtooth(index))), []);
});

Deno.test("the soak's judge refuses a run that is too short", () => {
  assert.throws(() => floors(samples(() => 40).slice(0, 2)), /too few/);
});
