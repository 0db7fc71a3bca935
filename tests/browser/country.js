// A site that stands for a national survey of 640 billion points, of which only the way down to one street exists.
//
// clod builds a cloud that grows denser toward the street. Its index is then written anew, by docs/format.md: in
// more pages, and with each distant leaf linked to a page of many points that is not there.

import fs from 'node:fs';
import path from 'node:path';
import { crc32 } from 'node:zlib';

import { build, plain } from './clouds.js';
import { clod } from './harness.js';

export const STREET = [100_224, 100_224];
const SIDE = 200_000;
const PAGE_LEVELS = [19, 22];
const POINTS_PER_SQUARE_METRE = 17;
/** The lowest `lod` of the missing points: they lie 25 cm apart. */
const MISSING_LOD = 28 * 2 ** 32;

function uints(...numbers) {
  const wide = (tag, array) => [tag, ...new Uint8Array(array.buffer)];
  const uint = (it) => (it < 251 ? [it] : it < 2 ** 32 ? wide(252, Uint32Array.of(it)) : wide(253, BigUint64Array.of(BigInt(it))));
  return Buffer.from(numbers.flatMap(uint));
}

/** The packs and nodes of a page. What will not change stays in bytes. */
function decodePage(bytes) {
  let at = 0;
  const take = (length) => bytes.subarray(at, (at += length));
  const wide = (length) => take(length).reduceRight((sum, byte) => 256 * sum + byte);
  const uint = (first = wide(1)) => (first < 251 ? first : wide(2 << (first - 251)));
  const times = (count, read = uint) => Array.from({ length: count }, () => read());
  const bytesOf = (read, start = at) => (read(), bytes.subarray(start, at));
  const slice = () => (times(7), times(uint(), () => times(uint() ? 4 : 1)));
  const node = () => ({
    cell: bytesOf(() => (times(3), times(uint()))),
    points: uint(),
    bounds: take(48),
    spans: bytesOf(() => (times(2), times(2 * uint()))),
    ...(uint() ? { link: times(4) } : { slices: bytesOf(() => times(uint(), slice)), children: times(uint()) }),
  });
  return { packs: times(uint(), () => take(16)), nodes: times(uint(), node) };
}

/** Adds a page to a pack, and returns its offset, length and checksum. */
function appendPage(file, packs, top) {
  const [nodes, parts] = [[top], []];
  for (const { cell, points, bounds, spans, link, slices, children } of nodes) {
    parts.push(cell, uints(points), bounds, spans);
    if (link) parts.push(uints(1, ...link));
    else parts.push(uints(0), slices, uints(children.length, ...children.map((child) => nodes.push(child) - 1)));
  }
  const page = Buffer.concat([uints(packs.length), ...packs, uints(nodes.length), ...parts]);
  const offset = fs.statSync(file).size;
  fs.appendFileSync(file, page);
  return [offset, page.length, crc32(page)];
}

/** Writes a page and those below it anew, in their packs. `depth` counts the pages on the longest way down. */
function rewritePage(site, pack, offset) {
  const file = path.join(site, `packs/${pack}.bin`);
  const { packs, nodes } = decodePage(fs.readFileSync(file).subarray(offset));
  // Sixteen zeros name the pack that holds the page.
  const [ownPack, missingPack] = [0, 255].map((byte) => packs.push(Buffer.alloc(16, byte)) - 1);
  const sum = (some) => some.reduce((total, { points }) => total + points, 0);

  function rewrite(node) {
    if (node.link) {
      const { points, depth, chunk } = rewritePage(site, packs[node.link[0]].toString('hex'), node.link[1]);
      return { ...node, points, depth, link: [node.link[0], ...chunk] };
    }
    const [[level], children] = [node.cell, node.children.map((index) => nodes[index])];
    const block = { ...node, children: children.map(rewrite) };
    const [west, south, , east, north] = new Float64Array(Uint8Array.from(node.bounds).buffer);
    const distance = Math.max(west - STREET[0], STREET[0] - east, south - STREET[1], STREET[1] - north);
    if (children.length === 0 && distance > 1000) {
      const points = Math.ceil((east - west) * (north - south) * POINTS_PER_SQUARE_METRE);
      const [cell, spans] = [uints(level + 1, 0, 0, 0), uints(MISSING_LOD, MISSING_LOD + 2 ** 32, 0)];
      block.children.push({ cell, points, bounds: node.bounds, spans, depth: 0, link: [missingPack, 0, 1, 0] });
    }
    block.points += sum(block.children) - sum(children);
    block.depth = Math.max(0, ...block.children.map(({ depth }) => depth));
    if (!PAGE_LEVELS.includes(level)) return block;
    return { ...block, depth: block.depth + 1, link: [ownPack, ...appendPage(file, packs, block)] };
  }

  const top = rewrite(nodes[0]);
  return { points: top.points, depth: top.depth + 1, chunk: appendPage(file, packs, top) };
}

/** Returns the site's folder, its number of points, and that of the pages on the way down. */
export function buildCountry() {
  const sides = Array.from({ length: 11 }, (_, halvings) => SIDE / 2 ** halvings);
  const centred = (side) => (x, y) => ({ at: [STREET[0] + x - side / 2, STREET[1] + y - side / 2, 2] });
  const site = build(sides.flatMap((side, index) => plain(30_000 + index, side, centred(side))));
  const manifest = JSON.parse(fs.readFileSync(path.join(site, 'clod.json')));
  const [layer] = manifest.layers;
  const { points, depth, chunk: [offset, length, checksum] } = rewritePage(site, layer.index.pack, layer.index.offset);
  Object.assign(layer.index, { offset, length, checksum });
  [layer.opening.end, layer.points] = [offset + length, points];
  fs.writeFileSync(path.join(site, 'clod.json'), JSON.stringify(manifest));
  // The page names the opening too.
  clod('configure', site, '--title', 'Country');
  return { site, points, pages: depth };
}
