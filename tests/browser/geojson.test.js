// The page reads GeoJSON by the command's rule, and writes it cut at 180°.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';

import { PNG } from 'pngjs';

import { Geography } from '../../www/controls/map/geography.js';
import { readGeoJson } from '../../www/controls/map/geojson.js';
import { toGeoJson } from '../../www/controls/shapes/export.js';
import { ROOT, clod, closeAll, open, scratch, serve } from './harness.js';
import { buildYard, choose, lookDown, pixelOf, press, python, saved } from './yard.js';

after(closeAll);

const { sites, cases } = JSON.parse(python(path.join(ROOT, 'tests/geojson_cases.py')));
const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts), 'utf8'));

/** A site of the table, as the element describes it, and its place on Earth. */
function build(name) {
  const [folder, { crs, points }] = [scratch(), sites[name]];
  fs.writeFileSync(path.join(folder, 'in.xyz'), points.map(([x, y]) => `${x} ${y} 2\n`).join(''));
  clod('build', path.join(folder, 'in.xyz'), '-o', path.join(folder, 'site'), ...(crs ? ['--source-crs', crs] : []));
  const manifest = readJson(folder, 'site/clod.json');
  const [{ bounds }] = manifest.layers;
  const site = { manifest, bounds, frame: bounds, units: manifest.units };
  return [site, new Geography(readJson(folder, 'site', manifest.presentation.geography), site)];
}
const built = Object.fromEntries(Object.keys(sites).map((name) => [name, build(name)]));

function isWithin([x, y], polygons) {
  const crossings = (ring) =>
    ring.slice(1).filter(([bx, by], index) => {
      const [ax, ay] = ring[index];
      return ay > y !== by > y && x < ax + ((bx - ax) * (y - ay)) / (by - ay);
    });
  return polygons.some((rings) => rings.flatMap(crossings).length % 2 === 1);
}

for (const { name, site, json, inside, refused, browserRefuses = refused } of cases) {
  test(name, () => {
    const read = () => readGeoJson(json, ...built[site]);
    if (browserRefuses) return assert.throws(read, ({ message }) => message.includes(browserRefuses));
    const [{ polygons }] = read().features;
    assert.deepEqual(
      sites[site].points.map((point) => isWithin(point, polygons)),
      inside,
    );
  });
}

for (const name of ['fiji', 'pole']) {
  test(`a measured area at ${name} is saved cut at 180°, with true edges`, () => {
    const [{ crs, middle, points }, [site, earth]] = [sites[name], built[name]];
    const horseshoe = [-150, -150, 150, -150, 150, 150, -150, 150, -150, 90, 90, 90, 90, 30, -150, 30];
    const corners = Array.from({ length: 8 }, (_, n) => [0, 1].map((axis) => middle[axis] + horseshoe[2 * n + axis]));
    const shape = { kind: 'area', points: corners.map((corner) => [...corner, 2]) };
    const [{ geometry }] = JSON.parse(toGeoJson([shape], site, earth)).features;
    const polygons = geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates;
    const convert = `import json, pyproj, sys
print(json.dumps(list(pyproj.Transformer.from_crs(sys.argv[1], 4326, always_xy=True).itransform(json.loads(sys.argv[2])))))`;
    assert.deepEqual(
      JSON.parse(python('-c', convert, crs, JSON.stringify(points))).map((point) => isWithin(point, polygons)),
      points.map((point) => isWithin(point, [[[...corners, corners[0]]]])),
    );
    assert.ok(polygons.flat(2).every(([longitude]) => Math.abs(longitude) <= 180));
  });
}

test('a published overlay and a visitor’s file are drawn where their crs puts them', async () => {
  const { folder, site, corners } = buildYard();
  const inSystem = (code, ring, fill) => {
    const convert = `import json, pyproj, sys
print(json.dumps(list(pyproj.Transformer.from_crs(4269, ${code}, always_xy=True).itransform(json.loads(sys.argv[1])))))`;
    const geometry = { type: 'Polygon', coordinates: [JSON.parse(python('-c', convert, JSON.stringify(ring)))] };
    const far = { type: 'Feature', geometry: { type: 'Point', coordinates: [500_000, 0] } };
    const features = [{ type: 'Feature', properties: { fill, 'fill-opacity': 1 }, geometry }, far];
    const crs = { type: 'name', properties: { name: `urn:ogc:def:crs:EPSG::${code}` } };
    return Buffer.from(`\ufeff${JSON.stringify({ type: 'FeatureCollection', crs, features })}`, 'utf16le');
  };
  const [southWest, southEast, northEast, northWest] = corners;
  const published = inSystem(26910, [southWest, southEast, northEast], '#ff00ff');
  fs.writeFileSync(path.join(folder, 'lawn.geojson'), published);
  clod('configure', site, '--overlay', path.join(folder, 'lawn.geojson'));
  const page = await open(`${await serve(site)}?renderer=webgl`, { viewport: { width: 760, height: 480 } });
  await lookDown(page);

  await press(page, 'Show');
  await choose(page, 'Open GeoJSON…', 'zone.geojson', published);
  await page.getByText('Cannot open zone.geojson: it is in EPSG:26910, which this page cannot convert').waitFor();
  await choose(page, 'Open GeoJSON…', 'web.geojson', inSystem(3857, [southWest, northEast, northWest], '#00ffff'));
  await page.getByText('web.geojson: 1 of its 2 features lie far from this site').waitFor();

  await press(page, 'Share');
  const picture = PNG.sync.read(fs.readFileSync(await saved(page, 'Save picture')));
  const colourAt = async (place) => {
    const [x, y] = (await pixelOf(page, place)).map(Math.round);
    return picture.data.readUInt32BE(4 * (y * picture.width + x));
  };
  assert.deepEqual([await colourAt([30, 10]), await colourAt([10, 30])], [0xff00ffff, 0x00ffffff]);
  assert.deepEqual(page.problems, []);
});
