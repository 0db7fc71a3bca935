// Files that the visitor saves and opens.

import { el } from './dom.js';

/** The most that is read of a file, so that a wrong choice cannot hang the page. */
export const LARGEST_FILE = 32e6;

/**
 * @param {string} name
 * @param {Blob | string} content
 * @param {string} [type]
 */
export function save(name, content, type = 'text/plain') {
  const url = URL.createObjectURL(typeof content === 'string' ? new Blob([content], { type }) : content);
  el('a', { href: url, download: name }).click();
  // The browser may first ask where to save it.
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}

export const JSON_FILES = '.json,.geojson,application/json,application/geo+json';

/** Unlike `file.text()`, this heeds a byte order mark, as the command does. @param {File} file */
export const jsonOf = async (file) => JSON.parse(await readBlob(file, 'readAsText'));

/** @param {(json: any, name: string) => unknown} use @param {Element} [parent] */
export const openJson = (use, parent) => openFile(JSON_FILES, async (file) => use(await jsonOf(file), file.name), parent);

/**
 * Asks for a file, and hands it to `use`. An error comes with the file's name.
 * @param {string} accept
 * @param {(file: File) => unknown} use
 * @param {Element} [parent] Holds the input meanwhile: on iOS, one that is not in the page may never answer.
 * @param {{multiple?: boolean}} [options] With `multiple`, a bad file does not keep the others from being used.
 */
export async function openFile(accept, use, parent = document.body, { multiple = false } = {}) {
  /** @type {File[]} */
  const files = await new Promise((resolve) => {
    const chosen = () => {
      input.remove();
      resolve([...(input.files ?? [])]);
    };
    const input = el('input', { type: 'file', accept, multiple, hidden: true, change: chosen, cancel: chosen });
    parent.append(input);
    input.click();
  });
  const failures = [];
  for (const file of files) {
    try {
      if (file.size > LARGEST_FILE) throw new Error(`it is larger than ${LARGEST_FILE / 1e6} MB`);
      await use(file);
    } catch (cause) {
      const reason = cause instanceof SyntaxError ? 'it is not JSON' : /** @type {Error} */ (cause).message;
      failures.push(`Cannot open ${file.name}: ${reason}.`);
    }
  }
  if (failures.length > 0) throw new Error(failures.join(' '));
}

/** @param {Blob} blob @param {'readAsText' | 'readAsDataURL'} how @returns {Promise<string>} */
export function readBlob(blob, how) {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(`${reader.result}`);
    reader.onerror = () => reject(reader.error);
    reader[how](blob);
  });
}
