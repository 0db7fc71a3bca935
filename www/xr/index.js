// The cloud in AR or VR: the frame loop between WebXR and the engine.
//
// The page's loop pauses meanwhile. Its engine chooses points from the head's position and draws each eye
// straight into the display's framebuffer, with WebGL2, whichever renderer the page uses.

import { groundOf } from '../background.js';
import { Aim } from './aim.js';
import { Budget } from './budget.js';
import { Compositor } from './compositor.js';
import { Gestures } from './gestures.js';
import { Menu } from './menu.js';
import { Models } from './models.js';
import { matrixOf } from './space.js';

/** @import { ClodViewer } from '../clod-viewer.js' */
/** @import { ExternalView } from '../engine.js' */
/** @import { Session } from '../element/session.js' */

/** The angle that stands in for a CSS pixel, where the display's own pixels are finer. */
const PIXEL_ANGLE = 0.0013;

/** @param {{ view: XRView, viewport: XRViewport }} eye @returns {import('../engine.js').Eye} */
function eyeOf({ view: { transform, projectionMatrix: projection }, viewport: { x, y, width, height } }) {
  const pixelRatio = Math.min(Math.max((PIXEL_ANGLE * height * projection[5]) / 2, 1), 2);
  return { pose: transform.matrix, projection, viewport: [x, y, width, height], pixelRatio };
}

/**
 * Shows a viewer's cloud in an XR session, until that or the page's session ends.
 * @param {XRSession} xr
 * @param {ClodViewer} viewer
 * @param {Session} session
 * @param {Promise<unknown>} ended The end of `xr`.
 */
export async function runXr(xr, viewer, session, ended) {
  const compositor = new Compositor();
  /** @type {ExternalView | undefined} */
  let cloud;
  let isOver = false;
  try {
    // This comes first, as it may move the page to the GPU that the headset hangs on.
    const layer = await compositor.attach(xr);
    const space = await xr.requestReferenceSpace('local-floor');
    const aim = await Aim.start(xr, space);
    if (!session.engine || !session.module) return;
    cloud = new session.module.ExternalView(compositor.gl);

    const { width, height, heading } = viewer.view;
    const base = session.engine.modelBase();
    const models = new Models(base, viewer.surfaceAt(width / 2, height / 2) ?? base.anchor, heading);
    const draw = frameCallback({ xr, viewer, session, compositor, layer, space, aim, cloud, models });
    session.setExternalView(cloud);
    await new Promise((resolve, reject) => {
      /** @type {XRFrameRequestCallback} */
      const step = (time, frame) => {
        if (isOver || !session.engine) return resolve(null);
        xr.requestAnimationFrame(step);
        try {
          draw(time, frame);
        } catch (error) {
          reject(error);
        }
      };
      xr.requestAnimationFrame(step);
      ended.then(resolve);
      compositor.canvas.addEventListener('webglcontextlost', () => reject(new Error('The graphics device was lost.')));
    });
  } finally {
    isOver = true;
    session.setExternalView(null);
    cloud?.free();
    compositor.gl?.getExtension('WEBGL_lose_context')?.loseContext();
  }
}

/**
 * @param {{ xr: XRSession, viewer: ClodViewer, session: Session, compositor: Compositor,
 *   layer: XRWebGLLayer, space: XRReferenceSpace, aim: Aim, cloud: ExternalView, models: Models }} parts
 * @returns {XRFrameRequestCallback}
 */
function frameCallback({ xr, viewer, session, compositor, layer, space, aim, cloud, models }) {
  const [budget, menu] = [new Budget(), new Menu(xr, models)];
  const gestures = new Gestures(xr, space, models, (ray, source) => {
    if (!menu.press(ray)) models.tap(ray, aim.spotOf(source));
  });
  const isOpaque = xr.environmentBlendMode === 'opaque';
  let isFirst = true;

  return (time, frame) => {
    const pose = frame.getViewerPose(space);
    const eyes = (pose?.views ?? []).flatMap((view) => {
      const viewport = layer.getViewport(view);
      return viewport?.width ? [{ view, viewport }] : [];
    });
    if (!pose || eyes.length === 0 || !session.engine) return;

    const head = matrixOf(pose.transform.matrix);
    models.head = head;
    // Nobody should arrive in an empty void.
    if (isFirst && isOpaque) models.placeAhead();
    isFirst = false;
    aim.update(frame);
    gestures.update(frame);
    menu.update(head, eyes[0].view, aim);

    const camera = { head: pose.transform.matrix, eyes: eyes.map(eyeOf), placements: models.placements };
    const affordable = camera.placements.length > 0 ? budget.follow(time, xr.frameRate) : budget.points;
    const flags = cloud.update(session.engine, camera, affordable);

    const signs = [...aim.signs(!models.isWalking && !gestures.isDragging), menu.sign];
    compositor.clear(layer, isOpaque ? groundOf(viewer.appearance.background) : null);
    eyes.forEach(({ view, viewport }, eye) => {
      cloud.draw(eye, layer.framebuffer);
      compositor.drawSigns(layer, view, viewport, signs);
    });
    session.report(flags);
  };
}
