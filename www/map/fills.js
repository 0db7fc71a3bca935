// The polygons that lie on the ground, as a source of its tiles. Painted once, they cost a frame nothing.

import { isOnGround, packed, styleOf } from './simplestyle.js';
import { TEXELS } from './tiles.js';

/** @import { Position } from '../clod-viewer.js' */
/** @import { Feature } from './geojson.js' */
/** @import { Grid } from './grid.js' */
/** @import { Source, Tile } from './tiles.js' */

/** @typedef {{ rings: Position[][], color: string, opacity: number, left: number, bottom: number, right: number, top: number }} Fill */

/** The positions that are painted between two pauses. */
const BATCH = 2000;

/** @param {Fill} fill @param {Tile} tile */
const meets = (fill, { min, max }) =>
  fill.left < max[0] && fill.right > min[0] && fill.bottom < max[1] && fill.top > min[1];

/**
 * @param {Feature[]} features @param {Grid} grid @param {() => unknown} pause
 * @returns {Promise<Source | null>} Null if none has a fill on the ground.
 */
export async function fillsOf(features, grid, pause) {
  /** @type {Fill[]} */
  const fills = [];
  let coversAll = true;
  for (const { polygons, properties, isCell } of features) {
    const { fill, opacity } = styleOf(properties);
    for (const rings of opacity > 0 ? polygons.filter(isOnGround) : []) {
      const [[left, right], [bottom, top]] = [0, 1].map((axis) =>
        [Math.min, Math.max].map((end) =>
          grid.stepsOf(
            rings.flat().reduce((most, at) => end(most, at[axis]), rings[0][0]?.[axis] ?? NaN),
            axis,
          ),
        ),
      );
      const color = packed(fill);
      coversAll &&= isCell;
      fills.push({
        rings,
        color: `rgb(${color & 255} ${(color >> 8) & 255} ${color >> 16})`,
        opacity,
        left,
        bottom,
        right,
        top,
      });
      if (fills.length % 256 === 0) await pause();
    }
  }
  if (fills.length === 0) return null;
  return {
    finestTexel: 1,
    coversAll,
    density: Math.min(devicePixelRatio, 2),
    meets: (tile) => fills.some((fill) => meets(fill, tile)),
    paint: async (ink, tile) => {
      /** @param {Position} position @param {number} axis */
      const texelOf = (position, axis) => ((grid.stepsOf(position[axis], axis) - tile.min[axis]) * TEXELS) / tile.side;
      let painted = 0;
      await pause();
      for (const { rings, color, opacity } of fills.filter((fill) => meets(fill, tile))) {
        ink.beginPath();
        for (const ring of rings) {
          ring.forEach((position, index) =>
            ink[index ? 'lineTo' : 'moveTo'](texelOf(position, 0), texelOf(position, 1)),
          );
          painted += ring.length;
        }
        Object.assign(ink, { fillStyle: color, globalAlpha: opacity }).fill('evenodd');
        if (painted < BATCH) continue;
        // A canvas puts its work off until it is read.
        ink.getImageData(0, 0, 1, 1);
        painted = 0;
        await pause();
      }
    },
  };
}
