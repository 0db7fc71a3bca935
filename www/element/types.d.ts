// The public types, for the element's modules: they may not name a path outside their folder.
export type * from '../clod-viewer.js';
export type { Connection, Engine, ExternalView, Look, Source, Status } from '../engine.js';
