// Spaces out the requests to a host that has answered that it gets too many. Twin: builder/library/src/store/throttle.rs.

/** Milliseconds between requests after a first complaint and after many, and the longest pause that is granted. */
const [FIRST_GAP, LONGEST_GAP, LONGEST_PAUSE] = [25, 2000, 300_000];

/** By origin, for all elements on the page. @type {Map<string, { next: number, gap: number, complained: number }>} */
const paces = new Map();

/** @param {string} host An origin. */
export const isThrottled = (host) => paces.has(host);

/** @param {string} host @param {AbortSignal} signal */
export async function waitForTurn(host, signal) {
  for (let pace; (pace = paces.get(host)); signal.throwIfAborted()) {
    const left = pace.next - performance.now();
    if (left <= 0) return void (pace.next = performance.now() + pace.gap);
    await new Promise((wake) => setTimeout(wake, left));
  }
}

/** @param {string} host @param {Response} response @param {number} sent When its request went out. */
export function heedAnswer(host, { status, headers }, sent) {
  // Another origin must expose this header. Without it, the gaps alone slow things down.
  const asked = headers.get('retry-after') ?? '';
  const pace = paces.get(host) ?? { next: 0, gap: FIRST_GAP / 2, complained: 0 };
  if (status === 429 || (status === 503 && asked)) {
    const pause = (/^\d+$/.test(asked) ? 1000 * Number(asked) : Date.parse(asked) - Date.now()) || 0;
    // The complaints about requests that went out together are one.
    if (sent > pace.complained) [pace.gap, pace.complained] = [Math.min(2 * pace.gap, LONGEST_GAP), performance.now()];
    pace.next = Math.max(pace.next, performance.now() + Math.max(Math.min(pause, LONGEST_PAUSE), pace.gap));
    paces.set(host, pace);
  } else if (sent > pace.complained && (pace.gap *= 0.9) < 2) {
    paces.delete(host);
  }
}
