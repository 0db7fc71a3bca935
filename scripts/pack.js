// Makes the npm package of <clod-viewer> in dist/, or in the folder given, and prints its path.
// It needs `npm ci`, for the types of tools.js. The files are those that target/release/clod, or the binary that $CLOD names, puts into a site.

import { execFileSync, execSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const out = path.resolve(process.argv[2] ?? path.join(root, 'dist'));
const stage = fs.mkdtempSync(path.join(os.tmpdir(), 'clod-pack-'));
const binary = path.resolve(process.env.CLOD || path.join(root, 'target/release/clod'));
const options = { cwd: stage, encoding: 'utf8', stdio: 'pipe' };

try {
  fs.writeFileSync(path.join(stage, 'point.xyz'), '0 0 0\n');
  execFileSync(binary, ['build', 'point.xyz', '-o', '.'], options);
  for (const file of ['www/clod-viewer.d.ts', 'LICENSE-APACHE', 'LICENSE-MIT']) {
    fs.copyFileSync(path.join(root, file), path.join(stage, path.basename(file)));
  }
  fs.cpSync(path.join(root, 'www/types'), path.join(stage, 'types'), { recursive: true });
  const tsc = [path.join(root, 'node_modules/typescript/bin/tsc'), path.join(root, 'www/tools.js'), '--outDir', stage];
  const flags = '--allowJs --declaration --emitDeclarationOnly --noCheck --strict --module preserve --target es2023';
  execFileSync(process.execPath, [...tsc, ...flags.split(' ')], options);
  const description = {
    ...JSON.parse(fs.readFileSync(path.join(root, 'www/package.json'), 'utf8')),
    version: execFileSync(binary, ['--version'], options).trim().split(' ').pop(),
    files: ['clod-viewer.*', 'viewer', 'types', 'tools.d.ts', 'tools', 'LICENSE-*'],
  };
  fs.writeFileSync(path.join(stage, 'package.json'), JSON.stringify(description, null, 2));

  const name = execSync('npm pack --silent', options).trim();
  fs.mkdirSync(out, { recursive: true });
  fs.copyFileSync(path.join(stage, name), path.join(out, name));
  console.log(path.join(out, name));
} finally {
  fs.rmSync(stage, { recursive: true });
}
