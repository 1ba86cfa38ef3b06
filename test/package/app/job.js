// Both main jobs, as a user of the installed package writes them. Returns their errors.
import { approximate, box, readMesh, solve } from 'meshfree-gpu';

export async function mainJobs(stl, nodes, engine) {
  const exact = (x, y, z) => x * x * y + z ** 4;
  const equation = { diffusion: 1, source: (_x, y, z) => -2 * y - 12 * z * z };
  const u = await solve({ domain: readMesh(stl), equation, boundary: [{ value: exact }] }, { nodes, engine });
  const sharp = (x, y) => Math.atan(8 * (x + y * y));
  const f = await approximate(sharp, box([-1, -1], [1, 1]), { tolerance: 1e-10, engine });
  const [solved] = await u.evaluate([0.3, 1.4, 0.6]);
  const [approximated] = await f.evaluateGrid([[-0.2], [0.4]]);
  return {
    backends: [u.report.backend, f.report.backend],
    errors: [solved - exact(0.3, 1.4, 0.6), approximated - sharp(-0.2, 0.4)].map(Math.abs),
  };
}
