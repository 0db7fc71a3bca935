// The main thread's time in each frame of a flight, which marks its frames with `console.timeStamp`.

/** Leaves every call in place but draws no instances, so that frames come as fast as on a real GPU. */
export function drawNothing() {
  const { draw } = GPURenderPassEncoder.prototype;
  GPURenderPassEncoder.prototype.draw = function (vertices) {
    draw.call(this, vertices, 0);
  };
  const { drawArraysInstanced } = WebGL2RenderingContext.prototype;
  WebGL2RenderingContext.prototype.drawArraysInstanced = function (mode, first, vertices) {
    drawArraysInstanced.call(this, mode, first, vertices, 0);
  };
}

/**
 * The CPU milliseconds of all scripts on the main thread, from each animation frame to the next, and the
 * share of their time in which they had the processor.
 * @param {{ name: string, ts: number, dur?: number, tdur?: number, pid: number, tid: number }[]} events
 */
function frameTimes(events) {
  const { pid, tid } = events.find(({ name }) => name === 'FireAnimationFrame') ?? events[0];
  const own = events.filter((it) => it.pid === pid && it.tid === tid).sort((a, b) => a.ts - b.ts);
  const times = [0];
  let [end, wall] = [0, 0];
  for (const { name, ts, dur = 0, tdur = 0 } of own) {
    if (name === 'TimeStamp') times.push(0);
    if (ts < end || !['FireAnimationFrame', 'FunctionCall', 'RunMicrotasks'].includes(name)) continue;
    times[times.length - 1] += tdur / 1000;
    [end, wall] = [ts + dur, wall + dur / 1000];
  }
  return { times: times.slice(1, -1).sort((a, b) => a - b), running: times.reduce((sum, time) => sum + time) / wall };
}

/** @param {import('playwright-core').Page} page @param {() => Promise<unknown>} fly */
export async function traceFrames(page, fly) {
  const browser = page.context().browser();
  await browser?.startTracing(page, { categories: ['devtools.timeline', 'v8.execute'] });
  await fly();
  return frameTimes(JSON.parse(String(await browser?.stopTracing())).traceEvents);
}

/** @param {number[]} numbers */
export const mean = (numbers) => numbers.reduce((sum, number) => sum + number) / numbers.length;

/** @param {number[]} numbers */
export const median = (numbers) => numbers.toSorted((a, b) => a - b)[numbers.length >> 1];
