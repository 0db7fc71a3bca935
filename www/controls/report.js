/** @param {import('./shell.js').Shell} shell */
export async function printReport(shell) {
  return shell;
}
