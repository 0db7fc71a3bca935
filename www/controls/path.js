// Camera paths: cameras with times, played along a smooth curve through them.

import { isPosition } from './shapes/geometry.js';

/** @import { Camera, ClodViewer, Position } from '../clod-viewer.js' */

/**
 * `time` is in seconds. Where a stop lacks a member of the lens, playing leaves that as it is.
 * @typedef {Camera & {time: number, projection?: ClodViewer['projection'], fov?: number, exaggeration?: number}} Stop
 */

/** Seconds between the stops of a recording. */
const INTERVAL = 0.25;
/** With reduced motion, the path is shown as stills of this many seconds each. */
const STILL = 2;
const MOST_STOPS = 20_000;
const RADIANS = Math.PI / 180;

/**
 * What is seen now.
 * @param {ClodViewer} viewer
 * @param {number} time
 * @returns {Stop}
 */
export function stopAt({ camera, projection, fov, appearance }, time) {
  return { time, ...camera, projection, fov, exaggeration: appearance.exaggeration };
}

/**
 * Adds stops to a path as the camera moves, until `signal` aborts.
 * @param {ClodViewer} viewer
 * @param {Stop[]} path
 * @param {AbortSignal} signal
 */
export function record(viewer, path, signal) {
  const start = performance.now();
  const sample = () => {
    const time = Math.round(performance.now() - start) / 1000;
    if (time === path.at(-1)?.time || path.length === MOST_STOPS) path.pop();
    path.push(stopAt(viewer, time));
  };
  const timer = setInterval(sample, INTERVAL * 1000);
  signal.addEventListener('abort', () => {
    clearInterval(timer);
    if (viewer.site) sample();
  });
  sample();
}

/**
 * Moves the camera along a path. Resolves at its end, when the visitor takes over, or when `signal` aborts.
 * @param {ClodViewer} viewer
 * @param {Stop[]} path
 * @param {AbortSignal} signal
 */
export async function play(viewer, path, signal) {
  const life = new AbortController();
  viewer.addEventListener('camera-change', (event) => event.detail.user && life.abort(), { signal: life.signal });
  const isCalm = matchMedia('(prefers-reduced-motion: reduce)').matches;
  const [first, last] = [path[0].time, path[path.length - 1].time];
  const start = performance.now();
  for (let time = first; time < last;) {
    await new Promise(requestAnimationFrame);
    if (signal.aborted || life.signal.aborted) break;
    const seconds = (performance.now() - start) / 1000;
    time = Math.min(first + (isCalm ? seconds - (seconds % STILL) : seconds), last);
    const { projection, fov, exaggeration, ...camera } = between(path, time, viewer.site?.units ?? [1, 1, 1]);
    // Each of these tells all the controls of a change.
    if (projection && projection !== viewer.projection) viewer.projection = projection;
    if (fov && fov !== viewer.fov) viewer.fov = fov;
    if (exaggeration && exaggeration !== viewer.appearance.exaggeration) viewer.appearance = { exaggeration };
    viewer.camera = camera;
  }
  life.abort();
}

/**
 * A cubic Hermite curve whose tangents follow the neighbouring stops. It starts and ends at rest, and does not
 * drift between two stops that are the same.
 * @param {Stop[]} path
 * @param {number} time
 * @param {Position} units
 * @returns {Stop}
 */
function between(path, time, units) {
  const next = Math.max(
    path.findIndex((stop) => stop.time >= time),
    1,
  );
  const ends = [path[next - 1], path[next]];
  const span = ends[1].time - ends[0].time;
  const t = (time - ends[0].time) / span;
  if (t === 0 || t === 1) return ends[t];
  const eased = t * t * (3 - 2 * t);
  /** @param {'position' | 'target'} part */
  const curve = (part) =>
    /** @type {Position} */ (
      path[next][part].map((to, axis) => {
        const from = path[next - 1][part][axis];
        const [leaving, arriving] = [next - 1, next].map((index) => {
          const [before, at, after] = [path[index - 1], path[index], path[index + 1]];
          const isMoving = [before, after].every((stop) => stop && `${stop[part]}` !== `${at[part]}`);
          return isMoving ? ((after[part][axis] - before[part][axis]) / (after.time - before.time)) * span : 0;
        });
        return from + (to - from) * eased + leaving * t * (1 - t) ** 2 - arriving * t * t * (1 - t);
      })
    );
  /** @param {number | undefined} from @param {number | undefined} to */
  const blend = (from, to) => (from === undefined || to === undefined ? from : from + (to - from) * eased);
  const [position, target] = [curve('position'), curve('target')];
  const [from, to] = ends.map((stop) => gazeOf(stop, units));
  const heading = from.heading + (((((to.heading - from.heading) % 360) + 540) % 360) - 180) * eased;
  // Next to a vertical view, the least sway between the two curves would spin the picture.
  if (from.run === 0 || to.run === 0) {
    const run = from.run + (to.run - from.run) * eased;
    [Math.sin, Math.cos].forEach((part, axis) => (position[axis] = target[axis] - (run * part(heading * RADIANS)) / units[axis]));
  }
  const projection = ends[0].projection === ends[1].projection ? ends[0].projection : 'perspective';
  const [fov, exaggeration] = [blend(ends[0].fov, ends[1].fov), blend(ends[0].exaggeration, ends[1].exaggeration)];
  return { time, position, target, heading, projection, fov, exaggeration };
}

/**
 * The level distance in metres from a camera to its target, and its heading.
 * @param {Camera} camera
 * @param {Position} units
 */
function gazeOf({ position, target, heading = 0 }, units) {
  const [east, north, up] = units.map((metres, axis) => (target[axis] - position[axis]) * metres);
  const run = Math.hypot(east, north);
  return run > 1e-6 * Math.abs(up) ? { run, heading: Math.atan2(east, north) / RADIANS } : { run: 0, heading };
}

/**
 * @param {any} json
 * @returns {Stop[]}
 */
export function readPath(json) {
  const stops = json?.path;
  if (!Array.isArray(stops) || stops.length < 2) throw new Error('it is not a camera path of two or more stops');
  if (stops.length > MOST_STOPS) throw new Error(`it has ${stops.length} stops, and the limit is ${MOST_STOPS}`);
  return stops.map((stop, index) => {
    const { time, position, target, heading, projection, fov, exaggeration } = stop ?? {};
    if (!isPosition(position) || !isPosition(target))
      throw new Error(`stop ${index + 1} lacks a position or a target`);
    if (!Number.isFinite(time) || time <= stops[index - 1]?.time) {
      throw new Error(`stop ${index + 1} needs a time after that of the stop before it`);
    }
    return {
      time,
      position,
      target,
      ...(Number.isFinite(heading) && { heading }),
      ...(['perspective', 'orthographic'].includes(projection) && { projection }),
      ...(fov >= 1 && fov <= 160 && { fov: Number(fov) }),
      ...(exaggeration >= 0.1 && exaggeration <= 100 && { exaggeration: Number(exaggeration) }),
    };
  });
}
