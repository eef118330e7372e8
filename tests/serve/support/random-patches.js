// Seeded patches of every kind, for the scene of room.js.

export function randomPatches(seed, wall) {
  const random = (low = 0, high = 1) => low + ((high - low) * (seed = (seed * 48271) % 2147483647)) / 2147483647;
  const three = (low, high) => [random(low, high), random(low, high), random(low, high)];
  const oneOf = (...choices) => choices[Math.floor(random(0, choices.length))];
  const object = (values) => ({ objects: { [oneOf("crate", "stool")]: values } });
  const material = (values) => ({ materials: { [oneOf("wood", "sand", "navy", wall)]: values } });
  const kinds = [
    () => object({ position: [random(-1.5, 1.5), random(0, 1.5), random(-1.5, 1.5)] }),
    () => object({ rotation: three(-180, 180) }),
    () => object({ scale: three(0.2, 1) }),
    () => object({ visible: random() < 0.7 }),
    () => ({ objects: { stool: { variant: oneOf("Sand", "Navy", false) } } }),
    () => ({ lights: { lamp: { position: [random(-1.5, 1.5), random(1, 2.4), random(-1.5, 1.5)], strength: random(0, 2) } } }),
    () => ({ lights: { spot: { direction: three(-1, 1), intensity: three(0, 8), outer_angle: random(10, 80) } } }),
    () => material({ color: three(0, 1) }),
    () => material({ roughness: random(), metallic: oneOf(0, 1) }),
    () => material(oneOf({ opacity: oneOf(1, random()) }, { transmission: oneOf(0, 1), ior: random(1, 2) }, { emission: oneOf(0, 0, three(0, 2)) })),
  ];
  return () => oneOf(...kinds)();
}
