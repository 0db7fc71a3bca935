// Times frames without the display's beat.
//
// The element draws in animation frames, and skips those in which the GPU has no room. Here they follow each
// other without pause, so the GPU alone sets the rate. Timer queries would do too, but few browsers have them.

/** @import { ClodViewer } from '../../www/clod-viewer.js' */

const ROUNDS = 3;
const FEWEST_FRAMES = 5;

/**
 * Runs animation frames back to back while `work` lasts, and tells it how long each takes.
 * @template T @param {(clock: { onFrame: (milliseconds: number) => void }) => Promise<T>} work @returns {Promise<T>}
 */
async function withoutDisplay(work) {
  const { requestAnimationFrame: request } = window;
  const [{ port1, port2 }, waiting, clock] = [new MessageChannel(), [], { onFrame: () => {} }];
  // Unlike a timer, a message is not held back for some milliseconds.
  port1.onmessage = () => {
    const start = performance.now();
    waiting.shift()?.(start);
    clock.onFrame(performance.now() - start);
  };
  window.requestAnimationFrame = (callback) => (waiting.push(callback), port2.postMessage(null), -1);
  try {
    return await work(clock);
  } finally {
    window.requestAnimationFrame = request;
    for (const callback of waiting.splice(0)) request(callback);
  }
}

/**
 * Sways the camera by too little to change the picture, for at least some seconds.
 * @param {ClodViewer} viewer @param {{ onFrame: (milliseconds: number) => void }} clock @param {number} seconds
 * @returns {Promise<{ frame: number, script: number }>} Milliseconds from frame to frame, and of script in each.
 */
function round(viewer, clock, seconds) {
  const { position, target } = viewer.camera;
  const life = new AbortController();
  let [start, frames, script, hasDrawn, sways] = [NaN, -1, 0, false, 0];
  const sway = () => (viewer.camera = { position: position.with(0, position[0] + (++sways % 7) / 1000), target });
  return new Promise((resolve, reject) => {
    viewer.addEventListener('frame', () => (hasDrawn = true), life);
    viewer.addEventListener('error', ({ detail }) => reject(new Error(detail.message)), life);
    document.addEventListener('visibilitychange', () => reject(new Error('The page was hidden.')), life);
    clock.onFrame = (milliseconds) => {
      sway();
      if (!hasDrawn) return;
      hasDrawn = false;
      if (++frames === 0) return void (start = performance.now());
      script += milliseconds;
      const elapsed = performance.now() - start;
      if (frames >= FEWEST_FRAMES && elapsed >= 1000 * seconds) resolve({ frame: elapsed / frames, script: script / frames });
    };
    sway();
  }).finally(() => life.abort());
}

/**
 * Times the picture that has settled.
 * @param {ClodViewer} viewer @param {number} seconds
 * @returns {Promise<{ points: number, rounds: { frame: number, script: number }[] }>} The fastest round comes first.
 */
export function timeFrames(viewer, seconds) {
  return withoutDisplay(async (clock) => {
    // This fills the queue, and lets the GPU raise its clock.
    await round(viewer, clock, seconds / 2);
    const rounds = [];
    while (rounds.length < ROUNDS) rounds.push(await round(viewer, clock, seconds));
    return { points: (await viewer.stats()).pointsDrawn, rounds: rounds.sort((a, b) => a.frame - b.frame) };
  });
}
