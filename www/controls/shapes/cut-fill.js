// Shows the base of the selected volume, and its cut and fill in colour.
//
// The colours are a coarse sheet on the overlay. Painted into the map's tiles they would reach only the points that
// lie on the ground, and there would be no base to see.

import { FOOT, decimalsFor, fixed, roundStep } from '../format.js';
import { followQuery, inPlan, tools } from './analysis.js';
import { asShown, planArea } from './figures.js';
import { latticeIn, partBetween } from './lattice.js';
import { COLORS } from './volume-inputs.js';
import { requestOf } from './volumes.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Pen } from '../overlay.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Shape } from './kinds.js' */

const BANDS = COLORS.length / 2;
const OPACITY = 0.72;
/** The share of the first band that gets no colour, so that rough ground does not look like earthworks. */
const LEVEL = 0.08;
/** The least metres in a band. */
const FINEST = 0.1;

/** @typedef {ReturnType<typeof sheetOf>} Sheet */

/**
 * @param {Shell} shell
 * @param {() => Shape | null} selected
 * @returns {(pen: Pen) => void} Paints it.
 */
export function showCutAndFill(shell, selected) {
  /** @type {Sheet | null} */
  let sheet = null;
  /** @param {Sheet | null} next */
  const show = (next) => {
    if (next === sheet) return;
    sheet = next;
    shell.volumeKey = sheet && keyOf(sheet);
    // This may itself be an answer to a change.
    queueMicrotask(() => shell.work.changed());
  };
  followQuery(shell, shell.signal, {
    ask() {
      const shape = selected();
      const shown = shape?.kind === 'volume' && asShown(shell, shape);
      if (!shown || !shown.result?.volume) return null;
      return {
        request: requestOf(shell, shown),
        area: planArea(shown, shell.site.units),
        feet: shell.work.feet,
        points: shown.points,
      };
    },
    forget: () => show(null),
    fail: (reason) => shell.say(`Cut and fill cannot be shown. ${reason}`),
    async answer({ request, area, feet, points }, signal) {
      const { volumeHeights } = await tools(shell);
      const lattice = latticeIn(inPlan(points), area, shell.site.units);
      const heights = await volumeHeights(shell.viewer, { ...request, places: lattice.places }, { signal });
      if (!signal.aborted) show(sheetOf(lattice, heights, shell.site.units[2], feet));
    },
  });
  return (pen) => sheet && paint(shell, pen, sheet);
}

/**
 * @param {ReturnType<typeof latticeIn>} lattice
 * @param {{surface: number[], base: number[]}} heights
 * @param {number} metres In a unit of z.
 * @param {boolean} feet
 */
function sheetOf({ places, triangles, rules, rim }, { surface, base }, metres, feet) {
  const unit = feet ? FOOT : 1;
  const rises = surface.map((z, index) => ((z - base[index]) * metres) / unit);
  const reach = Math.max(FINEST * BANDS, ...rises.filter(Number.isFinite).map(Math.abs));
  const fine = roundStep(reach / BANDS / 4);
  const band = Math.ceil(reach / BANDS / fine) * fine;
  /** @type {(heights: number[]) => Position[]} */
  const at = (heights) => places.map(([x, y], index) => [x, y, heights[index]]);
  const floor = at(base);
  /** @type {(pairs: number[][]) => Position[][]} */
  const onBase = (pairs) =>
    pairs.filter((pair) => pair.every((it) => Number.isFinite(base[it]))).map((pair) => pair.map((it) => floor[it]));
  return {
    feet,
    end: band * BANDS,
    tops: at(surface),
    bands: rises.map((rise) => rise / band),
    triangles: triangles.filter((corners) => corners.every((index) => Number.isFinite(rises[index]))),
    rules: onBase(rules),
    rim: onBase(rim.map((index, step) => [index, rim[(step + 1) % rim.length]])),
  };
}

/** @param {Sheet} sheet */
function keyOf({ end, feet }) {
  const text = fixed(end, Number.isInteger(end) ? 0 : Math.max(decimalsFor(end * 10), 1));
  // Repeated, the colours of a ramp stand as bands.
  const colors = COLORS.flatMap((color) => Array(8).fill(color));
  return { title: `From the base, ${feet ? 'ft' : 'm'}`, ends: [`Fill ${text}`, `Cut ${text}`], colors };
}

/**
 * @param {Shell} shell
 * @param {Pen} pen
 * @param {Sheet} sheet
 */
function paint({ viewer }, pen, { tops, bands, triangles, rules, rim }) {
  const pixels = tops.map((top) => (Number.isNaN(top[2]) ? null : viewer.project(top)));
  const paths = COLORS.map(() => new Path2D());
  for (const indices of triangles) {
    const [a, b, c] = indices.map((index) => pixels[index]);
    // The far side of a pile faces away, and would show through the near one.
    if (!a || !b || !c || (b[0] - a[0]) * (c[1] - a[1]) >= (c[0] - a[0]) * (b[1] - a[1])) continue;
    const values = indices.map((index) => bands[index]);
    const ring = [a, b, c].map((pixel, corner) => [...pixel, values[corner]]);
    const [low, high] = [Math.min(...values), Math.max(...values)];
    for (let band = Math.max(Math.floor(low), -BANDS); band <= Math.min(high, BANDS - 1); band++) {
      const part = partBetween(ring, band || LEVEL, band + 1 || -LEVEL);
      part.forEach(([x, y], corner) => paths[band + BANDS][corner ? 'lineTo' : 'moveTo'](x, y));
    }
  }
  paths.forEach((path, index) => pen.tint(path, COLORS[index], OPACITY));
  pen.lines(rules, { color: '#ffffff70', width: 1, halo: false });
  pen.lines(rim, { width: 1.5, halo: false });
}
