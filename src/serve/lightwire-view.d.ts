// The types of /lightwire-view.js, which defines the <lightwire-view> element.

export type Vector = [number, number, number];

/** In the scene's coordinates. `fov_y` is in degrees, and `up` is +Y unless it is given. */
export interface Camera {
  position: Vector;
  target: Vector;
  up?: Vector;
  fov_y: number;
  /** With one, the camera is orthographic, and its picture is this high. */
  height?: number;
  /** Nothing nearer is seen. */
  near?: number;
  /** The lens's diameter, and the depth that is sharp: by default the target's. */
  aperture?: number;
  focus_distance?: number;
}

/** What the server says of its scene. */
export interface SceneInfo {
  /** The file's name. Show it as text. */
  name: string;
  camera: Camera;
  /** The least and the greatest corner of a box around it, as it was loaded. */
  bounds: [Vector, Vector];
  /** Whether its own camera moves. */
  hasTour: boolean;
}

export interface ConnectionState {
  /** `live` has pictures. `interrupted` mends by itself, and `closed` needs `reconnect()` or a new token. */
  state: "connecting" | "connected" | "live" | "interrupted" | "closed";
  /** For people to read. */
  message: string;
  /** Why it was interrupted or closed, such as `token`, `full` or `decoder`. */
  code?: string;
}

/** What is absent stays as it was. */
export interface ViewOptions {
  /** Follow the scene's own camera. Moving the camera ends this. */
  tour?: boolean;
  /** Let the resolution drop to hold the frame rate. */
  adapt?: boolean;
  /** The picture, or a map of what drives it. */
  show?: "picture" | "thresholds" | "cut" | "motion" | "qp" | "reuse";
  /** Let the encoder's quantiser set the lighting's thresholds. */
  coupled?: boolean;
}

export interface Statistics {
  /** The picture has converged, and no frames come until something changes. */
  settled: boolean;
  fps: number;
  /** From an input to its picture. It is unknown until the camera has moved. */
  latencyMs?: number;
  size: [number, number];
  /** Of the video, and what the link is thought to carry. */
  bitsPerSecond: number;
  linkBitsPerSecond: number;
  qp: number;
  /** The error that lighting is allowed, as a share of luminance. */
  meanThreshold: number;
  /** Clusters per lightcut. */
  meanCut: number;
  /** The server's time for a frame by stage, with `total`. */
  ms: Record<string, number>;
  /** These four are for people to read. */
  adapter: string;
  encoder: string;
  decoder: string;
  layers: string;
}

/** The nearest surface at a point of the view. All but the point is null for the background. */
export interface PickResult {
  /** From 0 to 1, from the element's top left. */
  x: number;
  y: number;
  /** The innermost and the outermost object that it belongs to, if any. */
  object: string | null;
  model: string | null;
  /** Of `object`: the one that it is inside, the corners of a box around it, and its glTF extras. Show those as text. */
  parent: string | null;
  bounds: [Vector, Vector] | null;
  extras: unknown;
  material: string | null;
  position: Vector | null;
  normal: Vector | null;
}

/** The header of a frame that has just been shown. The protocol has its other fields. */
export interface ShownFrame {
  frame: number;
  key?: boolean;
  settled?: boolean;
  /** On the first frame to show a patch: the number that `PATCH /scene` answered with. */
  revision?: number;
}

export interface LightwireViewEventMap extends HTMLElementEventMap {
  connection: CustomEvent<ConnectionState>;
  frame: CustomEvent<ShownFrame>;
  /** Up to four times a second, and when the picture settles. */
  stats: CustomEvent<Statistics>;
  /** After a click or a tap. */
  pick: CustomEvent<PickResult>;
  /** When the user has moved it. */
  camera: CustomEvent<Camera>;
}

/** What the element adds to an HTML element. */
export interface ViewInterface {
  /** The server's address. By default, it is the one that this module came from. */
  src: string;
  token: string;
  /** Shows the server's broadcast, in place of a view of its own. It then has no controls, picks, stills or statistics. */
  broadcast: boolean;
  /** What dragging does. An orbiting camera slides along surfaces, and a flying one passes through. */
  controls: "orbit" | "fly" | "none";
  /** Undefined until it is set or the server has answered. Setting a wrong one throws a TypeError. */
  camera: Camera | undefined;
  readonly scene: SceneInfo | undefined;
  readonly connection: ConnectionState;
  readonly options: ViewOptions;
  readonly stats: Statistics | undefined;
  /** A wrong value throws a TypeError, and changes nothing. */
  configure(options: ViewOptions): void;
  /** Goes back to the scene's camera. */
  resetCamera(): void;
  reconnect(): void;
  /** `x` and `y` run from 0 to 1, from the element's top left. */
  pick(x: number, y: number): Promise<PickResult>;
  /** A finished PNG of what it shows, as large as the element if the server allows that. */
  still(): Promise<Blob>;
}

export interface LightwireView extends ViewInterface {}

export declare class LightwireView extends HTMLElement {
  addEventListener<K extends keyof LightwireViewEventMap>(
    type: K,
    listener: (this: LightwireView, event: LightwireViewEventMap[K]) => unknown,
    options?: boolean | AddEventListenerOptions,
  ): void;
  addEventListener(type: string, listener: EventListenerOrEventListenerObject, options?: boolean | AddEventListenerOptions): void;
}

declare global {
  interface HTMLElementTagNameMap {
    "lightwire-view": LightwireView;
  }
}
