// Whether a solid's supports leave a rigid motion free.
import { largestMagnitude } from '../../core/arrays.js';
import { diagonalOf, type Region, type Vector3 } from '../../geometry/domain.js';
import { addScaled, cross, subtract } from '../../geometry/vector.js';
import { isDefinite, type Square, squareOf } from '../../linalg/dense/square.js';
import { ConnectedParts } from '../../linalg/ordering.js';
import type { Chunks } from './chunks.js';
import type { Sample } from './supports.js';

/** Of the hold on the best held motion. A clamp a millionth of the body across gives as much against turning. */
const LEAST_HOLD = 1e-12;

/** Of each connected body. */
export function isRestrained({ joints }: Chunks, samples: Sample[][], region: Region): boolean {
  const length = diagonalOf(region);
  const bodies = new ConnectedParts(samples.length);
  for (const { chunks } of joints) bodies.join(...chunks);
  const holds = new Map<number, { centre: Vector3; products: Square }>();
  for (const [chunk, own] of samples.entries()) {
    const body = bodies.rootOf(chunk);
    for (const { point, weight, support } of own.filter(({ support }) => support.holds)) {
      const hold = holds.get(body) ?? { centre: point, products: squareOf(6, () => 0) };
      holds.set(body, hold);
      const arm = addScaled([0, 0, 0], 1 / length, subtract(point, hold.centre));
      const size = Math.max(...support.ofValue.map((row) => largestMagnitude(row)));
      for (const row of support.ofValue) {
        const direction = addScaled([0, 0, 0], 1 / size, row as Vector3);
        const motions = [...direction, ...cross(arm, direction)];
        for (let i = 0; i < 6; i++)
          for (let j = 0; j < 6; j++) hold.products[i][j] += weight * motions[i] * motions[j];
      }
    }
  }
  return (
    samples.every((_, chunk) => holds.has(bodies.rootOf(chunk))) &&
    [...holds.values()].every(({ products }) => isDefinite(products, LEAST_HOLD))
  );
}
