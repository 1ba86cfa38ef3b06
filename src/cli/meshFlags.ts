import type { Solid } from '../geometry/solid.js';
import { type Part, readMesh } from '../io/readMesh.js';
import { readInput } from '../node/files.js';
import type { Arguments, Command } from './arguments.js';

export const MESH_FLAGS: Command['flags'] = {
  'weld-tolerance': { value: 'GAP', help: 'join vertices this close (default: a millionth of the part)' },
  'feature-angle': { value: 'DEGREES', help: 'an edge that is sharper parts two faces (default 35)' },
};

export async function readPart(path: string, input: Arguments): Promise<Solid> {
  const options = {
    weldTolerance: input.number('weld-tolerance'),
    featureAngle: input.number('feature-angle'),
  };
  const part = readMesh(await readInput(path), options);
  for (const warning of part.warnings) console.error(`Warning: ${warning}`);
  return part as Part & Solid;
}
