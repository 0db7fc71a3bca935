// The element's camera: what scripts and visitors do to it, and the way between positions and pixels.

import { isPosition } from './appearance.js';
import { ViewerBase } from './base.js';
import { internalsOf } from './internals.js';
import { listenToKeys } from './keys.js';
import { listenToPointers } from './pointers.js';

/** @import { Camera, ClodViewer, Engine, Navigation, Position } from './types.js' */

const FLIGHT_SECONDS = 0.9;
const DEFAULT_FOV = 60;

/** A double tap comes this much nearer. */
const APPROACH = 0.35;

/** @param {ArrayLike<number>} numbers @param {number} index @returns {Position} */
const positionAt = (numbers, index = 0) => [numbers[3 * index], numbers[3 * index + 1], numbers[3 * index + 2]];

/** @param {ArrayLike<number>} numbers @returns {Camera} */
const cameraOf = (numbers) => ({
  position: positionAt(numbers),
  target: positionAt(numbers, 1),
  ...(numbers[6] ? { heading: numbers[6] } : {}),
});

/** @param {any} camera @returns {number[] | null} */
const numbersOf = (camera) =>
  isPosition(camera?.position) && isPosition(camera.target) && Number.isFinite(camera.heading ?? 0)
    ? [...Array.from(camera.position), ...Array.from(camera.target), camera.heading ?? 0]
    : null;

export class ViewerWithCamera extends ViewerBase {
  #inner = internalsOf(this);
  /** The camera to start the next session with. @type {number[] | null} */
  #kept = null;
  /** The engine that has been given a camera. @type {Engine | null} */
  #placed = null;
  /** Until the camera is moved, it goes on framing the data when the element changes size. */
  #isAtStart = true;
  #movedByUser = false;
  /** The last `camera-change`, until a script sets the camera. @type {{ position: Position, numbers: number[] | null } | null} */
  #reported = null;
  /** What has been assigned. @type {Partial<Pick<ClodViewer, 'fov' | 'navigation' | 'projection'>>} */
  #chosen = {};
  /** The same of the start view, unless a camera has replaced that. @type {Record<string, any> | undefined} */
  #published;
  /** @type {import('../walk/index.js').Walker | undefined} */
  #walker;
  /** Lasts as long as the walk. @type {AbortController | undefined} */
  #walk;
  /** The size that the engine was given; asking the element in each frame would force a layout. @type {number[] | null} */
  #size = null;
  #frozen = false;
  /** @type {((arrived: boolean) => void) | null} */
  #endFlight = null;
  #reducedMotion = matchMedia('(prefers-reduced-motion: reduce)');

  constructor() {
    super();
    const inner = this.#inner;
    /** @type {import('./pointers.js').CameraInput} */
    const input = {
      steer: (act) => this.#move((engine) => act(this.#walker ?? engine), true),
      isFlying: () => this.navigation === 'fly' || !!this.#walker?.isStanding,
      tap: (x, y, twice, engages) =>
        inner.emit(twice ? 'double-tap' : 'tap', { x, y, ...(engages && { engages }) }) &&
        (this.#walk ? engages || twice || this.#walker?.tap(x, y) : twice && this.#approach(x, y)),
      home: () => this.home(),
    };
    listenToPointers(inner.shadow.stage, input, inner.engagement);
    listenToKeys(inner.shadow.stage, input);
    inner.on('styled', () => this.#place());
    inner.on('resize', () => this.#fit());
    inner.on('frame', (has) => this.#follow(has));
    inner.on('close', () => {
      if (this.#placed && inner.engine && !this.#isAtStart) this.#kept = [...inner.engine.camera()];
      [this.#placed, this.#frozen, this.#size, this.#reported] = [null, false, null, null];
      this.#land(false);
      this.#followWalk();
    });
    inner.on('leave', () => {
      this.#published = undefined;
      if (!inner.justAssigned.has('camera')) this.#kept = null;
    });
  }

  /** @returns {Camera} */
  get camera() {
    return cameraOf(this.#inner.engine?.camera() ?? this.#kept ?? [0, 0, 1, 0, 0, 0]);
  }

  /** @param {Camera | null | undefined} camera */
  set camera(camera) {
    const numbers = numbersOf(camera);
    if (camera && !numbers) throw new TypeError('A camera needs a position and a target, each of three finite numbers.');
    // An application that keeps the camera in its state hands each report back, which must not end a flight.
    if (camera && camera.position === this.#reported?.position && `${numbers}` === `${this.#reported.numbers}`) return;
    this.#reported = null;
    this.#inner.noteAssigned('camera');
    if (!this.#inner.engine) this.#kept = numbers;
    this.#land(false);
    if (numbers) {
      this.#move((engine) => engine.go(numbers, 0), false);
    } else {
      this.#isAtStart = true;
      this.#fit();
    }
  }

  /** @returns {number} */
  get fov() {
    return this.#chosen.fov ?? this.#published?.fov ?? DEFAULT_FOV;
  }
  /** @returns {Navigation} */
  get navigation() {
    return this.#chosen.navigation ?? this.#published?.navigation ?? 'map';
  }
  /** @returns {ClodViewer['projection']} */
  get projection() {
    return this.#chosen.projection ?? this.#published?.projection ?? 'perspective';
  }
  get frozen() {
    return this.#frozen;
  }

  set fov(degrees) {
    degrees ??= DEFAULT_FOV;
    if (!(degrees >= 1 && degrees <= 160)) throw new RangeError(`A field of view of ${degrees}° is not from 1 to 160.`);
    this.#choose({ fov: degrees });
  }

  set navigation(mode) {
    this.#choose({ navigation: mode === 'fly' || mode === 'walk' ? mode : 'map' });
  }

  set projection(kind) {
    this.#choose({ projection: kind === 'orthographic' ? kind : 'perspective' });
  }

  set frozen(frozen) {
    if (this.#frozen === !!frozen || !this.#inner.engine) return;
    this.#frozen = !!frozen;
    this.#inner.change((engine) => engine.freeze(this.#frozen));
    this.#inner.emit('appearance-change');
  }

  get view() {
    const [, heading, pitch, metresPerPixel] = this.#inner.engine?.pose() ?? [0, 0, -90, 1];
    const [width, height] = this.#size ?? [this.clientWidth, this.clientHeight];
    return { width, height, heading, pitch, metresPerPixel };
  }

  /** @type {ClodViewer['flyTo']} */
  async flyTo(to, { seconds = FLIGHT_SECONDS } = {}) {
    const { engine } = this.#inner;
    const target = to.target ?? this.camera.target;
    const camera = numbersOf({ position: to.position ?? target, target });
    const [distance, heading, pitch] = engine?.pose(to.position && camera ? camera : undefined) ?? [1, 0, 0];
    const pose = /** @type {const} */ ([to.distance ?? distance, to.heading ?? heading, to.pitch ?? pitch]);
    if (!camera || !isPosition(pose) || !(pose[0] > 0)) throw new TypeError(`Cannot fly to ${JSON.stringify(to)}.`);
    if (!engine) return false;
    this.#land(false);
    const isPosed = !to.position || [to.distance, to.heading, to.pitch].some((given) => given !== undefined);
    this.#move(() => (isPosed ? engine.goToPose(target, ...pose, seconds) : engine.go(camera, seconds)), false);
    this.#inner.isFlying = true;
    this.#inner.session?.wake();
    return new Promise((resolve) => (this.#endFlight = resolve));
  }

  async home() {
    const { engine } = this.#inner;
    if (!engine) return false;
    const navigation = this.navigation === 'walk' ? 'map' : this.navigation;
    this.#choose({ projection: 'perspective', navigation, ...this.site?.manifest.presentation?.view });
    return this.flyTo(cameraOf(this.#startView(engine)));
  }

  async topView() {
    if (this.#walk) this.navigation = 'map';
    const arrived = await this.flyTo({ heading: 0, pitch: -90 });
    if (arrived) this.projection = 'orthographic';
    return arrived;
  }

  frustum() {
    const numbers = this.#inner.engine?.frustum();
    if (!numbers) return null;
    const corners = Array.from({ length: 9 }, (_, index) => positionAt(numbers, index));
    return { eye: corners[0], near: corners.slice(1, 5), far: corners.slice(5) };
  }

  /** @param {Position} position */
  project(position) {
    return this.projectLine(position, position)?.[0] ?? null;
  }

  /** @type {ClodViewer['projectLine']} */
  projectLine(from, to) {
    const ends = this.#inner.engine?.project([from[0], from[1], from[2], to[0], to[1], to[2]]);
    return ends
      ? [
          [ends[0], ends[1]],
          [ends[2], ends[3]],
        ]
      : null;
  }

  /** @param {number} x @param {number} y @param {number} z */
  unproject(x, y, z) {
    const numbers = this.#inner.engine?.unproject(x, y, z);
    return numbers ? positionAt(numbers) : null;
  }

  /** @param {number} x @param {number} y */
  surfaceAt(x, y) {
    const numbers = this.#inner.engine?.surfaceAt(x, y);
    return numbers ? positionAt(numbers) : null;
  }

  /** @param {Engine} engine */
  #startView(engine) {
    const { camera } = this.site?.manifest.presentation ?? {};
    // A narrower window looks from further away. Twin: `cameraFor` in controls/link.js.
    const { width, height } = this.view;
    const back = Math.max((0.8 * camera?.aspect * height) / (width || NaN) - 1, 0) || 0;
    return numbersOf(camera)?.map((it, at) => (at < 3 ? it + (it - camera.target[at]) * back : it)) ?? engine.home();
  }

  /** Gives a new engine its first camera. */
  #place() {
    const { engine } = this.#inner;
    if (!engine || this.#placed === engine) return;
    const kept = this.#kept;
    [this.#placed, this.#kept, this.#isAtStart] = [engine, null, !kept];
    if (kept) engine.go(kept, 0);
    else this.#published = this.site?.manifest.presentation?.view;
    this.#fit();
    this.#followWalk();
  }

  /** @param {Partial<ClodViewer>} changes */
  #choose(changes) {
    Object.assign(this.#chosen, changes);
    this.#fit();
    this.#followWalk();
    this.#inner.emit('appearance-change');
  }

  async #followWalk() {
    const engine = this.#placed;
    if (!engine || this.navigation !== 'walk') {
      this.#walk?.abort();
      this.#walk = this.#walker = undefined;
    } else if (!this.#walk) {
      const { signal } = (this.#walk = new AbortController());
      const code = await this.loader.module(() => import('../walk/index.js'), signal).catch(() => {});
      const viewer = /** @type {any} */ (this);
      if (code && !signal.aborted) this.#walker = new code.Walker(viewer, engine, (act) => this.#move(act, true), signal);
    }
  }

  #fit() {
    this.#inner.change((engine) => {
      const orthographic = this.projection === 'orthographic';
      const [width, height] = (this.#size = [this.clientWidth, this.clientHeight]);
      // A third device pixel to the CSS pixel would cost more than anyone could see.
      engine.setLens(width, height, Math.min(devicePixelRatio, 2), this.fov, orthographic);
      engine.setReducedMotion(this.#reducedMotion.matches);
      if (this.#isAtStart) engine.go(this.#startView(engine), 0);
    });
  }

  /** @param {(engine: Engine) => void} act @param {boolean} byUser */
  #move(act, byUser) {
    this.#inner.change((engine) => {
      [this.#isAtStart, this.#movedByUser] = [false, byUser];
      engine.setReducedMotion(this.#reducedMotion.matches);
      engine.setFree(this.navigation !== 'map');
      const wasFlying = engine.isFlying();
      act(engine);
      if (byUser && wasFlying && !engine.isFlying()) this.#land(false);
    });
  }

  /** @param {number} x @param {number} y */
  #approach(x, y) {
    const camera = this.#inner.engine?.approach(x, y, APPROACH);
    if (!camera) return;
    const { position, target, heading } = cameraOf(camera);
    this.flyTo({ position, target, heading });
    this.#movedByUser = true;
  }

  /** @param {boolean} arrived */
  #land(arrived) {
    this.#endFlight?.(arrived);
    this.#endFlight = null;
    this.#inner.isFlying = false;
  }

  /** @param {(flag: string) => boolean} has */
  #follow(has) {
    if (!this.#inner.engine?.isFlying()) this.#land(true);
    if (!has('Moved')) return;
    const { camera } = this;
    this.#reported = { position: camera.position, numbers: numbersOf(camera) };
    this.#inner.emit('camera-change', { ...camera, user: this.#movedByUser });
  }
}
