// What a clip keeps. The twin of `Clip::keeps` in core/src/view/clip.rs.

/** @import { Clip, Position } from '../../clod-viewer.js' */

/**
 * @param {Clip | null} clip
 * @param {Position} position
 */
export function isKept(clip, position) {
  if (!clip) return true;
  const { min, max, ring, outside = false } = clip;
  const [x, y] = position;
  const crossed = ring?.filter(([ax, ay], index) => {
    const [bx, by] = ring[(index + 1) % ring.length];
    return ay > y !== by > y && x < ax + ((y - ay) * (bx - ax)) / (by - ay);
  });
  const isInBox = position.every((value, axis) => value >= min[axis] && value <= max[axis]);
  return (isInBox && (!crossed || crossed.length % 2 === 1)) !== outside;
}
