// A point cloud as a layer of a MapLibre map. types/maplibre.d.ts describes it.

import { Guest } from './element/guest.js';
import { readSettings, saveGlState } from './gl-state.js';
import { GUEST, withGuestMembers } from './guest-members.js';
import { loadGeography, unwrapped } from './map/geography.js';
import { projectSite } from './maplibre/projection.js';
import { Stacking } from './maplibre/stacking.js';

/** @import { CustomRenderMethodInput, Map, Subscription } from 'maplibre-gl' */
/** @import { Site } from './clod-viewer.js' */
/** @import { ClodLayer as DeclaredLayer, ClodLayerOptions } from './types/maplibre.js' */

const ADVICE = 'Name it with the layer’s option crs, as in { crs: "EPSG:28992" }, or build the site with --source-crs.';

/** Terrain may have no relief at all, but a cloud needs some to be drawn. */
const FLATTEST = 0.01;

/** @implements {Omit<DeclaredLayer, 'addEventListener'>} */
export class ClodLayer extends withGuestMembers(EventTarget) {
  type = /** @type {const} */ ('custom');
  renderingMode = /** @type {const} */ ('3d');

  /** @type {Map | null} */
  #map = null;
  /** @type {Subscription[]} */
  #subscriptions = [];
  /** @type {Stacking | null} */
  #stacking = null;
  #crs;
  /** @type {number | 'auto'} */
  #heightOffset = 0;
  /** @type {{ earth: import('./map/geography.js').Geography, groundLevel: number } | null} */
  #place = null;
  /** What only changes with the style. @type {{ state: ReturnType<typeof readSettings>, depthRange: number[] } | null} */
  #settings = null;
  #wantsFrame = false;
  /** In the map's present frame, and in its last. */
  #wasRendered = false;
  #wasShown = false;
  /** @type {import('maplibre-gl').IControl | null} */
  #credit = null;

  /** @param {ClodLayerOptions} options */
  constructor({ id, pointBudget, heightOffset = 0, crs, ...options }) {
    super();
    this.id = id;
    this.#crs = typeof crs === 'number' ? `EPSG:${crs}` : crs && String(crs);
    this[GUEST] = new Guest(options, {
      requestFrame: () => {
        this.#wantsFrame = true;
        this.#map?.triggerRepaint();
      },
      place: (site, signal) => this.#locate(site, signal),
      emit: (type, detail) => {
        this.dispatchEvent(new CustomEvent(type, { detail }));
        if (type !== 'error') return;
        const error = Object.assign(new Error(detail.message), { code: detail.code });
        // As the map does with its own.
        if (this.#map?.listens('error')) this.#map.fire('error', { error, layer: { id } });
        else console.error(error);
      },
    });
    this.pointBudget = pointBudget ?? null;
    this.heightOffset = heightOffset;
  }

  get pointBudget() {
    return this[GUEST].pointBudget;
  }
  set pointBudget(points) {
    this[GUEST].setBudget(points);
  }
  get heightOffset() {
    return this.#heightOffset;
  }

  set heightOffset(metres) {
    if (metres !== 'auto' && !Number.isFinite(metres))
      throw new TypeError(`A heightOffset of ${metres} is neither a number nor "auto".`);
    this.#heightOffset = metres;
    this.#map?.triggerRepaint();
  }

  /** @returns {DeclaredLayer['bounds']} */
  get bounds() {
    const [frame, earth] = [this.site?.frame, this.#place?.earth];
    if (!frame || !earth) return null;
    const [xs, ys] = [0, 1].map((axis) => [frame.min[axis], (frame.min[axis] + frame.max[axis]) / 2, frame.max[axis]]);
    const places = xs.flatMap((x) => ys.map((y) => earth.toLonLat([x, y]) ?? [0, 0]));
    const longitudes = places.map(([longitude]) => unwrapped(longitude, places[4][0]));
    const latitudes = places.map(([, latitude]) => latitude);
    return [Math.min(...longitudes), Math.min(...latitudes), Math.max(...longitudes), Math.max(...latitudes)];
  }

  /** @type {DeclaredLayer['pick']} */
  async pick(x, y = 0) {
    const point = await (typeof x === 'object' ? this[GUEST].pick(x.x, x.y) : this[GUEST].pick(x, y));
    const lngLat = point && this.#place?.earth.toLonLat(point.position);
    return lngLat ? { ...point, lngLat } : null;
  }

  /** @param {Map} map */
  onAdd(map) {
    this.#settings = null;
    if (map !== this.#map) this.#enter(map);
    this.#stacking?.added();
  }

  /** A style that is destroyed, as with a lost context, still lists the layer. @param {Map} map */
  onRemove(map) {
    if (map !== this.#map || this.#stacking?.isListed) return;
    // Moving to another place in the stack need not fetch all again.
    queueMicrotask(() => map === this.#map && !this.#stacking?.isListed && this.#leave());
  }

  remove() {
    if (this.#stacking?.isListed) this.#map?.removeLayer(this.id);
    this.#leave();
  }

  /** @param {Map} map */
  #enter(map) {
    if (this.#map) this.#leave();
    [this.#map, this.#stacking] = [map, new Stacking(map, this)];
    this.#subscriptions = [
      map.on('styledata', () => {
        // The depths that 3-D layers share depend on the number of layers.
        this.#settings = null;
        this.#stacking?.note();
      }),
      // The page's own listeners come first, as they may add the layer again themselves.
      map.on('style.load', () => queueMicrotask(() => this.#return(map))),
      map.on('render', () => this.#followHidden()),
      map.on('remove', () => this.#leave()),
    ];
    this[GUEST].open();
  }

  /** @param {WebGL2RenderingContext} gl @param {CustomRenderMethodInput} input */
  render(gl, input) {
    const [map, site, place] = [this.#map, this.site, this.#place];
    if (!map || !site || !place) return;
    const terrain = map.getTerrain();
    const exaggeration = this[GUEST].stretch(Math.max(terrain?.exaggeration ?? 1, FLATTEST));
    const { earth, groundLevel } = place;
    const offset = this.#heightOffset !== 'auto' ? this.#heightOffset : terrain ? 0 : -groundLevel * earth.heightUnit;
    const altitudeOf = (/** @type {number} */ z) => (z * earth.heightUnit + offset) * exaggeration;
    const projected = projectSite(map, input, { site, earth, exaggeration, altitudeOf });
    if (!projected) return;
    const { state, depthRange } = (this.#settings ??= {
      state: readSettings(gl),
      depthRange: [...gl.getParameter(gl.DEPTH_RANGE)],
    });
    const viewport = [...gl.getParameter(gl.VIEWPORT)];
    // A large canvas gets fewer pixels than the map's ratio says, and `clientHeight` could force a layout.
    const pixelRatio = viewport[3] / parseFloat(map.getCanvas().style.height) || 1;
    const view = {
      ...projected,
      planes: [],
      viewport,
      pixelRatio,
      depthRange,
      depthLogarithm: 0,
      isLinear: false,
      share: 1,
    };
    [this.#wantsFrame, this.#wasRendered] = [false, true];
    this[GUEST].draw(gl, view, () => saveGlState(gl, state));
  }

  /** After each of the map's frames. A layer that is hidden, or behind the globe, wants no points and so settles. */
  #followHidden() {
    const isHidden = !this.#wasRendered && this.#stacking?.isListed;
    if (isHidden && this.site && (this.#wantsFrame || this.#wasShown)) {
      this.#wantsFrame = false;
      this[GUEST].advance(null);
    }
    [this.#wasShown, this.#wasRendered] = [this.#wasRendered, false];
  }

  /** @param {Site} site @param {AbortSignal} signal */
  async #locate(site, signal) {
    const advice = this.#crs ? 'Check its option crs.' : ADVICE;
    /** @param {string} why */
    const refusal = (why) =>
      Object.assign(new Error(`The layer ${this.id} has no place on the map: ${why}. ${advice}`), { code: 'crs' });
    const earth = await loadGeography(this[GUEST], site, { signal, needsEarth: true, crs: this.#crs }).catch((error) =>
      Promise.reject('code' in error ? error : refusal(error.message.replace(/\.$/, ''))),
    );
    if (!earth.isOnEarth)
      throw refusal(
        site.manifest.crs ? `${site.manifest.crs.name} is not tied to the Earth` : 'its dataset names no CRS',
      );
    this.#place = { earth, groundLevel: earth.groundLevel };
    this.#showCredit(site.manifest.presentation?.attribution);
  }

  /** The map's own control shows only those of sources, and takes them for markup. @param {string} [text] */
  #showCredit(text) {
    if (this.#credit && this.#map?.hasControl(this.#credit)) this.#map.removeControl(this.#credit);
    this.#credit = null;
    if (!text) return;
    const box = Object.assign(document.createElement('div'), {
      className: 'maplibregl-ctrl maplibregl-ctrl-attrib',
      textContent: text,
    });
    this.#map?.addControl((this.#credit = { onAdd: () => box, onRemove: () => box.remove() }), 'bottom-right');
  }

  /** After a new style. @param {Map} map */
  #return(map) {
    if (map !== this.#map) return;
    if (map.getLayer(this.id) && !this.#stacking?.isListed) this.#leave();
    else this.#stacking?.restore();
  }

  #leave() {
    for (const subscription of this.#subscriptions.splice(0)) subscription.unsubscribe();
    this.#showCredit();
    this[GUEST].close('The layer has been removed.');
    this.#map = this.#stacking = this.#place = null;
  }
}
