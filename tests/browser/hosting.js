// Hosts that are set up as the docs say.

import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

import { ROOT, scratch } from './harness.js';

/** The code blocks of one language in a page of the docs. @param {string} doc @param {string} language */
export const blocks = (doc, language) =>
  [...fs.readFileSync(path.join(ROOT, 'docs', doc), 'utf8').matchAll(new RegExp(`\`\`\`${language}\n(.*?)\`\`\``, 'gs'))].map(
    ([, block]) => block,
  );

/** The documented settings of nginx, with the one type of its stock `mime.types` that the harness lacks. */
export const USUAL = `${blocks('publishing.md', 'nginx')[0]} location ~ \\.wasm$ { default_type application/wasm; }`;

/** The files of a self-signed certificate, since browsers speak HTTP/2 only over TLS. A page needs `ignoreHTTPSErrors`. */
export function certificate() {
  const folder = scratch();
  const [key, cert] = ['key.pem', 'cert.pem'].map((name) => path.join(folder, name));
  const request = 'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', cert], { stdio: 'pipe' });
  return { key, cert };
}
