// Slabs: thin clips that slide along an axis or along a line.

import { clamp } from '../dom.js';
import { Frame, MOST_CORNERS, cornersOf, headingOf, heightsOf, middleOf, prism, runOf } from './prisms.js';

/** @import { Clip, Position, Range, Site, Slab } from '../../clod-viewer.js' */
/** @import { Place } from './prisms.js' */
/** @typedef {Extract<Slab, {line: unknown}>} LineSlab */
/** @typedef {LineSlab | {axis: 'x' | 'y' | 'z', at: number, thickness: number}} Setting On an axis, `at` is a coordinate. */

export const MOST_LINE_POINTS = MOST_CORNERS / 2;

/** The corner at a sharp bend reaches at most this many times as far as the slab's side. */
const LONGEST_MITRE = 4;

/**
 * All that makes a clip's slab, or null if it is none. A link may say anything.
 * @param {Site} site
 * @param {Clip | null} clip
 * @returns {Setting | null}
 */
export function slabOf(site, clip) {
  /** @type {any} */
  const slab = clip?.slab;
  const axis = ['x', 'y', 'z'].indexOf(slab?.axis);
  if (clip && axis >= 0) {
    const [low, high] = [clip.min[axis], clip.max[axis]];
    return { axis: slab.axis, at: (low + high) / 2, thickness: Number(((high - low) * site.units[axis]).toFixed(5)) };
  }
  const isPlace = (/** @type {any} */ it) => Number.isFinite(it?.[0]) && Number.isFinite(it[1]);
  const isLine = Array.isArray(slab?.line) && slab.line.length > 1 && slab.line.every(isPlace);
  return isLine &&
    slab.line.length <= MOST_LINE_POINTS &&
    [slab.at, slab.thickness, slab.width ?? 0].every(Number.isFinite)
    ? slab
    : null;
}

/** @param {Site} site @param {Setting} setting @returns {Clip} */
export function slabClip(site, setting) {
  if ('line' in setting) return lineSlab(site, setting);
  const axis = 'xyz'.indexOf(setting.axis);
  const end = (setting.thickness / site.units[axis]) * 0.5;
  /** @type {(corner: Position, side: number) => Position} */
  const moved = (corner, side) =>
    /** @type {Position} */ (
      corner.map((it, at) => (at === axis ? Number((setting.at + side * end).toFixed(11)) : it))
    );
  return { min: moved(site.bounds.min, -1), max: moved(site.bounds.max, 1), slab: { axis: setting.axis } };
}

/** @param {Site} site @param {LineSlab} slab @returns {Clip} */
function lineSlab(site, slab) {
  const middle = middleLine(site, slab);
  const [left, right] = [-0.5, 0.5].map((side) => beside(site, middle, side * slab.thickness));
  return { ...prism(site, [...left, ...right.reverse()], heightsOf(site.bounds)), slab };
}

/**
 * The values of `at` that a slider offers.
 * @param {Site} site
 * @param {Setting} setting
 * @returns {Range}
 */
export function travelOf(site, setting) {
  if ('axis' in setting) {
    const axis = 'xyz'.indexOf(setting.axis);
    return [site.frame.min[axis], site.frame.max[axis]];
  }
  const { line } = setting;
  const length = line.slice(1).reduce((sum, to, leg) => sum + runOf(site, line[leg], to), 0);
  return setting.across ? [0, length] : [-length / 2, length / 2];
}

/**
 * The frame that looks square at an upright slab from its middle: along the line, or with the line running to the right.
 * @param {Site} site
 * @param {Setting} setting
 */
export function facing(site, setting) {
  const line = middleLine(site, setting);
  const [from, to] = [line[0], line[line.length - 1]];
  const heading = headingOf(site, from, to) - 90;
  const centre = [0, 1].map((axis) => middleOf([from[axis], to[axis]]));
  const origin = 'line' in setting && setting.across ? station(site, setting).place(0, 0) : centre;
  return { from, to, heading, frame: new Frame(site, origin, heading) };
}

/**
 * The line through the middle of an upright slab, from left to right.
 * @param {Site} site
 * @param {Setting} setting
 * @returns {Place[]}
 */
export function middleLine(site, setting) {
  const { min, max } = site.bounds;
  if ('axis' in setting) {
    const { axis, at } = setting;
    return [min, max].map((corner) => (axis === 'x' ? [at, corner[1]] : [corner[0], at]));
  }
  if (!setting.across) return beside(site, setting.line, setting.at);
  const frame = station(site, setting);
  const ends = setting.width ? [-setting.width / 2, setting.width / 2] : frame.spans(cornersOf(site.bounds))[0];
  return ends.map((right) => frame.place(right, 0));
}

/**
 * The frame at a distance along a line, which goes on straight beyond its ends.
 * @param {Site} site
 * @param {LineSlab} slab
 */
function station(site, { line, at }) {
  let leg = 0;
  for (; leg < line.length - 2 && at > runOf(site, line[leg], line[leg + 1]); leg++)
    at -= runOf(site, line[leg], line[leg + 1]);
  const heading = headingOf(site, line[leg], line[leg + 1]);
  return new Frame(site, new Frame(site, line[leg], heading).place(0, at), heading);
}

/**
 * The line that runs some metres to the right of another.
 * @param {Site} site
 * @param {Place[]} line
 * @param {number} metres
 */
function beside(site, line, metres) {
  const headings = line.slice(1).map((to, leg) => headingOf(site, line[leg], to));
  return line.map((corner, index) => {
    const [before, after] = [index - 1, index].map((leg) => headings[clamp(leg, 0, headings.length - 1)]);
    const bend = ((after - before + 540) % 360) - 180;
    const mitre = Math.min(1 / Math.cos((bend * Math.PI) / 360), LONGEST_MITRE);
    return new Frame(site, corner, before + bend / 2).place(metres * mitre, 0);
  });
}
