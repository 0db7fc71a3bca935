// What a clip keeps. The twin of `Clip::keeps` in core/src/view/clip.rs.

import { encloses } from '../shapes/geometry.js';

/** @import { Clip, Position } from '../../clod-viewer.js' */

/**
 * @param {Clip | null} clip
 * @param {Position} position
 */
export function isKept(clip, position) {
  if (!clip) return true;
  const { min, max, ring, outside = false } = clip;
  const isInBox = position.every((value, axis) => value >= min[axis] && value <= max[axis]);
  return (isInBox && (!ring || encloses(ring, position))) !== outside;
}
