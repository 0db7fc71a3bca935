// A point cloud as an object of a three.js scene. types/three.d.ts describes it.
//
// It is a mesh without triangles, so that three.js sorts, hides and transforms it like any other. The engine draws when
// its turn comes.

import { BufferAttribute, BufferGeometry, LessEqualDepth, LinearSRGBColorSpace, Matrix4, Mesh } from 'three';
import { MeshBasicMaterial, Object3D, Plane, Sphere, Vector2, Vector3, Vector4 } from 'three';

import { Guest } from './element/guest.js';
import { readSettings, saveGlState } from './gl-state.js';
import { GUEST, withGuestMembers } from './guest-members.js';
import { PointBudget, boxOf, cornersOf, membersOf, rootIfShown, shareOf } from './three/budget.js';
import { Chooser } from './three/chooser.js';

/** @import { Camera, Intersection, Material, PerspectiveCamera, Raycaster, WebGLRenderer } from 'three' */
/** @import { Position, Site } from './clod-viewer.js' */
/** @import { OwnerView } from './engine.js' */
/** @import { ClodPoints as DeclaredPoints, ClodPointsEventMap, ClodPointsOptions } from './types/three.js' */

/** @typedef {Pick<OwnerView, 'viewport' | 'pixelRatio' | 'isLinear'>} Target */

export { PointBudget };

/** The engine takes eight, and the camera needs two. */
const MOST_PLANES = 6;

/** From a reversed camera's clip space, whose z falls from w to 0, to the usual one. */
const UNREVERSED = new Matrix4().set(1, 0, 0, 0, 0, 1, 0, 0, 0, 0, -2, 1, 0, 0, 0, 1);

/** @type {WeakMap<WebGLRenderer, ReturnType<typeof readSettings>>} */
const settings = new WeakMap();

/** @implements {Omit<DeclaredPoints, keyof Mesh>} */
export class ClodPoints extends withGuestMembers(
  /** @type {typeof Mesh<BufferGeometry, Material, ClodPointsEventMap>} */ (Mesh),
) {
  isClodPoints = /** @type {const} */ (true);
  frustumCulled = false;
  /** @type {Camera | null} */
  camera = null;

  /** @type {PointBudget | null} */
  #sharedBudget = null;
  /** What last chose its points. @type {{ renderer: WebGLRenderer, camera: Camera, target: Target } | null} */
  #seenBy = null;
  #chooser = new Chooser();
  #frameRequest = 0;
  #hasWarned = false;

  /** @param {ClodPointsOptions} options */
  constructor({ pointBudget, ...options }) {
    // Its vertices are the corners of the cloud's box, for those who measure a scene.
    const corners = new BufferGeometry().setAttribute('position', new BufferAttribute(new Float32Array(), 3));
    corners.setDrawRange(0, 0);
    super(corners, new MeshBasicMaterial());
    this[GUEST] = new Guest(options, {
      requestFrame: () => this.#requestFrame(),
      place: (site) => {
        corners.setAttribute('position', new BufferAttribute(new Float32Array(cornersOf(site).flat()), 3));
        corners.boundingBox = boxOf(site);
        corners.boundingSphere = corners.boundingBox.getBoundingSphere(new Sphere());
      },
      emit: (type, detail) => {
        if (type === 'error') console.error(`ClodPoints: ${detail.message}`);
        this.dispatchEvent(/** @type {never} */ ({ type, detail }));
      },
    });
    this.pointBudget = pointBudget ?? null;
    this[GUEST].open();
  }

  /** @returns {DeclaredPoints['pointBudget']} */
  get pointBudget() {
    return this.#sharedBudget ?? this[GUEST].pointBudget;
  }

  set pointBudget(budget) {
    if (this.#sharedBudget) membersOf(this.#sharedBudget).delete(this);
    this.#sharedBudget = budget instanceof PointBudget ? budget : null;
    if (this.#sharedBudget) membersOf(this.#sharedBudget).add(this);
    this[GUEST].setBudget(this.#sharedBudget?.points ?? budget);
  }

  get clippingPlanes() {
    return this.material.clippingPlanes;
  }
  set clippingPlanes(planes) {
    this.material.clippingPlanes = planes;
  }

  /** @param {number} x @param {number} y */
  pick(x, y) {
    return this[GUEST].pick(x, y);
  }

  /** @param {Position} [position] */
  async placeAtOrigin(position) {
    const { frame, units } = await this[GUEST].opened();
    const origin = position ? new Vector3(...position) : boxOf({ frame }).getCenter(new Vector3()).setZ(frame.min[2]);
    this.quaternion.setFromUnitVectors(new Vector3(0, 0, 1), this.up);
    this.scale.set(...units);
    this.position.copy(origin.multiply(this.scale).applyQuaternion(this.quaternion).negate());
    this.updateWorldMatrix(true, true);
    this.#requestFrame();
    return this;
  }

  /** It loads its own points. @param {boolean} [recursive] @returns {this} */
  clone(recursive) {
    const { src, headers, crossOrigin, style } = this[GUEST];
    const copy = new ClodPoints({
      src,
      headers,
      crossOrigin,
      appearance: style.changes,
      pointBudget: this.pointBudget,
    });
    Object.assign(copy, { clippingPlanes: this.clippingPlanes, camera: this.camera });
    // A mesh's own copy would share the geometry and the material.
    return /** @type {this} */ (Object3D.prototype.copy.call(copy, this, recursive));
  }

  dispose() {
    this.pointBudget = null;
    this[GUEST].close('The cloud has been disposed of.');
    cancelAnimationFrame(this.#frameRequest);
    this.#seenBy = null;
    this.geometry.dispose();
    this.material.dispose();
  }

  /** @type {Mesh['onBeforeRender']} */
  onBeforeRender(renderer, _scene, camera, _geometry, material) {
    // Another material stands for a pass that wants normals or a mask, which points do not have.
    if (material !== this.material) return;
    if (!('isWebGLRenderer' in renderer)) return this.#warn('it needs a WebGLRenderer');
    const gl = /** @type {WebGL2RenderingContext} */ (renderer.getContext());
    const [viewport, into] = [renderer.getCurrentViewport(new Vector4()), renderer.getRenderTarget()];
    /** @type {Target} */
    const target = {
      viewport: [...gl.getParameter(gl.VIEWPORT)],
      pixelRatio: into ? viewport.height / renderer.getSize(new Vector2()).height : renderer.getPixelRatio(),
      isLinear:
        (into && !('isXRRenderTarget' in into && into.isXRRenderTarget)
          ? LinearSRGBColorSpace
          : renderer.outputColorSpace) === LinearSRGBColorSpace,
    };
    const canvasSize = [gl.drawingBufferWidth, gl.drawingBufferHeight];
    const isAside = this.camera
      ? camera !== this.camera
      : !this.#chooser.chooses(camera, target.viewport.slice(2), canvasSize);
    if (!isAside) {
      this.#seenBy = { renderer, camera, target };
      cancelAnimationFrame(this.#frameRequest);
      this.#frameRequest = 0;
    }
    if (!this.site) return;
    // With these known, the context need not be asked for them in each frame.
    const { depth, color } = renderer.state.buffers;
    depth.setFunc(LessEqualDepth);
    depth.setMask(true);
    color.setMask(true);
    if (!settings.has(renderer)) settings.set(renderer, readSettings(gl));
    this[GUEST].draw(
      gl,
      this.#viewOf(this.site, renderer, camera, target),
      () => saveGlState(gl, settings.get(renderer)),
      isAside,
    );
  }

  /** @param {Raycaster} raycaster @param {Intersection[]} hits */
  raycast({ ray, near, far }, hits) {
    const { site } = this;
    if (!site) return;
    const worldFromSite = this.matrixWorld.clone().multiply(this.#exaggerationOf(site));
    const local = ray.clone().recast(near).applyMatrix4(worldFromSite.clone().invert());
    const hit = this[GUEST].engine?.cast([...local.origin, ...local.direction]);
    if (!hit) return;
    const point = new Vector3(...hit.position).applyMatrix4(worldFromSite);
    const distance = point.clone().sub(ray.origin).dot(ray.direction);
    if (distance >= near && distance <= far)
      hits.push({ ...hit, object: this, point, distance, distanceToRay: ray.distanceToPoint(point) });
  }

  /** Stretches heights from the cloud's foot. @param {Site} site */
  #exaggerationOf({ frame }) {
    const factor = this.appearance.exaggeration;
    return new Matrix4().makeScale(1, 1, factor).setPosition(0, 0, frame.min[2] * (1 - factor));
  }

  /** @param {Site} site @param {WebGLRenderer} renderer @param {Camera} camera @param {Target} target @returns {OwnerView} */
  #viewOf(site, renderer, camera, target) {
    const anchor = boxOf(site).getCenter(new Vector3()).setZ(site.frame.min[2]);
    const localFromMetres = new Matrix4()
      .makeScale(1 / site.units[0], 1 / site.units[1], 1 / site.units[2])
      .setPosition(anchor);
    const worldFromMetres = this.matrixWorld.clone().multiply(localFromMetres);
    const matrix = camera.projectionMatrix
      .clone()
      .multiply(camera.matrixWorldInverse.clone().multiply(worldFromMetres));
    if (camera.reversedDepth) matrix.premultiply(UNREVERSED);

    const given = [...renderer.clippingPlanes, ...(this.clippingPlanes ?? [])];
    if (given.length > MOST_PLANES) this.#warn(`only ${MOST_PLANES} clipping planes are used`);
    /** A plane goes the other way than a point. @param {Matrix4} to */
    const pulledBack =
      (to) =>
      (/** @type {Pick<Plane, 'normal' | 'constant'>} */ { normal, constant }) =>
        new Vector4(...normal, constant).applyMatrix4(to.clone().transpose()).toArray();
    const ends = [1, -1].map((z) => new Plane(new Vector3(0, 0, z), 1));
    const planes = [...ends.map(pulledBack(matrix)), ...given.map(pulledBack(worldFromMetres))].flat();

    const { isPerspectiveCamera, far } = /** @type {PerspectiveCamera} */ (camera);
    return {
      ...{ ...target, anchor: anchor.toArray(), matrix: matrix.toArray(), bend: [], slack: 0, planes },
      depthRange: renderer.state.buffers.depth.getReversed() ? [1, 0] : [0, 1],
      depthLogarithm: renderer.capabilities.logarithmicDepthBuffer && isPerspectiveCamera ? 1 / Math.log2(far + 1) : 0,
      share: this.#sharedBudget ? shareOf(this.#sharedBudget, this, camera) : 1,
    };
  }

  /** Asks for a render. If none comes by the next frame, loading goes on for the last camera without one. */
  #requestFrame() {
    this.#frameRequest ||= requestAnimationFrame(() => {
      this.#frameRequest = requestAnimationFrame(() => {
        this.#frameRequest = 0;
        const [site, { renderer, camera, target } = {}] = [this.site, this.#seenBy ?? undefined];
        for (const object of [this, camera]) object?.updateWorldMatrix(true, false);
        const isShown = site && renderer && camera && target && rootIfShown(this, camera);
        this[GUEST].advance(isShown ? this.#viewOf(site, renderer, camera, target) : null);
      });
      this.dispatchEvent({ type: 'change', detail: null });
    });
  }

  /** @param {string} text */
  #warn(text) {
    if (!this.#hasWarned) console.warn(`ClodPoints: ${text}.`);
    this.#hasWarned = true;
  }
}
