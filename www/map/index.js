// What an element shows besides points: a base map, annotations, and the places and overlays of its publisher or a visitor.
//
// This module knows what there is. ground.js lays it on the ground, and the engine draws it.

import { openBasemap } from './basemap.js';
import { descriptionOf, featureAt } from './described.js';
import { readJson } from './files.js';
import { loadGeography } from './geography.js';
import { readGeoJson, readKey } from './geojson.js';
import { Grid } from './grid.js';
import { Ground } from './ground.js';
import { Labels } from './labels.js';

/** @import { Tour } from '../annotations/tour.js' */
/** @import { ClodViewer, Site } from '../clod-viewer.js' */
/** @import { Session } from '../element/session.js' */
/** @import { Basemap } from './basemap.js' */
/** @import { Drawing, Feature } from './geojson.js' */

/** It fires `change` when one of its members has changed. */
export class SiteMap extends EventTarget {
  /** @type {Drawing[]} */
  drawings = [];
  /** What cannot be shown, and why. @type {string[]} */
  notes = [];
  /** Whether the base map has come for all of the site's frame. */
  hasOverview = false;
  /** Resolves when the publisher's files have been read. @type {Promise<unknown>} */
  ready = Promise.resolve();
  /** The same for the file of annotations. @type {Promise<unknown>} */
  tourReady = Promise.resolve();
  /** Once it has been needed. @type {Tour | null} */
  tour = null;

  #viewer;
  #session;
  #stage;
  /** @type {Promise<Tour> | null} */
  #loadingTour = null;
  /** The file of annotations that was asked for last. */
  #reading = { url: /** @type {string | undefined} */ (undefined), life: new AbortController(), hasFailed: false };
  /** @type {{ feature: Feature, card: HTMLElement } | null} */
  #described = null;
  /** The build that is shown, and what ends with it. @type {{ site: Site, grid: Grid, life: AbortController } | null} */
  #build = null;
  /** In steps of the grid, once it is known. @type {number | null} */
  #groundLevel = null;
  /** @type {{ key: string, source: import('./tiles.js').Source | null }} */
  #basemap = { key: '', source: null };
  /** @type {{ ground: Ground, canvas: unknown, life: AbortController } | null} */
  #drawn = null;
  /** @type {Drawing[]} */
  #shown = [];
  #style = '';
  #jobs = 0;

  /** @param {ClodViewer} viewer @param {Session} session @param {HTMLElement} stage */
  constructor(viewer, session, stage) {
    super();
    this.#viewer = viewer;
    this.#session = session;
    this.#stage = stage;
    const { signal } = session;
    this.labels = new Labels(viewer, stage, signal);
    viewer.addEventListener('site-change', () => this.#open(), { signal });
    viewer.addEventListener('appearance-change', () => this.update(), { signal });
    // The controls have other uses for a tap, and ask for themselves.
    viewer.addEventListener('tap', (event) => viewer.controls || event.detail.engages || this.tap(event.detail), { signal });
    addEventListener('online', () => this.#reading.hasFailed && this.retry(), { signal });
    signal.addEventListener('abort', () => [this.#build, this.#drawn, this.#reading].forEach((part) => part?.life.abort()));
    this.#open();
  }

  /** Says whether it has more to add to the picture. @param {boolean} hasDrawn */
  followFrame(hasDrawn) {
    if (this.#drawn?.canvas !== this.#session.canvas || this.#drawn?.ground.isOutgrown) this.#startDrawing();
    if (hasDrawn) this.#drawn?.ground.follow();
    return this.#jobs > 0 || Boolean(this.#drawn?.ground.isBusy);
  }

  /**
   * @param {string} name @param {unknown} json GeoJSON.
   * @returns {Promise<string[]>} Notes for the owner of the file.
   */
  async add(name, json, { isPublished = false, isShown = true } = {}) {
    const build = this.#build;
    if (!build) throw new Error('no site is open');
    const earth = await loadGeography(this.#viewer, build.site, {
      signal: build.life.signal,
      needsEarth: !isPublished,
    });
    const { features, notes } = readGeoJson(json, build.site, earth);
    this.#setDrawings([...this.drawings, { name, features, isPublished, isShown, key: readKey(json) }]);
    return notes;
  }

  retry() {
    this.#drawn?.ground.retry();
    if (this.#reading.hasFailed) this.#readAnnotations();
  }

  /** The element's own, or else the publisher's. */
  get annotationFile() {
    const [given, site] = [this.#viewer.annotations, this.#build?.site];
    const path = given || site?.manifest.presentation?.annotations;
    if (!site || !path || given === 'none') return null;
    const base = given ? document.baseURI : site.url;
    const url = URL.canParse(path, base) ? new URL(path, base).href : path;
    // The rest of an address may hold a signature.
    const name = /^(data|blob):/.test(url) ? 'the annotations' : path.split('?')[0].split('/').pop() || 'the annotations';
    return { url, name, isPublished: !given };
  }

  /** @returns {Promise<Tour>} */
  loadTour() {
    const { signal } = this.#session;
    const load = async () => {
      const { Tour } = await this.#viewer.loader.module(() => import('../annotations/tour.js'), signal);
      this.tour = new Tour(this.#viewer, this.#stage, this, signal);
      this.dispatchEvent(new Event('change'));
      return this.tour;
    };
    return (this.#loadingTour ??= load().catch((error) => ((this.#loadingTour = null), Promise.reject(error))));
  }

  /**
   * Shows the description of what lies at a pixel, and says whether it does. Any other tap closes a description.
   * @param {{ x: number, y: number }} pixel
   */
  tap({ x, y }) {
    const features = this.#shown.flatMap(({ features }) => features).filter(descriptionOf);
    const feature = this.labels.at(x, y).find(descriptionOf) ?? featureAt(features, this.#viewer, x, y);
    const isOpen = this.#described?.card.isConnected;
    const isNews = feature !== undefined && !(isOpen && feature === this.#described?.feature);
    if (isNews) this.describe(feature);
    else if (isOpen) this.tour?.close();
    return isNews;
  }

  /** Shows its description, if it has one. @param {Feature} feature */
  describe(feature) {
    const [text, name] = [descriptionOf(feature), feature.name || 'Place'];
    const show = async () => (this.#described = { feature, card: (await this.loadTour()).describe(name, text) });
    if (text) this.#attempt(name, show);
    else if (this.#described?.card.isConnected) this.tour?.close();
  }

  /** Shows all of the publisher's places and overlays but some. @param {string[]} names */
  hide(names) {
    const wrong = this.drawings.filter(({ name, isPublished, isShown }) => isPublished && isShown === names.includes(name));
    for (const drawing of wrong) drawing.isShown = !drawing.isShown;
    if (wrong.length > 0) this.#setDrawings(this.drawings);
  }

  lookAgain() {
    this.#drawn?.ground.lookAgain();
  }

  /** @param {Drawing} drawing */
  remove(drawing) {
    this.#setDrawings(this.drawings.filter((other) => other !== drawing));
  }

  /** Follows the element's base map and appearance, and `isShown` of the drawings. */
  update() {
    const ground = this.#drawn?.ground;
    const shown = this.drawings.filter(({ isShown }) => isShown);
    if (shown.length !== this.#shown.length || shown.some((drawing, index) => drawing !== this.#shown[index])) {
      ground?.setFeatures(shown.flatMap(({ features }) => features));
      if (ground) this.#shown = shown;
    }
    const { basemapOpacity, color } = this.#viewer.appearance;
    if (this.#style !== (this.#style = `${basemapOpacity} ${color === 'basemap'}`)) ground?.restyle();
    const basemap = this.#viewer.shownBasemap;
    const key = JSON.stringify([basemap?.tiles, basemap?.path, basemap?.maxZoom]);
    if (key !== this.#basemap.key) this.#attempt('the base map', () => this.#openBasemap(key, basemap));
    ground?.setBasemap(this.#basemap.source);
    if (this.annotationFile?.url !== this.#reading.url) this.#readAnnotations();
  }

  #readAnnotations() {
    const [file, site] = [this.annotationFile, this.#build?.site];
    this.#reading.life.abort();
    // Another file's ids mean other things, and a failure's message is out of date.
    if (this.#reading.url && !this.tour?.tools) this.tour?.close();
    this.#reading = { url: file?.url, life: new AbortController(), hasFailed: false };
    const reading = this.#reading;
    if (!site || !(file || this.tour)) return;
    const read = async () => (await this.loadTour()).read(file, site, reading.life.signal);
    this.tourReady = this.#attempt(file?.name ?? '', read, (note) => {
      reading.hasFailed = true;
      // The controls would tell of it.
      if (!this.#viewer.controls) this.tour?.describe('Annotations', note, false);
    });
  }

  #open() {
    const { site } = this.#viewer;
    if (!site) return;
    // Another program's dataset tells of each class that it meets in this way.
    const [now, before] = [site, this.#build?.site].map((it) =>
      JSON.stringify([it?.bounds, it?.manifest.presentation, it?.points]),
    );
    if (this.#build && now === before && this.#session.foreign) return void (this.#build.site = site);
    for (const part of [this.#build, this.#drawn]) part?.life.abort();
    const build = (this.#build = { site, grid: new Grid(site), life: new AbortController() });
    [this.#groundLevel, this.#drawn, this.#basemap, this.notes] = [null, null, { key: '', source: null }, []];
    const { signal } = build.life;
    // A new build may have other annotations at the same address.
    this.#reading.url &&= '';
    const hidden = this.drawings.filter(({ isShown }) => !isShown).map(({ name }) => name);
    this.#setDrawings(this.drawings.filter(({ isPublished }) => !isPublished));
    this.#attempt('the ground', async () => {
      const earth = await loadGeography(this.#viewer, site, { signal, needsEarth: false });
      this.#groundLevel = build.grid.stepsOf(earth.groundLevel, 2);
    });
    const { places, overlays = [] } = site.manifest.presentation ?? {};
    const readAll = async () => {
      for (const { name, path } of [...(places ? [{ name: 'Places', path: places }] : []), ...overlays]) {
        const state = { isPublished: true, isShown: !hidden.includes(name) };
        await this.#attempt(name, async () => this.add(name, await readJson(this.#viewer, path, signal), state));
      }
    };
    this.ready = readAll();
  }

  /** @param {string} key @param {Basemap | null} basemap */
  async #openBasemap(key, basemap) {
    const opening = (this.#basemap = { key, source: null });
    this.hasOverview = false;
    if (!basemap || !this.#build) return;
    const { site, grid, life } = this.#build;
    const [viewer, signal] = [this.#viewer, life.signal];
    const earth = await loadGeography(viewer, site, { signal, needsEarth: basemap.tiles !== undefined });
    Object.assign(opening, { source: await openBasemap(basemap, { viewer, site, earth, grid, signal }) });
    this.update();
  }

  /** A new screen has nothing of the last one's. */
  #startDrawing() {
    const { engine, canvas } = this.#session;
    this.#drawn?.life.abort();
    this.#drawn = null;
    if (!engine || !canvas || !this.#build || this.#groundLevel === null) return;
    const [build, life] = [this.#build, new AbortController()];
    const around = {
      ...{ viewer: this.#viewer, engine, grid: build.grid, level: this.#groundLevel, labels: this.labels },
      get site() {
        return build.site;
      },
      pins: () => this.tour?.pins,
      wake: () => this.#session.wake(),
      painted: () => this.hasOverview || ((this.hasOverview = true), this.dispatchEvent(new Event('change'))),
      failed: (/** @type {Error} */ error) => this.#note('the base map', error),
    };
    this.#drawn = { ground: new Ground(around, life.signal), canvas, life };
    this.#shown = [];
    this.update();
    this.#drawn.ground.follow();
  }

  /** @param {Drawing[]} drawings */
  #setDrawings(drawings) {
    this.drawings = drawings;
    // A link may hide a drawing before it is ever shown.
    this.dispatchEvent(new Event('change'));
    this.update();
  }

  /** @param {string} name @param {() => Promise<unknown>} job @param {(note: string) => void} [failed] */
  async #attempt(name, job, failed) {
    this.#jobs++;
    await job().catch((error) => {
      const note = error.name !== 'AbortError' && this.#note(name, error);
      if (note) failed?.(note);
    });
    this.#jobs--;
    this.#session.wake();
  }

  /** @param {string} name @param {Error} cause */
  #note(name, cause) {
    const note = `Cannot show ${name}: ${cause.message.replace(/\.$/, '')}.`;
    if (this.notes.includes(note)) return note;
    console.warn(`<clod-viewer>: ${note}`);
    this.notes = [...this.notes, note];
    this.dispatchEvent(new Event('change'));
    return note;
  }
}
