// Small clouds whose every point is known, as sites.

import fs from 'node:fs';
import path from 'node:path';

import { clod, scratch } from './harness.js';

/** Numbers from 0 to 1 that are the same on every run. */
export function seeded(seed) {
  return () => (seed = (Math.imul(seed, 1664525) + 1013904223) >>> 0) / 2 ** 32;
}

/** LAS 1.2, point format 3, in steps of `scale` from `origin`. Positions are given relative to that. */
function lasOf(points, origin, scale) {
  const bytes = Buffer.alloc(227 + 34 * points.length);
  bytes.write('LASF');
  bytes.set([1, 2], 24);
  bytes.writeUInt16LE(227, 94);
  bytes.writeUInt32LE(227, 96);
  bytes.writeUInt8(3, 104);
  bytes.writeUInt16LE(34, 105);
  bytes.writeUInt32LE(points.length, 107);
  [scale, scale, scale, ...origin].forEach((number, index) => bytes.writeDoubleLE(number, 131 + 8 * index));
  points.forEach(({ at, intensity = 0, kind = 2, withheld = false, time = 0, rgb = [0, 0, 0] }, index) => {
    const record = bytes.subarray(227 + 34 * index);
    at.forEach((along, axis) => record.writeInt32LE(Math.round(along / scale), 4 * axis));
    record.writeUInt16LE(intensity, 12);
    record.set([0b1001, kind | (withheld << 7)], 14);
    record.writeDoubleLE(time, 20);
    rgb.forEach((channel, place) => record.writeUInt16LE(257 * channel, 28 + 2 * place));
  });
  return bytes;
}

/** Builds points into a site, a new one unless `site` is given, and returns its folder. */
export function build(
  points,
  { site = path.join(scratch(), 'site'), origin = [0, 0, 0], scale = 0.001, flags = [] } = {},
) {
  const file = path.join(scratch(), 'cloud.las');
  fs.writeFileSync(file, lasOf(points, origin, scale));
  clod('build', file, '-o', site, ...flags);
  return site;
}

/** Points spread uniformly over a level square, each with what `describe(x, y)` adds. */
export function plain(count, side, describe = () => ({})) {
  const random = seeded(count);
  return Array.from({ length: count }, () => {
    const [x, y] = [side * random(), side * random()];
    return { at: [x, y, 0], ...describe(x, y) };
  });
}

export const [GRASS, ROOF, TARP, BIRDS] = [
  [40, 160, 60],
  [220, 60, 50],
  [40, 80, 230],
  [250, 240, 40],
];

/**
 * A lawn of 64 m with a roof 8 m above its middle, a withheld tarp in the south-west and noise high above the
 * north-east. Intensity rises to the east, and time to the north.
 */
export const garden = (count = 20_000) =>
  plain(count, 64, (x, y) => {
    const measured = { intensity: Math.round(100 * x), time: 3e8 + y };
    if (Math.max(Math.abs(x - 32), Math.abs(y - 32)) < 10) return { ...measured, at: [x, y, 8], kind: 6, rgb: ROOF };
    if (Math.hypot(x - 56, y - 56) < 4) return { ...measured, at: [x, y, 30], kind: 7, rgb: BIRDS };
    return x < 12 && y < 12 ? { ...measured, withheld: true, rgb: TARP } : { ...measured, rgb: GRASS };
  });

/** All of the garden, from straight above. */
export const ABOVE = { position: [32, 32, 85], target: [32, 32, 0] };

export const WHITE = [255, 255, 255];

/** A room of 12 × 8 × 6 m. Its white walls are sampled at random 4 cm apart, and its floor 1 cm apart. */
export function room() {
  const random = seeded(4);
  const sheet = (area, spacing, place, rgb) =>
    Array.from({ length: Math.round(area / spacing ** 2) }, () => ({ at: place(random(), random()), rgb }));
  return [
    sheet(12 * 8, 0.01, (u, v) => [12 * u, 8 * v, 0], GRASS),
    ...[0, 8].map((y) => sheet(12 * 6, 0.04, (u, v) => [12 * u, y, 6 * v], WHITE)),
    ...[0, 12].map((x) => sheet(8 * 6, 0.04, (u, v) => [x, 8 * u, 6 * v], WHITE)),
  ].flat();
}

/** A white pole, 5 cm thick and 5 m tall, in the middle of 100 × 100 m of ground that is sampled 0.7 m apart. */
export function pole() {
  const random = seeded(5);
  const onPole = (angle) => [50 + 0.025 * Math.cos(angle), 50 + 0.025 * Math.sin(angle), 5 * random()];
  const points = Array.from({ length: 8000 }, () => ({ at: onPole(2 * Math.PI * random()), rgb: WHITE }));
  return [...points, ...plain(Math.round((100 / 0.7) ** 2), 100, () => ({ rgb: GRASS }))];
}
