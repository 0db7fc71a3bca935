// The page reads GeoJSON by the command's rule, and writes it cut at 180°.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';

import { Geography } from '../../www/map/geography.js';
import { readGeoJson } from '../../www/map/geojson.js';
import { toGeoJson } from '../../www/controls/shapes/export.js';
import { DESKTOP, choose, press, savedPicture } from './actions.js';
import { ROOT, clod, closeAll, open, python, scratch, serve } from './harness.js';
import { converted, degreesOf } from './places.js';
import { buildYard, lookDown, pixelOf } from './yard.js';

after(closeAll);

const { sites, cases } = JSON.parse(python(path.join(ROOT, 'tests/geojson_cases.py')));
const readJson = (...parts) => JSON.parse(fs.readFileSync(path.join(...parts), 'utf8'));

function build(name) {
  const [folder, { crs, points }] = [scratch(), sites[name]];
  fs.writeFileSync(path.join(folder, 'in.xyz'), points.map(([x, y]) => `${x} ${y} 2\n`).join(''));
  clod('build', path.join(folder, 'in.xyz'), '-o', path.join(folder, 'site'), ...(crs ? ['--source-crs', crs] : []));
  return described(path.join(folder, 'site'));
}

/** A site as the element describes it, its place on Earth, and its folder. */
function described(folder) {
  const manifest = readJson(folder, 'clod.json');
  const [{ bounds }] = manifest.layers;
  const site = { manifest, bounds, frame: bounds, units: manifest.units };
  return [site, new Geography(readJson(folder, manifest.presentation.geography), site), folder];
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

/** A site of three points, of which one is given. */
function buildAround([x, y, z], crs, overlays = []) {
  const folder = scratch();
  fs.writeFileSync(path.join(folder, 'in.xyz'), `${x} ${y} ${z}\n${x + 90} ${y} ${z}\n${x} ${y + 90} ${z}\n`);
  const flags = overlays.flatMap((json, index) => {
    fs.writeFileSync(path.join(folder, `${index}.geojson`), JSON.stringify(json));
    return ['--overlay', path.join(folder, `${index}.geojson`)];
  });
  clod('build', path.join(folder, 'in.xyz'), '-o', path.join(folder, 'site'), '--source-crs', crs, ...flags);
  return described(path.join(folder, 'site'));
}

const pointIn = (name, coordinates) => ({ type: 'Point', coordinates, crs: { type: 'name', properties: { name } } });

test('heights are in the unit that a file names, or else are not used', () => {
  const place = [1_000_000, 200_000];
  const inMetres = pointIn('urn:ogc:def:crs,crs:EPSG::2263,crs:EPSG::5703', [...place, 36.576]);
  const inFeet = pointIn('EPSG:4269+6360', [...converted('EPSG:2263', 'EPSG:4269', [place])[0], 120]);
  const [site, earth, folder] = buildAround([...place, 100], 'EPSG:2263+6360', [inMetres, inFeet]);
  const heightOf = (json) => Math.round(readGeoJson(json, site, earth).features[0].middle[2]);
  const published = site.manifest.presentation.overlays.map((overlay) => readJson(folder, overlay.path));
  assert.deepEqual([...published, inFeet, inMetres].map(heightOf), [120, 120, 120, 100]);
  assert.match(readGeoJson(inMetres, site, earth).notes[0], /laid on the ground.*EPSG:5703/);
});

test('the one code of a compound system names the site’s own', () => {
  const place = [85_000, 447_000, 7];
  const [site, earth] = buildAround(place, 'EPSG:7415');
  assert.deepEqual(readGeoJson(pointIn('EPSG:7415', place), site, earth).features[0].points, [place]);
});

for (const name of ['fiji', 'pole']) {
  test(`a measured area at ${name} is saved cut at 180°, with true edges`, () => {
    const [{ crs, middle, points }, [site, earth]] = [sites[name], built[name]];
    const horseshoe = [-150, -150, 150, -150, 150, 150, -150, 150, -150, 90, 90, 90, 90, 30, -150, 30];
    const corners = Array.from({ length: 8 }, (_, n) => [0, 1].map((axis) => middle[axis] + horseshoe[2 * n + axis]));
    const shape = { kind: 'area', points: corners.map((corner) => [...corner, 2]) };
    const [{ geometry }] = JSON.parse(toGeoJson([shape], site, earth)).features;
    const polygons = geometry.type === 'Polygon' ? [geometry.coordinates] : geometry.coordinates;
    assert.deepEqual(
      degreesOf(crs, points).map((point) => isWithin(point, polygons)),
      points.map((point) => isWithin(point, [[[...corners, corners[0]]]])),
    );
    assert.ok(polygons.flat(2).every(([longitude]) => Math.abs(longitude) <= 180));
  });
}

test('a published overlay and a visitor’s file are drawn where their crs puts them', async () => {
  const { folder, site, corners } = buildYard();
  const inSystem = (code, ring, fill) => {
    const geometry = { type: 'Polygon', coordinates: [converted('EPSG:4269', `EPSG:${code}`, ring)] };
    const far = { type: 'Feature', geometry: { type: 'Point', coordinates: [500_000, 0] } };
    const features = [{ type: 'Feature', properties: { fill, 'fill-opacity': 1 }, geometry }, far];
    const crs = { type: 'name', properties: { name: `urn:ogc:def:crs:EPSG::${code}` } };
    return Buffer.from(`\ufeff${JSON.stringify({ type: 'FeatureCollection', crs, features })}`, 'utf16le');
  };
  const [southWest, southEast, northEast, northWest] = corners;
  const published = inSystem(26910, [southWest, southEast, northEast], '#ff00ff');
  fs.writeFileSync(path.join(folder, 'lawn.geojson'), published);
  clod('configure', site, '--overlay', path.join(folder, 'lawn.geojson'));
  const page = await open(`${await serve(site)}?renderer=webgl`, DESKTOP);
  await lookDown(page);

  await press(page, 'Show');
  await choose(page, 'Open GeoJSON…', 'zone.geojson', published);
  await page.getByText('Cannot open zone.geojson: it is in EPSG:26910, which this page cannot convert').waitFor();
  await choose(page, 'Open GeoJSON…', 'web.geojson', inSystem(3857, [southWest, northEast, northWest], '#00ffff'));
  await page.getByText('web.geojson: 1 of its 2 features lie far from this site').waitFor();

  await press(page, 'Share');
  const picture = await savedPicture(page);
  const colourAt = async (place) => {
    const [x, y] = (await pixelOf(page, place)).map(Math.round);
    return picture.data.readUInt32BE(4 * (y * picture.width + x));
  };
  assert.deepEqual([await colourAt([30, 10]), await colourAt([10, 30])], [0xff00ffff, 0x00ffffff]);
  assert.deepEqual(page.problems, []);
});
