// Walking at eye height. The element loads this when its `navigation` becomes `walk`.
//
// A walker takes the engine's place for gestures and keys. Until the visitor has picked a floor it hands them on,
// so that they move the map. From then on it leaves the engine only the turning of the head.

import { isKept } from '../controls/clip/kept.js';
import { EYE_HEIGHT, Floors } from './floors.js';

/** @import { ClodViewer, Position } from '../clod-viewer.js' */
/** @import { Engine } from '../engine.js' */

/** In metres a second: with a key, and after a tap or a turn of the wheel. */
const [PACE, GLIDE] = [1.6, 5];
/** In metres: how often the floor is felt for, how far a tap leads at most, and how far short of a wall it ends. */
const [STRIDE, FARTHEST, WALL_GAP] = [0.12, 20, 0.6];
/** The metres walked for a zoom by a factor of e, and those from the eye to its target. */
const [ZOOM_STEP, GAZE] = [2.5, 3];
/** The eye closes in on its height to 1/e in this many seconds, which makes a ramp of stairs. */
const EASING = 0.12;

export class Walker {
  #viewer;
  #engine;
  #move;
  #signal;
  #floors;
  /**
   * The floor's height in metres. It is null for an eye that is above none, and undefined until that is known.
   * @type {number | null | undefined}
   */
  #floor;
  #keys = { right: 0, forward: 0 };
  /** The metres east and north that are still to be walked. */
  #way = [0, 0];
  #isStepping = false;
  #isLanding = false;

  /**
   * @param {ClodViewer} viewer
   * @param {Engine} engine
   * @param {(act: () => void) => void} move Makes a move count as the visitor's.
   * @param {AbortSignal} signal Ends the walk.
   */
  constructor(viewer, engine, move, signal) {
    this.#viewer = viewer;
    this.#engine = engine;
    this.#move = move;
    this.#signal = signal;
    this.#floors = new Floors((corners) => {
      const units = this.#units;
      const points = engine.pointsWithin(corners.map((metres, at) => metres / units[at % 3]));
      return points.map((value, at) => value * units[at % 3]);
    });
    /** @param {CustomEvent<{ user: boolean }>} event */
    const forget = ({ detail }) => {
      if (!detail.user && !this.#isLanding) [this.#floor, this.#way] = [undefined, [0, 0]];
    };
    viewer.addEventListener('camera-change', forget, { signal });
  }

  /** A link or a script may have put the eye above a floor. */
  get isStanding() {
    if (this.#floor === undefined) {
      const [x, y, z] = this.#inMetres(this.#viewer.camera.position);
      this.#floor = this.#floors.atFoot([x, y, z - EYE_HEIGHT]) ?? null;
    }
    return this.#floor !== null && this.#viewer.projection === 'perspective';
  }

  /** @param {number} x @param {number} y */
  tap(x, y) {
    const surface = this.#viewer.surfaceAt(x, y);
    if (!surface) return;
    const [eye, place] = [this.#viewer.camera.position, surface].map((it) => this.#inMetres(it));
    const [east, north] = [place[0] - eye[0], place[1] - eye[1]];
    const [apart, isLevel] = [Math.hypot(east, north) || 1, this.#floors.isLevel(place)];
    const reach = Math.max(apart - (isLevel ? 0 : WALL_GAP), 0);
    if (this.isStanding) return this.#walk([east, north].map((side) => (side * Math.min(reach, FARTHEST)) / apart));
    // What is seen from below is a ceiling.
    const level = place[2] > eye[2] ? place[2] - EYE_HEIGHT : place[2];
    const spot = /** @type {Position} */ ([eye[0] + (east * reach) / apart, eye[1] + (north * reach) / apart, level]);
    const isOpen = isKept(this.#viewer.appearance.clip, this.#inSite([place[0], place[1], place[2] + 3]));
    this.#stand(spot[0], spot[1], this.#floors.meantBy(spot, isOpen));
  }

  /** @type {Engine['grab']} */
  grab(gesture, x, y) {
    // A touch must not leave the eye in mid-air.
    if (!this.#isLanding) this.#engine.grab(this.isStanding ? 'look' : gesture, x, y);
  }

  /** @type {Engine['drag']} */
  drag(x, y) {
    this.#engine.drag(x, y);
  }

  /** @type {Engine['release']} */
  release(x, y) {
    this.#engine.release(x, y);
  }

  /** @type {Engine['pinch']} */
  pinch(spread, turn, tilt) {
    if (this.isStanding) this.#advance(Math.log(spread));
    else this.#engine.pinch(spread, turn, tilt);
  }

  /** @type {Engine['scroll']} */
  scroll(x, y, amount) {
    if (this.isStanding) this.#advance(-amount);
    else this.#engine.scroll(x, y, amount);
  }

  /** @type {Engine['steer']} */
  steer(steering) {
    const { right = 0, forward = 0, zoom = 0, turn = 0, tilt = 0 } = steering ?? {};
    const { width, height } = this.#viewer.view;
    if ((right || forward) && !this.isStanding) this.tap(width / 2, height / 2);
    const isStanding = steering && this.isStanding;
    this.#keys = isStanding ? { right, forward: forward + zoom } : { right: 0, forward: 0 };
    if (!isStanding) return this.#engine.steer(steering);
    this.#engine.steer((turn || tilt) && !this.#isLanding ? { turn, tilt, flying: true } : null);
    if (right || forward || zoom) this.#walk([0, 0]);
  }

  get #units() {
    return this.#viewer.site?.units ?? [1, 1, 1];
  }

  /** @param {number[]} position */
  #inMetres(position) {
    return /** @type {Position} */ (this.#units.map((metres, axis) => position[axis] * metres));
  }

  /** @param {number[]} position */
  #inSite(position) {
    return /** @type {Position} */ (this.#units.map((metres, axis) => position[axis] / metres));
  }

  /** East and north of a level step. @param {number} right @param {number} forward */
  #turned(right, forward) {
    const heading = (this.#viewer.view.heading * Math.PI) / 180;
    const [sin, cos] = [Math.sin(heading), Math.cos(heading)];
    return [right * cos + forward * sin, forward * cos - right * sin];
  }

  /** @param {number} zoom */
  #advance(zoom) {
    this.#walk(this.#turned(0, zoom * ZOOM_STEP).map((side, axis) => side + this.#way[axis]));
  }

  /** @param {number} x @param {number} y @param {number} floor */
  async #stand(x, y, floor) {
    const [viewer, [east, north], z] = [this.#viewer, this.#turned(0, GAZE), floor + EYE_HEIGHT];
    [this.#floor, this.#isLanding, viewer.projection] = [floor, true, 'perspective'];
    const hasArrived = await viewer.flyTo({
      position: this.#inSite([x, y, z]),
      target: this.#inSite([x + east, y + north, z]),
    });
    this.#isLanding = false;
    this.#floor = hasArrived ? floor : undefined;
    // From afar, only coarse points told of the floor.
    if (hasArrived) await viewer.settled().catch(() => {});
    if (this.#floor === floor) this.#walk(this.#way);
  }

  /** Walks some metres east and north, and on for as long as a key is held. @param {number[]} way */
  async #walk(way) {
    this.#way = way;
    if (this.#isStepping || this.#isLanding) return;
    this.#isStepping = true;
    for (let last = performance.now(), goesOn = true; goesOn;) {
      await new Promise(requestAnimationFrame);
      const seconds = Math.min((performance.now() - last) / 1000, 0.25);
      last = performance.now();
      goesOn = !this.#signal.aborted && this.isStanding && this.#step(seconds);
    }
    this.#isStepping = false;
  }

  /** Says whether there is more to do. @param {number} seconds */
  #step(seconds) {
    const isAtOnce = matchMedia('(prefers-reduced-motion: reduce)').matches;
    const { right, forward } = this.#keys;
    const share = isAtOnce ? 1 : Math.min((GLIDE * seconds) / Math.hypot(...this.#way, 1e-9), 1);
    const [east, north] = this.#turned(right, forward).map((side, at) => side * PACE * seconds + this.#way[at] * share);
    this.#way = this.#way.map((side) => side * (1 - share));

    const [x, y, z] = this.#inMetres(this.#viewer.camera.position);
    const strides = Math.max(Math.ceil(Math.hypot(east, north) / STRIDE), 1);
    let floor = Number(this.#floor);
    for (let stride = 1; stride <= strides; stride++)
      floor = this.#floors.under([x + (east * stride) / strides, y + (north * stride) / strides, floor]) ?? floor;
    this.#floor = floor;
    const gap = floor + EYE_HEIGHT - z;
    const isThere = isAtOnce || Math.abs(gap) < 0.005;
    const rise = isThere ? gap : gap * (1 - Math.exp(-seconds / EASING));
    this.#move(() => this.#engine.shift(...this.#inSite([east, north, rise])));
    return !isThere || share < 1 || right !== 0 || forward !== 0;
  }
}
