// The public interface of <clod-viewer>.
//
// A "position" is x, y and z in the site's CRS, never exaggerated. A "pixel" is a CSS pixel, counted from
// the top left corner of the element. Angles are in degrees.

export type Position = [x: number, y: number, z: number];
export type Range = [low: number, high: number];

export type Navigation = 'map' | 'fly' | 'walk';

export interface Box {
  min: Position;
  max: Position;
}

/**
 * A shape: the positions in the box, ends included, that also lie in `ring` if there is one. The controls keep
 * `min` and `max` tight round the ring.
 */
export interface Clip extends Box {
  /** 3 to 64 corners in plan, either way round. Where it crosses itself, the even-odd rule decides. */
  ring?: [x: number, y: number][];
  /** Keeps all that is not in the shape. */
  outside?: boolean;
  /** Tells the controls that `ring` is a box which is turned clockwise by this angle. It cuts nothing itself. */
  turn?: number;
  /** Tells the controls that the shape is a slab, and how that slides. It cuts nothing itself. */
  slab?: Slab;
}

/** Lengths are in metres. */
export type Slab =
  | { axis: 'x' | 'y' | 'z' }
  /** With `across`, it stands `at` a distance along the line, `width` wide. Else it runs `at` a distance to its right. */
  | { line: [x: number, y: number][]; across: boolean; at: number; thickness: number; width?: number };

export interface Camera {
  position: Position;
  target: Position;
  /** Only when looking straight up or down, where the two positions cannot tell: clockwise from north. */
  heading?: number;
}

/** How the cloud is drawn. It is plain JSON, so it can be kept in a URL or a file. */
export interface Appearance {
  /**
   * `auto`, `rgb`, `height` (the elevation), `intensity`, `classification`, `returns`, `layer`, `clod`, `basemap`, or
   * any column. `rgb` prefers the colours from an image, and `original_rgb` has only those of the sources.
   */
  color: string;
  /** A key of `colorMaps`, or null for the one that suits `color`. */
  colorMap: string | null;
  /** The values at the two ends of the colour map, or null for a range that fits the points that are shown. */
  colorRange: Range | null;
  /** `#rrggbb` by class number, in place of the usual colours. */
  classColors: Record<number, string>;
  /** Starts as the two noise classes, 7 and 18. */
  hiddenClasses: number[];
  /** Names of layers. */
  hiddenLayers: string[];
  showWithheld: boolean;
  /** Draws only the points whose value in a column (`x`, `y` and `z` too) lies in a range, ends included. */
  filter: { column: string; range: Range } | null;
  /** Draws only the points in a box or a prism, or only those outside it. */
  clip: Clip | null;
  /** Two layers, on either side of a vertical line; `at` runs from 0 (left edge) to 1. Others are hidden. */
  swipe: { left: string; right: string; at: number } | null;
  /** Multiplies heights: 0.1 to 100. It leaves `camera` as it is. */
  exaggeration: number;
  /** Multiplies the size of points: 0.1 to 10. */
  pointSize: number;
  /** Sets the density and, when there is no `point-budget`, the most points drawn. */
  quality: 'low' | 'medium' | 'high';
  /** Whether points take shapes that suit their neighbours, and holes of a pixel are filled. If not, they are dots. */
  closeGaps: boolean;
  /** The strength of the sun, the shade and the outlines: 0 is off, 1 usual, 4 the most. */
  lighting: number;
  /** Whether edges are smoothed and overlapping points blended, once the camera rests. */
  refine: boolean;
  /** Draws whole blocks, as an octree viewer does, to show what continuous detail avoids. */
  discrete: boolean;
  /** `#rrggbb`, or `sky`. */
  background: string;
  /** That of the base map under the cloud, from 0 to 1. With `color: 'basemap'`, points take its colours in full. */
  basemapOpacity: number;
}

/** What the colours on screen mean, with `auto` and the automatic ranges worked out. */
export type Legend =
  /** With `original`, colours from an image are left out. */
  | { kind: 'rgb'; color: 'rgb'; original?: true }
  | {
      kind: 'ramp';
      color: string;
      column: string;
      colorMap: string;
      /** Spread evenly over `range`, and lighter or darker than in `colorMaps` where the background needs it. */
      colors: string[];
      range: Range;
      /** Whether points that are shown lie beyond each end of `range`. */
      trimmed: [boolean, boolean];
      /** The automatic range: it holds the bulk of the points that are shown. */
      bulk: Range;
      /** Spans all values in the site. */
      extent: Range;
      /** With heights in the map `landscape`: the classes that have a colour of their own. */
      tints?: Category[];
      /** With `difference`: the layers that are not drawn because they lack it. */
      leftOut?: string[];
    }
  /** `value` is the class, the kind of return, or the layer's index. */
  | { kind: 'categories'; color: string; entries: Category[] };

export interface Category {
  value: number;
  label: string;
  color: string;
}

export interface Column {
  name: string;
  /** The lowest and the highest value in the site. */
  extent: Range;
  /** The range that holds the bulk of the values. */
  range: Range;
}

/** The open site: a digest of its manifest over all layers. */
export interface Site {
  /** The absolute URL of the manifest. */
  url: string;
  /** `clod.json` as it was fetched; docs/format.md describes it. */
  manifest: Record<string, any>;
  points: number;
  bounds: Box;
  /** The bounds without noise and strays: what the first view shows. */
  frame: Box;
  /** Metres in one unit of x, y and z. */
  units: Position;
  layers: string[];
  /** All that can colour or filter, `x`, `y` and `z` included. */
  columns: Column[];
  /** The classes that occur, with derived ground and noise. */
  classes: number[];
}

/** What follows from the camera and the size of the element. */
export interface View {
  width: number;
  height: number;
  /** Clockwise from north, 0 to 360. */
  heading: number;
  /** 0 is level, -90 straight down. */
  pitch: number;
  /** The length of a pixel at the camera's target. */
  metresPerPixel: number;
}

export interface Stats {
  renderer: 'webgpu' | 'webgl' | null;
  /** Points that pass the frustum and the cLoD rule. */
  pointsDrawn: number;
  pointsFetched: number;
  pointsResident: number;
  /** Bytes and requests for the manifest and the packs. */
  bytesFetched: number;
  requests: number;
  gpuBytes: number;
  /** The size of the WebAssembly memory, which all elements on a page share. */
  memoryBytes: number;
  frames: number;
  pointBudget: number;
  /** Time spent so far in decoding. */
  decodeMilliseconds: number;
}

export interface PickedPoint {
  position: Position;
  /** Every stored column by name, and `clod`. One in which the point has no data is `null`. */
  attributes: Record<string, number>;
  layer: string;
}

export interface Block {
  bounds: Box;
  /** Counted from 0 at the top. */
  level: number;
  layer: string;
}

export type ErrorCode =
  'network' | 'cors' | 'file' | 'denied' | 'missing' | 'html' | 'damaged' | 'version' | 'gpu' | 'internal';

export interface ClodViewerEventMap extends HTMLElementEventMap {
  /** The first picture of a site is on screen. */
  load: CustomEvent<null>;
  /** `loaded` of the `total` points that this view wants are there. */
  progress: CustomEvent<{ loaded: number; total: number }> & ProgressEvent;
  error: CustomEvent<{ message: string; code: ErrorCode }> & ErrorEvent;
  /** At most once a frame. `user` tells gestures and keys from changes made by a script. */
  'camera-change': CustomEvent<Camera & { user: boolean }>;
  /** `appearance`, `legend`, `navigation`, `projection`, `fov` or `frozen` has changed. */
  'appearance-change': CustomEvent<null>;
  /** `site` has changed: it was opened, or rebuilt while in view. */
  'site-change': CustomEvent<null>;
  /** A picture was drawn: the moment to redraw whatever lies over it. */
  frame: CustomEvent<null>;
  /**
   * A click or a tap on the picture that was no drag. It `engages` if it answers the hint to tap first.
   * Cancel it to keep a walker from going there.
   */
  tap: CustomEvent<{ x: number; y: number; engages?: true }>;
  /** The second of two quick taps, in place of its `tap`. Cancel it to keep the camera from flying there. */
  'double-tap': CustomEvent<{ x: number; y: number }>;
}

export interface Patience {
  /** With a signal to end it, a call waits for the network if that is down. Without one, it rejects. */
  signal?: AbortSignal;
}

/** @internal Fetches the viewer's own code, with the retries of the element's other requests. */
export interface Loader {
  engine(signal: AbortSignal): Promise<object>;
  module<Module>(load: () => Promise<Module>, signal?: AbortSignal): Promise<Module>;
  wasm(url: URL, signal?: AbortSignal): Promise<WebAssembly.Module>;
  start<Bindings extends { default(options: any): Promise<unknown> }>(
    bindings: Bindings,
    wasm: WebAssembly.Module,
  ): Promise<Bindings>;
  worker(url: string, construct: () => Worker): Promise<Worker>;
}

export class ClodViewer extends HTMLElement {
  /**
   * The URL of the site's folder, `clod.json` or `index.html`; or of a COPC file, `ept.json`, Potree 2's `metadata.json`,
   * or a VPC or STAC item collection. Its query string, such as a signature, goes with every request to the dataset.
   */
  src: string;
  alt: string;
  /** An image to show until the first picture. */
  poster: string;
  /** `lazy`, the default, waits until the element is nearly in view. */
  loading: 'lazy' | 'eager';
  controls: boolean;
  /** With `cooperative`, the wheel and one finger scroll the page until a click or a tap engages the viewer. */
  gestures: 'cooperative' | 'greedy';
  /** The same as `appearance.color`. */
  color: string;
  /** The most points drawn. With null, detail follows the frame rate. */
  pointBudget: number | null;
  renderer: 'auto' | 'webgpu' | 'webgl';
  /** `use-credentials` sends cookies to a site on another origin. */
  crossOrigin: string | null;
  /** Headers for every request to the site, such as `Authorization`. */
  headers: Record<string, string>;

  /** An XYZ template such as `https://…/{z}/{x}/{y}.png` in place of the publisher's base map, or `none`. */
  basemap: string | null;
  /** The URL of a GeoJSON file of annotations and measurements in place of the publisher's, or `none`. */
  annotations: string | null;
  /** The base map in use, which has a template or the path of the site's own orthophoto. */
  readonly shownBasemap: { tiles?: string; path?: string; maxZoom?: number; attribution?: string } | null;
  /** The attributions of the data and the base map, as they show in the corner. */
  readonly credit: string;

  /** Null until the manifest has arrived. */
  readonly site: Site | null;

  /**
   * Setting it jumps there, or with null to the start view. Before the site has opened, it replaces the start view.
   * Handing back the `detail` of the latest `camera-change` does nothing, so that a flight goes on.
   */
  get camera(): Camera;
  set camera(camera: Camera | null | undefined);
  /** The vertical field of view: 60 at first. */
  fov: number;
  /**
   * In `map`, dragging moves the ground. In `fly`, it turns the head, as in `walk`, where taps and keys move at eye
   * height. It reads as a `Navigation`, but is typed so that a program which knows only the first two still compiles.
   */
  get navigation(): any;
  set navigation(mode: Navigation);
  /** An orthographic view is as large as the perspective one is at the target. */
  projection: 'perspective' | 'orthographic';
  readonly view: View;
  /**
   * Glides to a camera, or jumps where the visitor asks for reduced motion. A `target` alone keeps the
   * direction of view, and also the distance unless one is given (in metres).
   * Resolves to false if something interrupts the flight.
   */
  flyTo(
    to: { target?: Position; position?: Position; distance?: number; heading?: number; pitch?: number },
    options?: { seconds?: number },
  ): Promise<boolean>;
  /** Flies to the start view, in perspective unless it was published otherwise. */
  home(): Promise<boolean>;
  /** Flies to look straight down with north up, and turns orthographic. */
  topView(): Promise<boolean>;

  /**
   * Reads as a frozen whole. Assign any of its members to change those: `viewer.appearance = { pointSize: 2 }`.
   * An undefined member goes back to its default, and so do all with null.
   */
  get appearance(): Readonly<Appearance>;
  set appearance(changes: Partial<Appearance> | null | undefined);
  /** The appearance that the site starts with. */
  readonly defaultAppearance: Readonly<Appearance>;
  readonly legend: Legend | null;
  /** The classes that occur, with the names and colours that they have in this site. */
  readonly classes: Category[];
  /** Evenly spread `#rrggbb` stops, by name. */
  readonly colorMaps: Readonly<Record<string, string[]>>;

  /** While true, points are chosen for the camera of the moment it was set, wherever the camera goes. */
  frozen: boolean;
  /** The frozen frustum, or null. Corners run bottom left, bottom right, top right, top left. */
  frustum(): { eye: Position; near: Position[]; far: Position[] } | null;
  /** The blocks that the picture draws from. */
  blocks(): Block[];

  /** The pixel of a position, which may lie outside the element; null behind the camera. */
  project(position: Position): [x: number, y: number] | null;
  /** The pixels at the ends of a straight line, cut where it passes behind the camera. */
  projectLine(from: Position, to: Position): [[x: number, y: number], [x: number, y: number]] | null;
  /** Where the ray through a pixel meets the level plane at height `z`, or null if it does not. */
  unproject(x: number, y: number, z: number): Position | null;
  /** The drawn point at or close to a pixel. It needs no request, so it suits `pointermove`. */
  surfaceAt(x: number, y: number): Position | null;
  /** The same point exactly as it is stored, with all its columns. */
  pick(x: number, y: number, options?: Patience): Promise<PickedPoint | null>;
  /** x, y, z and cLoD of each point in `stats().pointsDrawn`, one after another. */
  drawnPoints(): Float64Array;

  /** Resolves when all that this view wants is loaded and drawn. Rejects if it cannot be. */
  settled(): Promise<void>;
  stats(): Promise<Stats>;
  /**
   * The picture without the panels, as a PNG unless another type is given. A `scale` from 1 to 4 multiplies its
   * pixels along each side, up to 33 million in all and the largest that the GPU allows.
   */
  screenshot(type?: string, options?: { scale?: number }): Promise<Blob>;
  /**
   * A picture of the whole `site.frame` from straight above, north up, drawn from the coarse levels in the
   * current colours and clip. `size` is its longer side; it is transparent where there are no points.
   */
  overview(size: number): Promise<{ image: ImageData; bounds: Box }>;

  /**
   * Shows the cloud in AR or VR, and resolves when the visitor has left. Call it from a click. Meanwhile,
   * `settled()` and `stats()` speak of what the visitor sees there.
   */
  enterXR(mode: 'ar' | 'vr'): Promise<void>;

  /**
   * A file of the open site, by its path from the manifest, or bytes `start` up to `end` of one. It gets the
   * retries of the picture's own requests and, unless it lies outside the site's folder, their credentials.
   */
  read(
    what: string | (({ path: string } | { pack: string }) & { start: number; end: number }),
    options?: Patience & { /** Goes past the browser's cache. */ fresh?: boolean },
  ): Promise<Uint8Array>;
  /** Goes over to a new build of the site if there is one, and says whether there was. */
  refresh(options?: Patience): Promise<boolean>;
  /** Shows a visitor's own LAS, LAZ or COPC file, and sets `src` to a `local:` address. Nothing is uploaded. */
  open(file: File): void;
  /** Tries again at once whatever has failed or is waiting, as the Retry button does. */
  retry(): void;

  /** @internal */
  readonly loader: Loader;
  /** @internal Loads what shows the base map and the overlays. */
  siteMap(): Promise<any>;

  addEventListener<K extends keyof ClodViewerEventMap>(
    type: K,
    listener: (this: ClodViewer, event: ClodViewerEventMap[K]) => void,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(
    type: string,
    listener: EventListenerOrEventListenerObject,
    options?: boolean | AddEventListenerOptions,
  ): void;
}

declare global {
  interface HTMLElementTagNameMap {
    'clod-viewer': ClodViewer;
  }
}

/** What JSX may set. React 19 assigns properties, and listens to the event named after `on`. */
export type ClodViewerProps = Partial<
  Pick<
    ClodViewer,
    | ('src' | 'alt' | 'poster' | 'loading' | 'controls' | 'gestures' | 'color' | 'pointBudget' | 'renderer')
    | ('crossOrigin' | 'headers' | 'camera' | 'fov' | 'projection' | 'basemap' | 'annotations')
  > & {
    appearance: Partial<Appearance>;
    navigation: Navigation;
    quality: Appearance['quality'];
    'color-map': string;
    background: string;
    'basemap-attribution': string;
  } & Record<'basemap-opacity' | 'point-budget' | 'point-size' | 'exaggeration' | 'lighting', number | string> & {
      [Type in keyof ClodViewerEventMap as `on${Type}`]: (event: ClodViewerEventMap[Type]) => void;
    }
>;

// Where React is not installed, TypeScript passes over this.
declare module 'react' {
  namespace JSX {
    interface IntrinsicElements {
      // @ts-ignore These names are React's.
      'clod-viewer': DetailedHTMLProps<HTMLAttributes<ClodViewer>, ClodViewer> & ClodViewerProps;
    }
  }
}
