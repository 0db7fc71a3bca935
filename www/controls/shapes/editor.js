// Draws, selects and changes shapes, and remembers how to undo that. It lasts as long as the controls, so closing
// a panel loses nothing.
//
// A shape's `points` are replaced and never changed in place: whatever was worked out from them can tell that it
// is stale.

import { isKept as isInClip } from '../clip/kept.js';
import { FOOT, roundStep } from '../format.js';
import { datesOf } from '../months.js';
import { uncover } from '../uncover.js';
import { Drawing } from './drawing.js';
import { outline, paintShape } from './figures.js';
import { inMetres, length } from './geometry.js';
import { Handles } from './handles.js';
import { History } from './history.js';
import { isDownloadArea } from './kinds.js';
import { SHAPE_STYLES } from './styles.js';
import { listenToUndoKeys } from './undo.js';
import { volumes } from './volumes.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Pen } from '../overlay.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Shape } from './kinds.js' */

const CANCELLED = 'The drawing is cancelled. Undo brings it back.';

/** @param {Shell} shell */
export function show(shell) {
  return new Editor(shell);
}

export class Editor {
  /** @type {Shape | null} The measurement whose figures are shown. */
  selected = null;
  history = new History();
  /** @type {Drawing | null} */
  #drawing = null;
  /** @type {(() => Shape | null) | null} Gives the shape that the open panel is about. */
  #subject = null;
  /** The list of measurements as the history knows it. */
  #listed;
  /** @type {((pen: Pen) => void) | null} Once a volume has been selected. */
  #paintCutAndFill = null;
  #handles;
  #shell;

  /** @param {Shell} shell */
  constructor(shell) {
    this.#shell = shell;
    this.#listed = shell.work.measurements;
    this.#handles = new Handles(shell, this);
    shell.adopt(SHAPE_STYLES);
    shell.overlay.add((pen) => this.#paint(pen), shell.signal);
    shell.watch(() => this.#noticeLink());
    // The next picture may come too late for a tap that is meant for a new drawing.
    shell.watch(() => this.draft && this.#handles.place(null));
    shell.service(volumes);
    listenToUndoKeys(shell, this);
  }

  /** The shape that taps add corners to. */
  get draft() {
    return this.#drawing?.shape ?? null;
  }

  /** Whether the step to undo is the cancelling of a drawing. */
  get canResume() {
    const step = this.history.done.at(-1);
    return Boolean(step && !step.redo);
  }

  /** @param {Shape | null} shape */
  select(shape) {
    const shell = this.#shell;
    const isNew = shape !== this.selected;
    this.selected = shape;
    shell.work.changed();
    if (isNew && shape?.kind === 'profile') this.showChart(shape);
    if (isNew && shape?.kind === 'volume' && !this.#paintCutAndFill) shell.attempt(() => this.#startColoring());
  }

  async #startColoring() {
    const shell = this.#shell;
    const { showCutAndFill } = await shell.load(() => import('./cut-fill.js'));
    this.#paintCutAndFill ??= showCutAndFill(shell, () => (this.draft ? null : this.selected));
  }

  /** @param {Shape} profile */
  showChart(profile) {
    const shell = this.#shell;
    shell.attempt(async () => (await shell.load(() => import('./profile.js'))).showProfile(shell, this, profile));
  }

  /**
   * Gives a shape handles for as long as a panel is open.
   * @param {() => Shape | null} subject
   * @param {AbortSignal} signal
   */
  offerHandles(subject, signal) {
    const { overlay } = this.#shell;
    this.#subject = subject;
    overlay.redraw();
    signal.addEventListener('abort', () => {
      if (this.#subject === subject) this.#subject = null;
      if (!this.#shell.signal.aborted) overlay.redraw();
    });
  }

  /**
   * Changes members of a shape, of the work or of a panel's choices, as a step that can be undone.
   * @template {object} Target
   * @param {Target} target
   * @param {Partial<Target>} changes
   * @param {object} [gesture] Changes in a row with the same one are a single step.
   */
  change(target, changes, gesture) {
    const before = Object.fromEntries(Object.keys(changes).map((name) => [name, Reflect.get(target, name)]));
    const redo = () => this.#assign(target, changes);
    this.history.add({ undo: () => this.#assign(target, before), redo, gesture });
    redo();
  }

  undo() {
    if (this.#drawing?.hasCorners) return this.#drawing.undo();
    this.#drawing?.cancel();
    this.history.undo();
  }

  redo() {
    (this.#drawing ?? this.history).redo();
  }

  /**
   * Lets the visitor draw a shape that is the caller's to keep.
   * @param {Shape} shape
   * @param {AbortSignal} signal
   * @returns {Promise<boolean>} False if the visitor gave up, which leaves the shape as it was.
   */
  draw(shape, signal) {
    return new Promise((resolve) => {
      this.#begin(shape, signal, (points, isKept) => {
        if (isKept) shape.points = points;
        resolve(isKept);
      });
      this.#shell.work.changed();
    });
  }

  /**
   * Starts a new measurement or area to download, or cancels the one of that kind that is being drawn.
   * @param {Shape['kind']} kind
   */
  toggle(kind) {
    if (this.draft?.kind === kind) this.#drawing?.cancel();
    else this.extend({ kind, points: [], ...(kind === 'volume' && { base: 'toe' }) });
  }

  /**
   * Lets the visitor add corners to a shape, which is then part of the work.
   * @param {Shape} shape
   * @param {Position[]} [corners] Those of a cancelled drawing to go on with.
   */
  extend(shape, corners) {
    const shell = this.#shell;
    this.#begin(shape, shell.signal, (points, isKept) => {
      if (points.length <= Math.max(shape.points.length, 1)) return;
      if (isKept) return this.#keep(shape, points);
      if (shell.signal.aborted) return;
      shell.say(CANCELLED);
      this.history.add({ undo: () => this.extend(shape, points) });
    });
    if (corners) shape.points = corners;
    this.select(shell.work.measurements.includes(shape) ? shape : null);
  }

  /**
   * @param {Shape} shape
   * @param {AbortSignal} signal
   * @param {(points: Position[], isKept: boolean) => void} ended
   */
  #begin(shape, signal, ended) {
    const shell = this.#shell;
    shell.unsay(CANCELLED);
    shell.tool?.cancel();
    shell.tool = this.#drawing = new Drawing(shell, this, shape, signal, (points, isKept) => {
      shell.tool = this.#drawing = null;
      ended(points, isKept);
      shell.work.changed();
      // A profile's sheet is its chart, which comes later.
      if (isKept && shape.kind !== 'profile') uncover(shell, outline(shape));
    });
  }

  /**
   * @param {Shape} shape
   * @param {Position[]} points
   */
  #keep(shape, points) {
    const { site, work } = this.#shell;
    if (work.measurements.includes(shape)) return this.change(shape, { points });
    shape.points = points;
    if (isDownloadArea(shape)) {
      this.change(work, { area: shape });
      if (this.#subject?.() !== shape) this.#shell.say('Open Download to get the points of this area.');
      return;
    }
    if (shape.kind === 'profile') {
      const unit = work.feet ? FOOT : 1;
      const [run, [east, north]] = [length(inMetres(points, site.units), 2), this.#shell.offset(site.frame.min, site.frame.max)];
      // A corridor that is narrower than the points are apart would be nearly empty.
      const spacing = Math.sqrt((east * north * site.layers.length) / site.points);
      const width = roundStep(Math.max(run / 60, Math.min(spacing, run / 10), 0.05) / unit) * unit;
      shape.width = Number(width.toPrecision(12));
      // Only as lines do the other dates show.
      if (datesOf(site, site.layers).length > 1) shape.ground = true;
    }
    this.change(work, { measurements: [...work.measurements, shape] });
  }

  /**
   * Selects the measurement that a step changes or adds, so that the visitor sees what happened.
   * @param {object} target
   * @param {object} values
   */
  #assign(target, values) {
    Object.assign(target, values);
    const { measurements } = this.#shell.work;
    const touched = measurements.find((shape) => shape === target || !this.#listed.includes(shape));
    this.#listed = measurements;
    this.select(touched ?? measurements.find((shape) => shape === this.selected) ?? null);
  }

  /** A link that is opened in the same page replaces all measurements, and that can be undone too. */
  #noticeLink() {
    const { work } = this.#shell;
    const [before, after] = [this.#listed, work.measurements];
    if (after === before) return;
    [this.#listed, this.selected] = [after, null];
    const listing = (/** @type {Shape[]} */ measurements) => () => this.#assign(work, { measurements });
    if (before.length + after.length > 0) this.history.add({ undo: listing(before), redo: listing(after) });
  }

  /** @param {Pen} pen */
  #paint(pen) {
    const shell = this.#shell;
    const [{ draft }, next, subject] = [this, this.#drawing?.next, this.#subject?.() ?? null];
    const aimed = draft && next && { ...draft, points: [...draft.points, next], result: undefined };
    this.#paintCutAndFill?.(pen);
    if (draft) paintShape(shell, pen, aimed || draft, true);
    if (subject && subject !== draft) paintShape(shell, pen, subject, true);
    for (const shape of shell.work.measurements) {
      // What is clipped away would bury a section.
      const isCut = !shape.points.some((point) => isInClip(shell.viewer.appearance.clip, point));
      if (shape !== draft && shape !== subject && !isCut) paintShape(shell, pen, shape, false);
    }
    this.#handles.place(draft ? null : subject);
  }
}
