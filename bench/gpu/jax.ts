import { defaultDevice, init, jit, numpy as np } from '@jax-js/jax';
import {
  byEntries,
  HALF,
  MONOMIALS,
  type PeerRunners,
  PRODUCTS,
  ROW_LENGTH,
  SIDE,
  STENCIL_SIZE,
  type Work,
} from './work.js';

/** jax-js moves its arguments, so `ref` marks each use but the last. */
export async function jaxRunners(work: Work): Promise<PeerRunners> {
  await init('webgpu');
  defaultDevice('webgpu');
  const { sizes } = work;
  const [tensor, matrix, points, patch, offsets, start, nodes, weights] = [
    work.tensor,
    work.matrix,
    work.points,
    work.patch,
    work.offsets,
    work.start,
    work.nodes,
    work.weights,
  ].map((array) => Float32Array.from(array));
  const upload = (array: Float32Array<ArrayBuffer>, ...shape: number[]): np.Array =>
    np.array(array, { shape });
  const read = async (array: np.Array): Promise<Float32Array> => (await array.data()) as Float32Array;

  const barycentric = jit((places: np.Array, values: np.Array, own: np.Array, signs: np.Array) => {
    const basis = (axis: number): np.Array =>
      signs.ref.div(places.ref.slice([], [axis, axis + 1]).sub(own.ref));
    const [across, up] = [basis(0), basis(1)];
    return np
      .matmul(up.ref, values)
      .mul(across.ref)
      .sum(1)
      .div(across.sum(1).mul(up.sum(1)));
  });

  const exponents = [0, 1, 2, 3, 4].flatMap((degree) =>
    Array.from({ length: degree + 1 }, (_, up) => [degree - up, up]),
  );
  const laplacians = Float32Array.from(
    exponents,
    ([across, up]) => 2 * Number(across + up === 2 && across !== 1),
  );
  const systemsOf = jit((all: np.Array, onMonomials: np.Array) => {
    const [x, y] = [0, 1].map((axis) => all.ref.slice([], axis));
    const gaps = (axis: np.Array): np.Array =>
      np.square(np.expandDims(axis.ref, 2).sub(np.expandDims(axis.ref, 1)));
    const [squares, own] = [gaps(x).add(gaps(y)), np.square(x.ref).add(np.square(y.ref))];
    const monomials = np.stack(
      exponents.map(
        ([across, up]) =>
          [...Array(across).fill(x), ...Array(up).fill(y)].reduce(
            (power, axis) => power.mul(axis.ref),
            np.onesLike(x.ref),
          ) as np.Array,
      ),
      2,
    );
    const system = np.concatenate(
      [
        np.concatenate([np.square(squares.ref).mul(np.sqrt(squares)), monomials.ref], 2),
        np.concatenate(
          [np.transpose(monomials, [0, 2, 1]), np.zeros([sizes.stencils, MONOMIALS, MONOMIALS])],
          2,
        ),
      ],
      1,
    );
    const rhs = np.concatenate(
      [np.sqrt(own.ref).mul(own).mul(25), np.broadcastTo(onMonomials, [sizes.stencils, MONOMIALS])],
      1,
    );
    return [system, np.expandDims(rhs, 2)];
  });

  const entries = upload(byEntries(work.entries), ROW_LENGTH, sizes.product);
  const columns = np.array(Int32Array.from(byEntries(work.columnIndex)), {
    shape: [ROW_LENGTH, sizes.product],
    dtype: np.int32,
  });
  const multiply = jit((values: np.Array, places: np.Array, x: np.Array) =>
    np.take(x, places).mul(values).sum(0),
  );
  const [even, odd] = [0, 1].map((parity) =>
    new Float32Array(HALF * HALF).map(
      (_, k) => work.halfMatrix[Math.floor(k / HALF) * SIDE + Math.min(SIDE - 1, 2 * (k % HALF) + parity)],
    ),
  );
  const mirrored = jit((fibres: np.Array, onSums: np.Array, onDifferences: np.Array) => {
    const [front, back] = [fibres.ref.slice([], [0, HALF]), np.flip(fibres, 1).slice([], [0, HALF])];
    return np
      .stack([np.matmul(front.ref.add(back.ref), onSums), np.matmul(front.sub(back), onDifferences)], 2)
      .reshape([sizes.contraction, 2 * HALF])
      .slice([], [0, SIDE]);
  });
  return {
    contraction: () => read(np.matmul(upload(tensor, sizes.contraction, SIDE), upload(matrix, SIDE, SIDE))),
    byHalves: () =>
      read(
        mirrored(upload(tensor, sizes.contraction, SIDE), upload(even, HALF, HALF), upload(odd, HALF, HALF)),
      ),
    patch: () =>
      read(
        barycentric(
          upload(points, sizes.patch, 2),
          upload(patch, SIDE, SIDE),
          upload(nodes, SIDE),
          upload(weights, SIDE),
        ),
      ),
    stencils() {
      const [system, rhs] = systemsOf(
        upload(offsets, sizes.stencils, 2, STENCIL_SIZE),
        upload(laplacians, MONOMIALS),
      );
      // Its solve cannot be compiled with the rest.
      return read(np.linalg.solve(system, rhs).slice([], [0, STENCIL_SIZE], 0));
    },
    product() {
      let x = upload(start, sizes.product);
      for (let round = 0; round < PRODUCTS; round++) x = multiply(entries.ref, columns.ref, x);
      return read(x);
    },
  };
}
