// Draws shapes by tapping, and edits them by their handles.
//
// Handles are real buttons over the picture, so touch, mouse and keyboard all work on them. A shape's `points`
// are replaced and never changed in place: whatever was worked out from them can tell that it is stale.

import { button, el, fill, onDrag, pixelOf } from '../dom.js';
import { paintShape } from './figures.js';
import { kindOf } from './kinds.js';
import { SHAPE_STYLES } from './styles.js';

/** @import { Position } from '../../clod-viewer.js' */
/** @import { Pen } from '../overlay.js' */
/** @import { Shell } from '../shell.js' */
/** @import { Shape } from './kinds.js' */

/** A tap this many pixels from the first corner closes a ring. */
const SNAP = 12;
/** @type {Record<string, [number, number]>} */
const NUDGES = { ArrowLeft: [-6, 0], ArrowRight: [6, 0], ArrowUp: [0, -6], ArrowDown: [0, 6] };

/** @param {Shell} shell */
export function show(shell) {
  return new Editor(shell);
}

class Editor {
  /** @type {Shape | null} The shape that has handles. */
  selected = null;
  /** @type {Shape | null} The shape that taps add points to. */
  draft = null;
  /** @type {Position | null} Where the next point would go. */
  #next = null;
  #handles = el('div');
  #shell;

  /** @param {Shell} shell */
  constructor(shell) {
    this.#shell = shell;
    shell.adopt(SHAPE_STYLES);
    shell.pinboard.append(this.#handles);
    shell.overlay.add((pen) => this.#paint(pen), shell.signal);
  }

  /** @param {Shape | null} shape */
  select(shape) {
    this.selected = shape;
    this.#shell.work.changed();
  }

  /**
   * Lets the visitor add points to a shape, and selects it when that is done.
   * @param {Shape} shape
   * @param {AbortSignal} signal
   * @returns {Promise<boolean>} False if the visitor gave up, which leaves the shape as it was.
   */
  draw(shape, signal) {
    const shell = this.#shell;
    shell.tool?.cancel();
    const { least, most, prompt } = kindOf(shape);
    const before = shape.points;
    const life = new AbortController();
    const listening = { signal: life.signal };
    return new Promise((resolve) => {
      /** @param {boolean} isKept */
      const end = (isKept) => {
        life.abort();
        if (bar.matches(':focus-within')) shell.focusPicture();
        bar.remove();
        if (!isKept) shape.points = before;
        shell.tool = this.draft = this.#next = null;
        this.select(isKept ? shape : null);
        resolve(isKept);
      };
      const cancel = () => end(false);
      const finish = () => shape.points.length >= least && end(true);
      /** @param {Position[]} points */
      const setPoints = (points) => {
        shape.points = points;
        undo.disabled = points.length === 0;
        done.disabled = points.length < least;
        this.#next = null;
        if (points.length === most) finish();
        shell.work.changed();
      };
      /** @type {(x: number, y: number) => void} */
      const tap = (x, y) => {
        const position = this.#positionAt(shape, x, y);
        if (this.#closes(shape, x, y)) finish();
        else if (!position) shell.say('There is no point there.');
        else if (`${position}` !== `${shape.points.at(-1)}`) setPoints([...shape.points, position]);
      };
      const undo = button('Undo', () => setPoints(shape.points.slice(0, -1)));
      const done = button('Done', finish, { class: 'button primary', hidden: least === most });
      const bar = el(
        'div',
        { class: 'surface prompt aiming' },
        el('span', {}, prompt),
        undo,
        button('Cancel', cancel),
        done,
      );

      shell.slots.hint.append(bar);
      shell.closePoint();
      shell.focusPicture();
      shell.tool = { tap, finish, cancel };
      shell.viewer.addEventListener('pointermove', (event) => this.#hover(shape, event), listening);
      signal.addEventListener('abort', cancel, listening);
      this.selected = null;
      this.draft = shape;
      setPoints(before);
    });
  }

  /**
   * @param {Shape} shape
   * @param {PointerEvent} event
   */
  #hover(shape, event) {
    const { viewer, root, overlay } = this.#shell;
    const isAiming = event.buttons === 0 && !event.composedPath().includes(root);
    this.#next = isAiming ? this.#positionAt(shape, ...pixelOf(event, viewer)) : null;
    overlay.redraw();
  }

  /**
   * @param {Shape} shape
   * @param {number} x
   * @param {number} y
   */
  #positionAt(shape, x, y) {
    const { viewer } = this.#shell;
    const level = (shape.points[0] ?? viewer.camera.target)[2];
    const isBoxCorner = shape.kind === 'box' && shape.points.length > 0;
    const surface = isBoxCorner ? null : viewer.surfaceAt(x, y);
    if (!kindOf(shape).flat) return surface;
    // A flat shape goes exactly where it is put, and takes only its height from the cloud.
    return viewer.unproject(x, y, surface?.[2] ?? level) ?? surface;
  }

  /**
   * @param {Shape} shape
   * @param {number} x
   * @param {number} y
   */
  #closes(shape, x, y) {
    const first = kindOf(shape).closed && shape.points.length > 2 && this.#shell.viewer.project(shape.points[0]);
    return first && Math.hypot(first[0] - x, first[1] - y) < SNAP;
  }

  /** @param {Pen} pen */
  #paint(pen) {
    const shell = this.#shell;
    const { draft, selected } = this;
    if (draft)
      paintShape(shell, pen, { ...draft, points: [...draft.points, ...(this.#next ? [this.#next] : [])] }, true);
    if (selected) paintShape(shell, pen, selected, true);
    for (const shape of shell.work.measurements) {
      if (shape !== draft && shape !== selected) paintShape(shell, pen, shape, false);
    }
    this.#placeHandles();
  }

  #placeHandles() {
    const points = this.selected?.points ?? [];
    const { width, height } = this.#shell.viewer.view;
    if (this.#handles.children.length !== points.length) {
      fill(this.#handles, ...points.map((_, index) => this.#handle(index)));
    }
    this.#handles.querySelectorAll('button').forEach((handle, index) => {
      const pixel = this.#shell.viewer.project(points[index]);
      const isInView = pixel && pixel[0] >= 0 && pixel[1] >= 0 && pixel[0] <= width && pixel[1] <= height;
      handle.hidden = !isInView;
      if (pixel) handle.style.translate = `${pixel[0]}px ${pixel[1]}px`;
    });
  }

  /** @param {number} index */
  #handle(index) {
    const { viewer, work, pinboard } = this.#shell;
    /** @type {(x: number, y: number) => void} */
    const moveTo = (x, y) => {
      const shape = this.selected;
      const position = shape && this.#positionAt(shape, x, y);
      if (!position || `${position}` === `${shape.points[index]}`) return;
      shape.points = shape.points.map((point, at) => (at === index ? position : point));
      work.changed();
    };
    const remove = () => {
      const shape = this.selected;
      if (!shape || shape.points.length <= kindOf(shape).least) return;
      shape.points = shape.points.filter((_, at) => at !== index);
      work.changed();
    };
    /** @param {KeyboardEvent} event */
    const keydown = (event) => {
      const [nudge, pixel] = [NUDGES[event.key], this.selected && viewer.project(this.selected.points[index])];
      if (nudge && pixel) moveTo(pixel[0] + nudge[0], pixel[1] + nudge[1]);
      else if (event.key === 'Delete' || event.key === 'Backspace') remove();
      else return;
      event.preventDefault();
    };
    const title = 'Drag to move, double-click to remove';
    const handle = el('button', {
      class: 'handle',
      title,
      'aria-label': `Corner ${index + 1}`,
      keydown,
      dblclick: remove,
    });
    onDrag(handle, pinboard, moveTo);
    return handle;
  }
}
