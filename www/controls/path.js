// Camera paths: cameras with times, played along a smooth curve through them.

/** @import { Camera, ClodViewer, Position } from '../clod-viewer.js' */

/** @typedef {Camera & {time: number}} Stop `time` is in seconds. */

/** Seconds between the stops of a recording. */
const INTERVAL = 0.25;
/** With reduced motion, the path is shown as stills of this many seconds each. */
const STILL = 2;
const MOST_STOPS = 20_000;

/**
 * Adds stops to a path as the camera moves, until `signal` aborts.
 * @param {ClodViewer} viewer
 * @param {(stop: Stop) => void} add
 * @param {AbortSignal} signal
 */
export function record(viewer, add, signal) {
  const start = performance.now();
  const sample = () => add({ time: Math.round(performance.now() - start) / 1000, ...viewer.camera });
  const timer = setInterval(sample, INTERVAL * 1000);
  signal.addEventListener('abort', () => clearInterval(timer));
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
    viewer.camera = cameraAt(path, time);
  }
  life.abort();
}

/**
 * A cubic Hermite curve whose tangents follow the neighbouring stops. It starts and ends at rest, and does not
 * drift between two stops that are the same.
 * @param {Stop[]} path
 * @param {number} time
 * @returns {Camera}
 */
function cameraAt(path, time) {
  const next = Math.max(
    path.findIndex((stop) => stop.time >= time),
    1,
  );
  const span = path[next].time - path[next - 1].time;
  const t = (time - path[next - 1].time) / span;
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
        return from + (to - from) * t * t * (3 - 2 * t) + leaving * t * (1 - t) ** 2 - arriving * t * t * (1 - t);
      })
    );
  const [from, to] = [next - 1, next].map((index) => path[index].heading ?? 0);
  const heading = from + (((to - from + 540) % 360) - 180) * t;
  return { position: curve('position'), target: curve('target'), heading };
}

/**
 * @param {any} json
 * @returns {Stop[]}
 */
export function readPath(json) {
  const stops = json?.path;
  if (!Array.isArray(stops) || stops.length < 2) throw new Error('it is not a camera path of two or more stops');
  if (stops.length > MOST_STOPS) throw new Error(`it has ${stops.length} stops, and the limit is ${MOST_STOPS}`);
  const isPosition = (/** @type {unknown} */ value) =>
    Array.isArray(value) && value.length === 3 && value.every(Number.isFinite);
  return stops.map((stop, index) => {
    const { time, position, target, heading } = stop ?? {};
    if (!isPosition(position) || !isPosition(target))
      throw new Error(`stop ${index + 1} lacks a position or a target`);
    if (!Number.isFinite(time) || time <= stops[index - 1]?.time) {
      throw new Error(`stop ${index + 1} needs a time after that of the stop before it`);
    }
    return { time, position, target, ...(Number.isFinite(heading) && { heading }) };
  });
}
