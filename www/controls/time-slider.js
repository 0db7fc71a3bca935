/** @param {import('./shell.js').Shell} shell */
export function show(shell) {
  return shell;
}
