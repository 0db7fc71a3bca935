// Where a tap would put a model: on the real surface that a hit test finds, or else on an imagined table.
//
// Each controller or hand aims for itself. Without those, as on a phone, the middle of the view does.

import { paint } from './compositor.js';
import { TABLE_HEIGHT } from './models.js';
import { along, matrixOf, reachTo } from './space.js';

/** @import { Sign } from './compositor.js' */
/** @import { Spot } from './space.js' */

/** In metres. */
const [RING_RADIUS, BEAM_LENGTH, TABLE_REACH] = [0.07, 0.6, 2.5];

export class Aim {
  /** @type {{ source: XRInputSource | null, ray: DOMMatrix, spot: Spot | null }[]} */
  pointers = [];
  /** Null while a test is being set up, or if the device has none. @type {WeakMap<XRSpace, XRHitTestSource | null>} */
  #tests = new WeakMap();
  #xr;
  #space;
  #gaze;

  #ring = paint(128, 128, (pen) => {
    pen.arc(64, 64, 52, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: '#0008', lineWidth: 18 }).stroke();
    Object.assign(pen, { strokeStyle: '#fff', lineWidth: 10 }).stroke();
  });
  #beam = paint(1, 1, (pen) => Object.assign(pen, { fillStyle: '#fffa' }).fillRect(0, 0, 1, 1));

  /** @param {XRSession} xr @param {XRReferenceSpace} space */
  static async start(xr, space) {
    return new Aim(xr, space, await xr.requestReferenceSpace('viewer'));
  }

  /** @param {XRSession} xr @param {XRReferenceSpace} space @param {XRReferenceSpace} gaze */
  constructor(xr, space, gaze) {
    this.#xr = xr;
    this.#space = space;
    this.#gaze = gaze;
  }

  /** @param {XRFrame} frame */
  update(frame) {
    const tracked = [...this.#xr.inputSources].filter((source) => source.targetRayMode === 'tracked-pointer');
    this.pointers = (tracked.length > 0 ? tracked : [null]).flatMap((source) => {
      const from = source?.targetRaySpace ?? this.#gaze;
      const pose = frame.getPose(from, this.#space);
      if (!pose) return [];
      const ray = matrixOf(pose.transform.matrix);
      return [{ source, ray, spot: this.#spot(frame, from, ray) }];
    });
  }

  /** @param {XRInputSource} source */
  spotOf(source) {
    return (this.pointers.find((pointer) => pointer.source === source) ?? this.pointers[0])?.spot ?? null;
  }

  /** A beam from each hand, and if wanted a ring on each spot. @param {boolean} withRings @returns {Sign[]} */
  signs(withRings) {
    return this.pointers.flatMap(({ source, ray, spot }) => {
      const signs = [];
      if (spot && withRings) {
        const pose = new DOMMatrix().translate(...spot).rotate(-90, 0, 0);
        signs.push({ image: this.#ring, pose: pose.scale(RING_RADIUS) });
      }
      if (source) {
        const pose = ray.translate(0, 0, -BEAM_LENGTH / 2).rotate(-90, 0, 0);
        signs.push({ image: this.#beam, pose: pose.scale(0.0015, BEAM_LENGTH / 2) });
      }
      return signs;
    });
  }

  /** @param {XRFrame} frame @param {XRSpace} from @param {DOMMatrix} ray @returns {Spot | null} */
  #spot(frame, from, ray) {
    if (!this.#tests.has(from)) {
      this.#tests.set(from, null);
      // A refusal only means that there are no real surfaces to find.
      this.#xr.requestHitTestSource?.({ space: from })?.then(
        (test) => this.#tests.set(from, test),
        () => {},
      );
    }
    const test = this.#tests.get(from);
    const hit = test && frame.getHitTestResults(test)[0]?.getPose(this.#space);
    if (hit) return along(matrixOf(hit.transform.matrix), 0);
    // A phone will soon find a surface. A headset that knows no room never will.
    if (test && this.#xr.interactionMode === 'screen-space') return null;
    const reach = reachTo(ray, TABLE_HEIGHT);
    return along(ray, reach < TABLE_REACH ? reach : 1);
  }
}
