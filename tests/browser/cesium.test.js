// `clod export --3d-tiles` in CesiumJS, with no globe, imagery or other network.

import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { after, test } from 'node:test';

import { ROOT, clod, closeAll, newPage, nginx, python, scratch } from './harness.js';

const SCAN = path.join(ROOT, '../shared/clouds/ign_rgb_nir.laz');
const HEIGHT_OFFSET = 50;

const PAGE = `<!doctype html><link rel="icon" href="data:,"><style>canvas { width: 320px; height: 200px }</style>
  <body style="margin: 0"><div id="globe"></div><script src="cesium/Cesium.js"></script>`;

const HIGHEST_POINT = `
import sys, laspy, pyproj
las = laspy.read(sys.argv[1])
top = int(las.Z.argmax())
longitude, latitude = pyproj.Transformer.from_crs(2154, 4326, always_xy=True).transform(las.x[top], las.y[top])
print(list(pyproj.Transformer.from_crs(4979, 4978).transform(latitude, longitude, las.z[top] + ${HEIGHT_OFFSET})))`;

after(closeAll);

/** Runs in the page. `draw(style, aim)` then loads the tileset anew, and tells what shows once it has settled. */
function start() {
  const { Cesium } = window;
  const bare = { globe: false, skyBox: false, skyAtmosphere: false, baseLayer: false, msaaSamples: 1 };
  const { scene, canvas } = new Cesium.CesiumWidget('globe', { ...bare, useDefaultRenderLoop: false });
  scene.rethrowRenderErrors = true;

  async function draw(style, aim) {
    const eager = { cullRequestsWhileMoving: false, foveatedScreenSpaceError: false };
    scene.primitives.removeAll();
    const tileset = scene.primitives.add(await Cesium.Cesium3DTileset.fromUrl('globe/tileset.json', eager));
    tileset.style = new Cesium.Cesium3DTileStyle(style);
    tileset.tileFailed.addEventListener((failure) => console.error(failure.message));
    aim(scene.camera, tileset.boundingSphere);
    for (let quiet = 0; quiet < 3; quiet = tileset.tilesLoaded ? quiet + 1 : 0) {
      await new Promise((resolve) => setTimeout(resolve, 50));
      scene.initializeFrame();
      scene.render();
    }
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d');
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(0, 0, canvas.width, canvas.height);
    const lit = data.filter((green, index) => index % 4 === 1 && green > 20).length;
    return { cover: lit / (data.length / 4), points: tileset.statistics.numberOfPointsSelected };
  }
  Object.assign(window, { scene, draw });
}

test('the IGN scan loads, shows, and lies where pyproj says', { skip: !fs.existsSync(SCAN) && !process.env.CI }, async () => {
  const folder = scratch();
  clod('build', SCAN, '-o', path.join(folder, 'site'));
  clod('export', path.join(folder, 'site'), '--3d-tiles', path.join(folder, 'globe'), '--height-offset', HEIGHT_OFFSET);
  fs.writeFileSync(path.join(folder, 'index.html'), PAGE);
  const url = await nginx(folder, `location /cesium/ { alias "${ROOT}/node_modules/cesium/Build/Cesium/"; }`);
  const page = await newPage();
  await page.goto(url);
  await page.evaluate(start);

  const [whole, rest] = await page.evaluate(async () => {
    const { Cesium, draw } = window;
    const aim = (camera, sphere) => {
      camera.viewBoundingSphere(sphere, new Cesium.HeadingPitchRange(0, -1, 2 * sphere.radius));
      camera.lookAtTransform(Cesium.Matrix4.IDENTITY);
    };
    return [await draw({}, aim), await draw({ show: '${classification} !== 2' }, aim)];
  });
  assert.ok(whole.cover > 0.02, `points cover ${whole.cover} of the picture`);
  assert.ok(whole.points < 200_000, `a small picture draws ${whole.points} points`);
  assert.ok(rest.cover > 0 && rest.cover < whole.cover / 2, `without the ground they cover ${rest.cover}`);

  const expected = JSON.parse(python('-c', HIGHEST_POINT, SCAN));
  const miss = await page.evaluate(async (expected) => {
    const { Cesium, scene, draw } = window;
    const point = Cesium.Cartesian3.fromArray(expected);
    const { longitude, latitude, height } = Cesium.Cartographic.fromCartesian(point);
    // From 2 m straight above, a pixel is a centimetre wide.
    const destination = Cesium.Cartesian3.fromRadians(longitude, latitude, height + 2);
    await draw({ pointSize: 5 }, (camera) => camera.setView({ destination }));
    const picked = scene.pickPosition(new Cesium.Cartesian2(160, 100));
    return picked ? Cesium.Cartesian3.distance(picked, point) : Infinity;
  }, expected);
  assert.ok(miss < 0.05, `the highest point is drawn ${miss} m from its place`);

  assert.deepEqual(page.problems, []);
  assert.deepEqual(page.requested.filter((asked) => !asked.includes(url.slice(0, -1)) && !asked.startsWith('data:')), []);
});
