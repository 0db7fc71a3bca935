// The bindings of viewer/tools/, which the build generates as viewer/queries.js.

export default function init(options: { module_or_path: WebAssembly.Module }): Promise<unknown>;

/** The page that asked for a job. */
export interface Page {
  /** Takes the JSON of a list of what the element's `read` takes. */
  read(ranges: string): Promise<Uint8Array[]>;
  progress(fraction: number): Promise<unknown>;
}

export function run(tool: string, manifest: string, request: string, page: Page): Promise<unknown>;
