// Makes and saves a LAZ file.

import { tools } from './analysis.js';
import { transfer } from './transfer.js';

/** @param {import('../shell.js').Shell} shell */
export function downloader(shell) {
  const { start, isRunning } = shell.service(transfer);
  /** @param {import('../../tools.js').Selection} selection */
  const download = (selection) =>
    start('LAZ', async (options) => {
      const content = await (await tools(shell)).download(shell.viewer, selection, options);
      return [{ label: 'LAZ', name: shell.fileName('.laz'), content }];
    });
  return { start: download, isRunning };
}
