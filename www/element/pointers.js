// Reads mouse, pen and touch as gestures. The engine turns those into camera movement.

/** @import { Engine } from './types.js' */

/** @typedef {Pick<Engine, 'grab' | 'drag' | 'pinch' | 'release' | 'scroll' | 'steer'>} Steered The engine, or a walker. */

/**
 * @typedef {object} CameraInput
 * @property {(act: (engine: Steered) => void) => void} steer Lets the visitor move the camera, if there is one.
 * @property {() => boolean} isFlying Whether a drag turns the head, as it does in flight and on foot.
 * @property {(x: number, y: number, twice: boolean, engages: boolean) => void} tap
 * @property {() => void} home
 */

/** @typedef {{ x: number, y: number, time: number }} Spot */

/** Pixels that a pointer may slip within a tap, and that two fingers move before their intent is judged. */
const SLIP = { mouse: 3, finger: 9, pair: 14 };

/** What dragging does with the first button, and with the second. */
const DRAGS = /** @type {const} */ ({ map: ['pan', 'orbit'], fly: ['look', 'slide'] });

const DOUBLE_TAP_MILLISECONDS = 400;

/** A notch of a mouse's wheel scrolls at least this many pixels. */
const WHEEL_NOTCH = 50;

/** A fling's speed is taken over this many milliseconds before the release. */
const FLING_MILLISECONDS = 80;

/** @param {Spot} a @param {Spot} b */
const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** @param {Spot[]} pair */
function spanOf([a, b]) {
  const angle = Math.atan2(b.y - a.y, b.x - a.x);
  return { x: (a.x + b.x) / 2, y: (a.y + b.y) / 2, length: Math.max(apart(a, b), 1), angle };
}

/** Two fingers that go up or down side by side tilt the view, as on a map. @param {Spot[]} from @param {Spot[]} to */
function isTilt(from, to) {
  const [a, b] = to.map(({ x, y }, finger) => ({ x: x - from[finger].x, y: y - from[finger].y }));
  return a.y * b.y > 0 && [a, b].every(({ x, y }) => Math.abs(y) > 2 * Math.abs(x));
}

/** @param {HTMLElement} stage @param {CameraInput} input @param {import('./engagement.js').Engagement} engagement */
export function listenToPointers(stage, input, engagement) {
  /** @type {Map<number, { start: Spot, now: Spot }>} */
  const down = new Map();
  /** @type {'undecided' | 'drag' | 'pinch' | 'tilt'} */
  let intent = 'undecided';
  /** @type {Spot[]} */
  let trail = [];
  /** @type {Spot | null} */
  let lastTap = null;
  let mayTap = false;
  let answersHint = false;
  /** Whether the finger that is down may be about to scroll the page. */
  let isForPage = false;

  /** @param {MouseEvent} event @returns {Spot} */
  const spotOf = (event) => {
    // The page may have scaled the element.
    const { left, top, width, height } = stage.getBoundingClientRect();
    const x = ((event.clientX - left) * stage.clientWidth) / width;
    return { x, y: ((event.clientY - top) * stage.clientHeight) / height, time: event.timeStamp };
  };

  /** Starts anew with the pointers that are down. @param {PointerEvent} event */
  const regrip = (event) => {
    const spots = [...down.values()].map((pointer) => (pointer.start = pointer.now));
    const { x, y } = spots.length > 1 ? spanOf(spots) : spots[0];
    const turns = event.button === 2 || event.ctrlKey || event.shiftKey || event.metaKey;
    const [first, second] = DRAGS[input.isFlying() ? 'fly' : 'map'];
    const slides = event.button === 1 || (spots.length > 1 && input.isFlying());
    input.steer((engine) => engine.grab(slides ? 'slide' : turns ? second : first, x, y));
    [intent, trail] = ['undecided', []];
  };

  stage.addEventListener('pointerdown', (event) => {
    if (down.size === 2) return;
    if (event.isTrusted) stage.setPointerCapture(event.pointerId);
    stage.classList.add('pointed');
    down.set(event.pointerId, { start: spotOf(event), now: spotOf(event) });
    mayTap = down.size === 1 && event.button === 0;
    answersHint = engagement.awaitsTap;
    if (event.pointerType === 'mouse') engagement.engage();
    engagement.touched(false);
    isForPage = down.size === 1 && !engagement.isEngaged;
    if (!isForPage) regrip(event);
  });

  stage.addEventListener('pointermove', (event) => {
    const pointer = down.get(event.pointerId);
    if (!pointer) return;
    /** @param {'start' | 'now'} when */
    const spots = (when) => [...down.values()].map((it) => it[when]);
    const before = spots(intent === 'undecided' ? 'start' : 'now');
    const now = (pointer.now = spotOf(event));
    if (isForPage) {
      if (apart(pointer.start, now) <= SLIP.finger) return;
      mayTap = false;
      return engagement.hint('finger');
    }
    if (intent === 'undecided') {
      const slip = down.size > 1 ? SLIP.pair : event.pointerType === 'mouse' ? SLIP.mouse : SLIP.finger;
      if (apart(pointer.start, now) <= slip) return;
      intent = down.size === 1 ? 'drag' : isTilt(before, spots('now')) ? 'tilt' : 'pinch';
      mayTap = false;
      stage.classList.add('dragged');
    }
    input.steer((engine) => {
      if (intent === 'drag') {
        trail = [...trail.filter(({ time }) => now.time - time < FLING_MILLISECONDS), now];
        return engine.drag(now.x, now.y);
      }
      const [from, to] = [spanOf(before), spanOf(spots('now'))];
      if (intent === 'tilt') return engine.pinch(1, 0, ((from.y - to.y) * Math.PI) / stage.clientHeight);
      engine.drag(to.x, to.y);
      engine.pinch(to.length / from.length, to.angle - from.angle, 0);
    });
  });

  /** @param {PointerEvent} event */
  const lift = (event) => {
    if (!down.delete(event.pointerId)) return;
    if (down.size > 0) return regrip(event);
    stage.classList.remove('dragged');
    const end = spotOf(event);
    const isLifted = event.type === 'pointerup';
    const [from = end] = trail.filter(({ time }) => isLifted && end.time - time < FLING_MILLISECONDS);
    const seconds = Math.max(end.time - from.time, 16) / 1000;
    if (!isForPage) input.steer((engine) => engine.release((end.x - from.x) / seconds, (end.y - from.y) / seconds));
    else if (!isLifted) engagement.hint('finger');
    if (mayTap && isLifted) engagement.engage();
    if (event.pointerType !== 'mouse') engagement.touched(true);
    if (!mayTap || !isLifted) return;
    const twice = !!lastTap && end.time - lastTap.time < DOUBLE_TAP_MILLISECONDS && apart(lastTap, end) < 24;
    lastTap = twice ? null : end;
    input.tap(end.x, end.y, twice, answersHint);
  };
  stage.addEventListener('pointerup', lift);
  stage.addEventListener('pointercancel', lift);
  stage.addEventListener('contextmenu', (event) => event.preventDefault());
  stage.addEventListener('blur', () => stage.classList.remove('pointed'));

  /** @param {WheelEvent} event */
  const scroll = (event) => {
    if (!engagement.isEngaged && !event.ctrlKey && !event.metaKey) return engagement.hint('wheel');
    event.preventDefault();
    const { x, y } = spotOf(event);
    const pixels = event.deltaY * [1, 30, 400][event.deltaMode];
    // A pinch on a touchpad arrives as small steps of the wheel with Ctrl held.
    const isPinch = event.ctrlKey && Math.abs(pixels) < WHEEL_NOTCH;
    const amount = Math.max(-1, Math.min(pixels * (isPinch ? 0.01 : 0.0022), 1));
    input.steer((engine) => engine.scroll(x, y, amount));
  };
  stage.addEventListener('wheel', scroll, { passive: false });
}
