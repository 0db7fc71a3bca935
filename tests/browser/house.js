// A house of two storeys with stairs and a table, which stands at an angle to the map and far from its origin.

import { build, seeded } from './clouds.js';

export const ORIGIN = [500_000, 5_700_000, 40];
/** Clockwise, in degrees. */
export const TURN = 30;
export const UPSTAIRS = 2.88;

const [SIN, COS] = [Math.sin, Math.cos].map((of) => of((TURN * Math.PI) / 180));
const onMap = ([right, back, up = 0]) => [right * COS + back * SIN, back * COS - right * SIN, up];

/** The position so many metres to the right of the house's front left corner, behind it and above it. */
export const at = (...place) => onMap(place).map((metres, axis) => metres + ORIGIN[axis]);

/** The other way. */
export function inHouse(position) {
  const [east, north, up] = position.map((value, axis) => value - ORIGIN[axis]);
  return [east * COS - north * SIN, east * SIN + north * COS, up];
}

/** It is 10 m wide and 8 m deep. The stairs rise to the back along the right wall, from 2 m to 6.48 m. */
export function buildHouse(spacing = 0.1) {
  const random = seeded(18);
  const sheet = (corner, one, other, rgb, isOpen = () => false) => {
    const count = Math.round((Math.hypot(...one) * Math.hypot(...other)) / spacing ** 2);
    const places = Array.from({ length: count }, () => {
      const [u, v] = [random(), random()];
      return corner.map((start, axis) => start + u * one[axis] + v * other[axis] + 0.004 * (random() - 0.5));
    });
    return places.filter((place) => !isOpen(place)).map((place) => ({ at: onMap(place), kind: 1, rgb }));
  };
  const level = ([x, y, z], width, depth, ...rest) => sheet([x, y, z], [width, 0, 0], [0, depth, 0], ...rest);
  const wall = ([x, y, z], [right, back], height, ...rest) =>
    sheet([x, y, z], [right, back, 0], [0, 0, height], ...rest);
  const isWell = ([x, y]) => x > 8.8 && y > 2 && y < 6.48;
  const isWindow = ([x, , z]) => x % 3.3 > 1 && x % 3.3 < 2.3 && z % UPSTAIRS > 0.9 && z % UPSTAIRS < 2.1;
  const [plaster, wood] = [
    [225, 215, 195],
    [170, 120, 70],
  ];
  const points = [
    level([-2, -2, -0.05], 14, 12, [80, 140, 70], ([x, y]) => x > 0 && x < 10 && y > 0 && y < 8),
    level([0, 0, 0], 10, 8, [150, 150, 160]),
    level([0, 0, UPSTAIRS - 0.2], 10, 8, plaster, isWell),
    level([0, 0, UPSTAIRS], 10, 8, wood, isWell),
    level([2, 3, 0.75], 2, 1.2, [60, 90, 200]),
    ...[0, 8].map((y) => wall([0, y, 0], [10, 0], 5.4, plaster, isWindow)),
    ...[0, 10].map((x) => wall([x, 0, 0], [0, 8], 5.4, plaster)),
    wall([6, 0, 0], [0, 8], UPSTAIRS - 0.2, plaster, ([, y, z]) => y > 0.5 && y < 1.5 && z < 2.1),
    ...[-1, 1].map((side) => sheet([0, 4, 7.4], [10, 0, 0], [0, 4 * side, -2], [190, 70, 50])),
    ...Array.from({ length: 16 }, (_, step) => [
      ...wall([8.8, 2 + 0.28 * step, 0.18 * step], [1.2, 0], 0.18, plaster),
      ...level([8.8, 2 + 0.28 * step, 0.18 * (step + 1)], 1.2, 0.28, wood),
    ]),
  ].flat();
  const stored = ({ at }) => at.map((metres, axis) => Math.round(metres * 1000) / 1000 + ORIGIN[axis]);
  return { site: build(points, { origin: ORIGIN }), positions: points.map(stored) };
}
