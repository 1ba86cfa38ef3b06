import { box, createEngine, type Solution, solve } from 'meshfree-gpu';
import { writeVtu } from 'meshfree-gpu/io';

export async function heat(device: GPUDevice): Promise<Uint8Array> {
  const engine = await createEngine({ device });
  const u: Solution = await solve(
    {
      domain: box([0, 0], [1, 1]),
      equation: { diffusion: (x, y) => 1 + x * y },
      boundary: [{ where: (x) => x < 0.1, value: 1 }, { value: 0 }],
    },
    { nodes: 500, engine },
  );
  // @ts-expect-error The declarations are real types, which refuse a misspelt field.
  u.report.convergd;
  return writeVtu(u.nodes, { u: u.values });
}
