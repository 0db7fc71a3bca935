/** @param {import('./shell.js').Shell} shell */
export function logoOf(shell) {
  return shell && null;
}

/** @param {import('./shell.js').Shell} shell */
export function useAccent(shell) {
  return shell;
}
