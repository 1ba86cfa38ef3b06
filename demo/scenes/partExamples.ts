// Parts in millimetres, made as OBJ files so that they take the same way as a user's.
import type { Upload } from '../page/files.js';

export interface PartExample extends Upload {
  /** In the form of the address. */
  conditions: string;
}

/** An outline in x and z, drawn out along y. */
function extruded(name: string, outline: number[][], depth: number, conditions: string): PartExample {
  const { length } = outline;
  const lines = [
    ...[0, depth].flatMap((y) => outline.map(([x, z]) => `v ${x} ${y} ${z}`)),
    ...[1, length + 1].map((first) => `f ${outline.map((_, k) => first + k).join(' ')}`),
    ...outline.map(
      (_, k) => `f ${k + 1} ${((k + 1) % length) + 1} ${((k + 1) % length) + 1 + length} ${k + 1 + length}`,
    ),
  ];
  return { name, conditions, bytes: new TextEncoder().encode(`${lines.join('\n')}\n`) };
}

const arc = (radius: number): number[][] =>
  Array.from({ length: 25 }, (_, k) =>
    [Math.cos, Math.sin].map((part) => Number((radius * part((Math.PI * k) / 24)).toFixed(6))),
  );

// biome-ignore format: a table
export const PART_EXAMPLES = {
  sink: extruded('heat-sink.obj', [[0, 0], [60, 0], [60, 36], [50, 36], [50, 12], [35, 12], [35, 36], [25, 36], [25, 12], [10, 12], [10, 36], [0, 36]], 40, 'face1:temperature:80:20;rest:convection:0.002:20'),
  arch: extruded('arch.obj', [...arc(30), ...arc(16).reverse()], 20, 'face5:temperature:100:20;face6:temperature:0:20'),
};
