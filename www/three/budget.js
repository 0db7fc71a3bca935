// Points that several clouds share.
//
// At one density on the screen, a cloud needs points in proportion to the area that it covers there. That is known
// before any have loaded, so the shares do not chase each other.

import { Box3, Frustum, Matrix4, Vector3, Vector4 } from 'three';

/** @import { Camera, Object3D } from 'three' */
/** @import { Site } from '../clod-viewer.js' */

/** @typedef {Object3D & { site: Site | null, pointBudget: unknown }} Member */

/** A cloud shows all its points only with a budget somewhat over their number. */
const ROOM = 1.2;

/** Even a cloud that is out of view gets a little, for strays beyond its box. */
const LEAST_AREA = 1e-4;

/** The clouds that share each budget. @type {WeakMap<PointBudget, Set<Member>>} */
const members = new WeakMap();

export class PointBudget {
  #points = 0;

  /** @param {number} points */
  constructor(points) {
    members.set(this, new Set());
    this.points = points;
  }

  get points() {
    return this.#points;
  }

  set points(points) {
    if (!(points >= 1)) throw new RangeError(`A budget of ${points} is not a number of points.`);
    this.#points = points;
    for (const member of [...membersOf(this)]) member.pointBudget = this;
  }
}

/** @param {PointBudget} budget */
export const membersOf = (budget) => members.get(budget) ?? new Set();

/** @param {Pick<Site, 'frame'>} site */
export const boxOf = ({ frame }) => new Box3(new Vector3(...frame.min), new Vector3(...frame.max));

/** @param {Site} site */
export const cornersOf = ({ frame: { min, max } }) =>
  [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => min.map((low, axis) => ((bits >> axis) & 1 ? max[axis] : low)));

/** The part of a budget that one of its clouds gets. @param {PointBudget} budget @param {Member} cloud @param {Camera} camera */
export function shareOf(budget, cloud, camera) {
  const scene = rootIfShown(cloud, camera);
  const shown = [...membersOf(budget)].filter((member) => rootIfShown(member, camera) === scene);
  const claims = shown.flatMap((member) =>
    member.site ? { member, area: areaOf(member, member.site, camera), most: member.site.points } : [],
  );
  let [points, area] = [budget.points, claims.reduce((sum, claim) => sum + claim.area, 0)];
  // Those that have fewer points than are due to them leave the rest to the others.
  for (const claim of claims.sort((a, b) => a.most / a.area - b.most / b.area)) {
    const due = (points * claim.area) / area;
    const taken = Math.min(due, ROOM * claim.most);
    if (claim.member === cloud) return taken / budget.points;
    [points, area] = [points - taken, area - claim.area];
  }
  return 0;
}

/** The scene in which a camera sees an object, if it does. @param {Object3D} object @param {Camera} camera */
export function rootIfShown(object, camera) {
  const line = [object];
  object.traverseAncestors((ancestor) => line.push(ancestor));
  return object.layers.test(camera.layers) && line.every(({ visible }) => visible) ? line.at(-1) : null;
}

/** The part of the view that a cloud's box may cover. @param {Object3D} cloud @param {Site} site @param {Camera} camera */
function areaOf(cloud, site, camera) {
  const clipFromLocal = new Matrix4()
    .multiplyMatrices(camera.projectionMatrix, camera.matrixWorldInverse)
    .multiply(cloud.matrixWorld);
  const frustum = new Frustum().setFromProjectionMatrix(clipFromLocal, camera.coordinateSystem, camera.reversedDepth);
  if (!frustum.intersectsBox(boxOf(site))) return LEAST_AREA;
  const corners = cornersOf(site).map((corner) => new Vector4(...corner, 1).applyMatrix4(clipFromLocal));
  if (corners.some(({ w }) => w <= 0)) return 1;
  const [width, height] = /** @type {const} */ (['x', 'y']).map((axis) => {
    const places = corners.map((corner) => Math.min(Math.max(corner[axis] / corner.w, -1), 1));
    return (Math.max(...places) - Math.min(...places)) / 2;
  });
  return Math.max(width * height, LEAST_AREA);
}
