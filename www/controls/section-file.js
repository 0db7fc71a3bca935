/**
 * @param {import('./shell.js').Shell} shell
 * @param {() => ({line: [number, number][]} | {plan: number}) & {thickness: number}} cut
 * @param {AbortSignal} signal
 * @returns {import('./dom.js').Child[]}
 */
export function sectionInputs(shell, cut, signal) {
  return [shell, cut, signal].map(() => null);
}
