// `ClodLayer` in the real MapLibre, against where PROJ and the map itself put things.

import assert from 'node:assert/strict';
import path from 'node:path';
import { after, test } from 'node:test';

import { PNG } from 'pngjs';

import { GRASS, ROOF, build, garden } from './clouds.js';
import { centreOf, openGuestPage, serveGuestPage } from './guests.js';
import { clod, closeAll } from './harness.js';
import { colorAt, isNear, pictureOf } from './pictures.js';
import { degreesOf } from './places.js';

after(closeAll);

const [CRS, ORIGIN] = ['EPSG:25832', [600_000, 6_600_000, 0]];
const [LAND, HOUSE, HILL] = [
  [230, 230, 200],
  [0, 0, 255],
  [255, 0, 255],
];

/** Single points of their own colours, on the corners and the middle of a square 300 km wide. */
const MARKERS = [
  [-1, -1],
  [1, -1],
  [0, 0],
  [-1, 1],
  [1, 1],
].map(([east, north], index) => ({
  at: [150_000 * east, 150_000 * north, 0],
  rgb: [
    [255, 0, 0],
    [0, 160, 0],
    [0, 0, 255],
    [255, 0, 255],
    [0, 0, 0],
  ][index],
}));

const inCrs = (place) => place.map((value, axis) => value + ORIGIN[axis]);
const wide = build(MARKERS, { origin: ORIGIN, scale: 0.01, flags: ['--source-crs', CRS] });
const site = build(garden(), { origin: ORIGIN, flags: ['--source-crs', CRS, '--attribution', '<b>Survey</b>'] });
clod('query', wide, '-o', path.join(wide, 'wide.copc.laz'));
const url = await serveGuestPage({ wide, site, unplaced: build(garden(100)) });

const styleWith = (sources = {}, ...layers) => ({
  version: 8,
  sources,
  layers: [{ id: 'land', type: 'background', paint: { 'background-color': `rgb(${LAND})` } }, ...layers],
});

/** A page with `map` and `layer`. */
async function openMap(options, style = styleWith(), view = {}, pageOptions = {}) {
  const page = await openGuestPage(url, pageOptions);
  await page.evaluate(
    async ([options, style, view]) => {
      const [{ Map }, { ClodLayer }] = await Promise.all([
        import('./maplibre/maplibre-gl.mjs'),
        import('./site/viewer/maplibre.js'),
      ]);
      window.map = new Map({ container: 'view', style, maxZoom: 24, maxPitch: 85, attributionControl: false, ...view });
      window.layer = new ClodLayer({ id: 'cloud', ...options, appearance: { lighting: 0, ...options.appearance } });
      window.ClodLayer = ClodLayer;
      await window.map.once('load');
      window.map.addLayer(window.layer);
    },
    [options, style, view],
  );
  return page;
}

/** Goes to a view, and returns the picture and the pixels that the map gives some places. */
async function look(page, view, places = []) {
  const pixels = await page.evaluate(
    async ([view, places]) => {
      const { map, layer } = window;
      map.jumpTo(view);
      await Promise.all([layer.settled(), map.once('idle')]);
      return places.map((place) => map.project(place)).map(({ x, y }) => [x, y]);
    },
    [view, places],
  );
  return { picture: await pictureOf(page), pixels };
}

test('points lie where PROJ puts them across 300 km, near and far, flat and on the globe', async () => {
  const degrees = degreesOf(
    CRS,
    MARKERS.map(({ at }) => inCrs(at)),
  );
  const page = await openMap({ src: 'wide/', appearance: { pointSize: 5, closeGaps: false } });
  const check = async (view, indices, tolerance = 0.6) => {
    const { picture, pixels } = await look(page, view, degrees);
    for (const index of indices) {
      const found = centreOf(picture, MARKERS[index].rgb);
      const miss = found && Math.hypot(found[0] - pixels[index][0], found[1] - pixels[index][1]);
      assert.ok(found && miss < tolerance, `marker ${index} is ${miss} px off in ${JSON.stringify(view)}`);
    }
    return pixels;
  };
  const beside = ([longitude, latitude], degrees) => [longitude + degrees, latitude + degrees / 3];
  // A pixel is 1 cm here.
  for (const index of [0, 4])
    await check({ center: beside(degrees[index], 4e-6), zoom: 22, pitch: 15 * index, bearing: 50 * index }, [index]);
  const whole = { center: beside(degrees[2], 0.3), zoom: 3.7, pitch: 30, bearing: 20 };
  const pixels = await check(whole, [0, 1, 2, 3, 4]);
  const picked = await page.evaluate(([x, y]) => window.layer.pick({ x, y }), pixels[3]);
  assert.deepEqual(picked.position, inCrs(MARKERS[3].at));
  assert.ok(picked.lngLat.every((value, axis) => Math.abs(value - degrees[3][axis]) < 1e-8));

  // The globe hides what lies under it, and these dots are kilometres wide.
  await page.evaluate(() => void (window.map.setProjection({ type: 'globe' }), (window.layer.heightOffset = 4000)));
  await check({ ...whole, pitch: 0 }, [0, 1, 2, 3, 4]);
  await page.evaluate(() => void (window.layer.heightOffset = 0));
  await check({ center: beside(degrees[1], 0.01), zoom: 10.9, pitch: 40, bearing: 0 }, [1]);
  await check({ center: beside(degrees[1], 1e-4), zoom: 17 }, [1]);
  await look(page, { center: [degrees[2][0] + 180, -degrees[2][1]], zoom: 0, pitch: 0 });
  assert.equal((await page.evaluate(() => window.layer.stats())).pointsDrawn, 0);

  assert.ok(!page.requested.some((name) => name.includes('coordinates')));
  await page.evaluate(() => {
    window.first = window.layer;
    window.map.removeLayer('cloud').setProjection({ type: 'mercator' });
    window.map.addLayer(
      (window.layer = new window.ClodLayer({
        id: 'cloud',
        src: 'wide/wide.copc.laz',
        appearance: { lighting: 0, pointSize: 5, closeGaps: false },
      })),
    );
  });
  await check({ center: beside(degrees[3], 4e-6), zoom: 22 }, [3]);
  assert.equal(await page.evaluate(() => window.first.site), null);
  assert.deepEqual(page.problems, []);
  await page.close();
});

const [middle, ...spots] = degreesOf(
  CRS,
  [
    [32, 32],
    [32, 54],
    [12, 32],
    [26, 32],
    [4, 26],
    [4, 38],
    [30, 38],
    [30, 26],
  ].map(inCrs),
);
const [lawn, lawnUnderHouse, roofOverHouse, ...outline] = spots;
const ABOVE = { center: middle, zoom: 16.6 };
const house = {
  sources: { house: { type: 'geojson', data: { type: 'Polygon', coordinates: [[...outline, outline[0]]] } } },
  layer: {
    id: 'house',
    type: 'fill-extrusion',
    source: 'house',
    paint: { 'fill-extrusion-color': `rgb(${HOUSE})`, 'fill-extrusion-height': 4 },
  },
};

async function assertSeen(page, view, ...expected) {
  const { picture, pixels } = await look(
    page,
    view,
    expected.map(([place]) => place),
  );
  expected.forEach(([, color], index) => {
    const found = colorAt(picture, pixels[index]);
    // The map lights its buildings.
    assert.ok(isNear(found, color, color === HOUSE ? 40 : 12), `place ${index} is ${found}, not ${color}`);
  });
}

test('it shares depth with buildings and terrain, through a new style and a lost context, and leaves nothing behind', async () => {
  const page = await openMap({ src: 'site/' }, styleWith(house.sources, house.layer), ABOVE, { refines: true });
  const usual = [
    [lawn, GRASS],
    [lawnUnderHouse, HOUSE],
    [roofOverHouse, ROOF],
  ];
  await assertSeen(page, ABOVE, ...usual);
  await page.evaluate(() => void window.map.moveLayer('cloud', 'house'));
  await assertSeen(page, ABOVE, ...usual);
  assert.equal(await page.locator('.maplibregl-ctrl-attrib').textContent(), '<b>Survey</b>');

  const atRest = await page.evaluate(async () => {
    const { map, layer } = window;
    const [gl, { render }] = [map.getCanvas().getContext('webgl2'), layer];
    const isState = (name) => name !== 'COMPRESSED_TEXTURE_FORMATS' && (gl.getParameter(gl[name]), !gl.getError());
    const names = [
      'VIEWPORT',
      'CURRENT_PROGRAM',
      'BLEND',
      'DEPTH_FUNC',
      'DEPTH_RANGE',
      'DEPTH_WRITEMASK',
      'COLOR_WRITEMASK',
      'UNPACK_ALIGNMENT',
      'TEXTURE_BINDING_2D',
      'ACTIVE_TEXTURE',
      'VERTEX_ARRAY_BINDING',
      'ARRAY_BUFFER_BINDING',
      'UNIFORM_BUFFER_BINDING',
      'FRAMEBUFFER_BINDING',
    ].filter(isState);
    const stateOf = () => names.map((name) => gl.getParameter(gl[name])).map((value) => value?.join?.() ?? value);
    let [renders, changed] = [0, []];
    layer.render = (...parameters) => {
      const before = stateOf();
      render.apply(layer, parameters);
      changed.push(...stateOf().flatMap((value, index) => (value === before[index] ? [] : names[index])));
      renders++;
    };
    layer.appearance = { color: 'intensity' };
    await layer.settled();
    layer.appearance = { color: undefined };
    await Promise.all([layer.settled(), map.once('idle')]);
    const settled = renders;
    await window.passFrames(15);
    delete layer.render;
    return { changed, hasDrawn: settled > 5, more: renders - settled };
  });
  assert.deepEqual(atRest, { changed: [], hasDrawn: true, more: 0 });

  const { bytesFetched } = await page.evaluate(() => window.layer.stats());
  await page.evaluate(
    (style) =>
      window.map
        .setStyle(style, { diff: false })
        .once('idle')
        .then(() => {}),
    styleWith(house.sources, house.layer),
  );
  await assertSeen(page, ABOVE, ...usual);
  await page.evaluate(async () => {
    const { map } = window;
    const loser = map.getCanvas().getContext('webgl2').getExtension('WEBGL_lose_context');
    loser.loseContext();
    await map.once('webglcontextlost');
    setTimeout(() => loser.restoreContext());
    await map.once('idle');
  });
  await assertSeen(page, ABOVE, ...usual);
  assert.deepEqual(await page.evaluate(() => window.map.getLayersOrder()), ['land', 'cloud', 'house']);
  assert.equal((await page.evaluate(() => window.layer.stats())).bytesFetched, bytesFetched);

  const field = { id: 'field', type: 'fill', source: 'house' };
  const other = styleWith(house.sources, field, { ...field, id: 'name', type: 'symbol' });
  for (const diff of [true, false]) {
    const restyled = await page.evaluate(
      async ([styles, diff]) => {
        const { map } = window;
        map.setLayoutProperty('cloud', 'visibility', 'none');
        await map.setStyle(styles[0], { diff }).once('idle');
        const found = [map.getLayersOrder(), map.getLayoutProperty('cloud', 'visibility')];
        await map.setLayoutProperty('cloud', 'visibility', 'visible').setStyle(styles[1]).once('idle');
        return found;
      },
      [[other, styleWith(house.sources, house.layer)], diff],
    );
    assert.deepEqual(restyled, [['land', 'field', 'cloud', 'name'], 'none']);
  }

  // Terrain at 104 m lies between the lawn and the roof of a cloud that is lifted by 100.
  const heights = new PNG({ width: 256, height: 256 });
  heights.data.fill(Buffer.from([128, 104, 0, 255]));
  const dem = {
    type: 'raster-dem',
    encoding: 'terrarium',
    tileSize: 256,
    maxzoom: 10,
    tiles: [`data:image/png;base64,${PNG.sync.write(heights).toString('base64')}`],
  };
  await page.evaluate(
    ([dem, hill]) => {
      window.map
        .removeLayer('house')
        // The map would fade to it, and keep a half-faded colour in the terrain's texture.
        .setPaintProperty('land', 'background-color-transition', { duration: 0 })
        .setPaintProperty('land', 'background-color', hill)
        .addSource('dem', dem)
        .setTerrain({ source: 'dem' });
      window.layer.heightOffset = 100;
    },
    [dem, `rgb(${HILL})`],
  );
  await assertSeen(page, ABOVE, [lawn, HILL], [middle, ROOF]);
  await page.evaluate(() => void (window.layer.heightOffset = 105));
  await assertSeen(page, { ...ABOVE, pitch: 40 }, [lawn, GRASS]);
  await page.evaluate(() => void window.map.setTerrain({ source: 'dem', exaggeration: 0 }));
  await assertSeen(page, { ...ABOVE, pitch: 40 }, [lawn, GRASS], [middle, ROOF]);

  assert.ok((await page.evaluate(() => window.living())) > 5);
  await page.evaluate(() => void window.map.removeLayer('cloud'));
  assert.deepEqual(
    await page.evaluate(async () => [window.living(), (await window.layer.stats()).pointsResident]),
    [0, 0],
  );
  assert.equal(await page.locator('.maplibregl-ctrl-attrib').count(), 0);
  assert.deepEqual(page.problems, []);
  await page.close();
});

test('a dataset without a CRS says what to do, and doing it helps', async () => {
  const page = await openMap({ src: 'unplaced/' });
  const failure = await page.evaluate(() => window.layer.settled().catch(({ code, message }) => ({ code, message })));
  assert.equal(failure.code, 'crs');
  assert.match(failure.message, /names no CRS.*option crs.*--source-crs/);
  assert.equal(page.problems.filter((text) => text.includes('names no CRS')).length, 1);
  const bounds = await page.evaluate(async () => {
    const layer = new window.ClodLayer({ id: 'named', src: 'unplaced/', crs: 28992 });
    window.map.addLayer(layer);
    await layer.settled();
    return layer.bounds;
  });
  const [[longitude, latitude]] = degreesOf('EPSG:28992', [[32, 32]]);
  assert.ok(
    bounds[0] < longitude &&
      longitude < bounds[2] &&
      bounds[1] < latitude &&
      latitude < bounds[3] &&
      bounds[3] - bounds[1] < 1e-3,
    `${bounds}`,
  );
  await page.close();
});
