// A scene with something of every kind to change, as data that can be patched and written as a file.

import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { scratchFolder } from "./scene.js";

const CORNERS = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => [(bits & 1) - 0.5, (bits >> 1) & 1, (bits >> 2) - 0.5]);
const FACES = [[4, 5, 7, 6], [1, 0, 2, 3], [5, 1, 3, 7], [0, 4, 6, 2], [6, 7, 3, 2], [0, 1, 5, 4]];

/** A unit cube on the ground, with a material for each of some faces. */
function cubeObj(materials, library) {
  const faces = materials.map((name, face) => (name ? `usemtl ${name}\nf ${FACES[face].map((it) => it + 1).join(" ")}\n` : ""));
  return `mtllib ${library}\n${CORNERS.map((corner) => `v ${corner.join(" ")}\n`).join("")}${faces.join("")}`;
}

function cubeWithVariants() {
  const corners = FACES.flatMap(([a, b, c, d]) => [a, b, c, a, c, d]).flatMap((corner) => CORNERS[corner]);
  const bytes = Buffer.from(new Float32Array(corners).buffer);
  const paint = (name, color) => ({ name, pbrMetallicRoughness: { baseColorFactor: [...color, 1], metallicFactor: 0 } });
  const mappings = [{ material: 1, variants: [1] }];
  return JSON.stringify({
    asset: { version: "2.0" },
    extensions: { KHR_materials_variants: { variants: [{ name: "Sand" }, { name: "Navy" }] } },
    buffers: [{ byteLength: bytes.length, uri: `data:application/octet-stream;base64,${bytes.toString("base64")}` }],
    bufferViews: [{ buffer: 0, byteLength: bytes.length }],
    accessors: [{ bufferView: 0, componentType: 5126, count: 36, type: "VEC3" }],
    materials: [paint("sand", [0.7, 0.6, 0.35]), paint("navy", [0.03, 0.06, 0.4])],
    meshes: [{ primitives: [{ attributes: { POSITION: 0 }, material: 0, extensions: { KHR_materials_variants: { mappings } } }] }],
    nodes: [{ mesh: 0 }],
  });
}

const toml = (value) => (Array.isArray(value) ? `[${value.map(toml).join(", ")}]` : typeof value === "object" ? `{ ${lines(value).join(", ")} }` : JSON.stringify(value));
const lines = (table) => Object.entries(table).filter(([, it]) => it !== undefined).map(([key, it]) => `${key} = ${toml(it)}`);

export class Room {
  folder = scratchFolder();
  #files = 0;

  /** Two boxes and two lights, in a plain room or in a `building` whose floor is at zero. */
  constructor(building) {
    const write = (name, text) => writeFileSync(join(this.folder, name), text);
    write("paints.mtl", "newmtl plaster\nKd 0.7 0.7 0.7\nnewmtl backWall\nKd 0.7 0.7 0.7\nnewmtl red\nKd 0.6 0.1 0.08\nnewmtl wood\nKd 0.5 0.3 0.12\n");
    write("room.obj", cubeObj([undefined, "backWall", "plaster", "red", "plaster", "plaster"], "paints.mtl"));
    write("crate.obj", cubeObj(Array(6).fill("wood"), "paints.mtl"));
    write("stool.gltf", cubeWithVariants());
    this.models = [
      { ...(building?.model ?? { file: "room.obj", scale: [4, 2.6, 4] }) },
      { name: "crate", file: "crate.obj", scale: 0.7, position: [-0.6, 0, 0] },
      { name: "stool", file: "stool.gltf", scale: 0.5, position: [0.8, 0, 0.4] },
    ];
    this.wall = building?.wall ?? "backWall";
    this.lights = [
      { name: "lamp", type: "point", position: [0.3, 2.2, 0.8], intensity: 4 },
      { name: "spot", type: "spot", position: [-1.2, 2.2, 1.2], direction: [0.4, -1, -0.6], intensity: 5, inner_angle: 15, outer_angle: 25 },
      ...(building?.lights ?? []),
    ];
    this.camera = building?.camera ?? { position: [0, 1.3, 3.4], target: [0, 0.9, 0] };
  }

  /** Makes the same changes as the server does for a patch. */
  apply({ objects = {}, lights = {}, materials = {} }) {
    for (const [name, values] of Object.entries(objects)) Object.assign(this.models.find((it) => it.name === name), values);
    for (const [name, values] of Object.entries(lights)) Object.assign(this.lights.find((it) => it.name === name), values);
    for (const [name, values] of Object.entries(materials)) {
      const model = this.models[name === "wood" ? 1 : 0];
      model.material = [{ ...model.material?.[0], name, ...values }];
    }
  }

  /** Returns the new file's path. */
  write() {
    const models = this.models.filter((it) => it.visible !== false).map((it) => ({ ...it, visible: undefined }));
    const lights = this.lights.map(({ strength = 1, ...light }) => ({ ...light, keys: [{ time: 0, strength }] }));
    const path = join(this.folder, `scene${this.#files++}.toml`);
    writeFileSync(path, lines({ model: models, light: lights, camera: { fov_y: 50, keys: [{ time: 0, ...this.camera }] } }).join("\n"));
    return path;
  }
}

/** One of each kind, to be applied in turn. */
export const changes = (wall) => ({
  position: { objects: { crate: { position: [0.1, 0.3, -0.7] } } },
  rotation: { objects: { crate: { rotation: [10, 35, 0] } } },
  scale: { objects: { crate: { scale: [1, 0.6, 0.8] } } },
  variant: { objects: { stool: { variant: "Navy" } } },
  visible: { objects: { stool: { visible: false } } },
  "light's position": { lights: { lamp: { position: [1.2, 1.6, -0.2] } } },
  "light's intensity": { lights: { lamp: { intensity: [4, 3, 1.5] } } },
  "light's direction and angles": { lights: { spot: { direction: [0.1, -0.7, -1], inner_angle: 25, outer_angle: 35 } } },
  "light's strength": { lights: { lamp: { strength: 0.3 } } },
  color: { materials: { [wall]: { color: [0.1, 0.2, 0.8] } } },
  "roughness and metallic": { materials: { wood: { roughness: 0.3, metallic: 1 } } },
  emission: { materials: { wood: { emission: [1.5, 1, 0.3] } } },
  opacity: { materials: { wood: { emission: 0, opacity: 0.5 } } },
  "transmission and ior": { materials: { wood: { opacity: 1, roughness: 0, metallic: 0, color: [0.7, 0.9, 0.8], transmission: 1, ior: 1.3 } } },
});
