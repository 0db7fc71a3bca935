// Geometry of the room: metres, with y up and 0 on the floor. A pose looks or points along its −z.

/** @typedef {[x: number, y: number, z: number]} Spot */

/** @param {Float32Array} numbers */
export const matrixOf = (numbers) => new DOMMatrix([...numbers]);

/** @param {XRFrame} frame @param {XRInputSource} source @param {XRReferenceSpace} space */
export function rayOf(frame, source, space) {
  const pose = frame.getPose(source.targetRaySpace, space);
  return pose ? matrixOf(pose.transform.matrix) : null;
}

/** The spot so many metres along a ray. @param {DOMMatrix} ray @param {number} metres @returns {Spot} */
export const along = (ray, metres) => [
  ray.m41 - metres * ray.m31,
  ray.m42 - metres * ray.m32,
  ray.m43 - metres * ray.m33,
];

/** How far a ray runs until it is at a height; infinite if it never is. @param {DOMMatrix} ray @param {number} height */
export function reachTo(ray, height) {
  const metres = (ray.m42 - height) / ray.m32;
  return metres > 0 ? metres : Infinity;
}

/** @param {Spot} a @param {Spot} b */
export const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1], a[2] - b[2]);

/**
 * Radians anticlockwise from −z. It goes by the pose's right, which stays level when one looks straight down.
 * @param {DOMMatrix} pose
 */
export const turnOf = (pose) => Math.atan2(-pose.m13, pose.m11);

/** The same position and turn, without tilt. @param {DOMMatrix} pose */
export const levelled = (pose) =>
  new DOMMatrix().translate(...along(pose, 0)).rotate(0, (turnOf(pose) * 180) / Math.PI, 0);
