// Boundary conditions on the command line: --value 3,4=100 for faces 3 and 4, and --value 20 for the rest.
import type { Coefficient } from '../core/sample.js';
import type { BoundaryCondition } from '../pde/boundary.js';
import { type Arguments, type Command, coefficientFor, numberFor, UsageError } from './arguments.js';

export const CONDITION_FLAGS: Command['flags'] = {
  value: {
    value: '[FACES=]U',
    help: 'u on some faces, such as 3,4=100, or on all the others',
    isRepeatable: true,
  },
  flux: {
    value: '[FACES=]Q',
    help: 'the flow in through each unit of area; 0 insulates',
    isRepeatable: true,
  },
  convection: {
    value: '[FACES=]H,U',
    help: 'cooling with the coefficient H toward the ambient U',
    isRepeatable: true,
  },
};

export type FaceCondition = BoundaryCondition & { where?: string[] };

function conditionFrom(flag: string, text: string, diffusion: Coefficient): FaceCondition {
  const cut = text.indexOf('=');
  const where =
    cut < 0
      ? undefined
      : text
          .slice(0, cut)
          .split(',')
          .map((face) =>
            face
              .trim()
              .toLowerCase()
              .replace(/^(?=\d+$)/, 'face'),
          );
  const data = text.slice(cut + 1);
  if (flag !== 'convection') return { where, [flag]: coefficientFor(flag, data) };
  const [transfer, ambient, extra] = data.split(',').map((part) => numberFor(flag, part));
  if (!(transfer >= 0) || ambient === undefined || extra !== undefined)
    throw new UsageError(
      '--convection takes a coefficient that is not negative and an ambient value, such as 25,20.',
    );
  return { where, robin: { a: transfer, b: diffusion, value: transfer * ambient } };
}

/** Faces that no flag covers are insulated. */
export function conditionsFrom(input: Arguments, diffusion: Coefficient): FaceCondition[] {
  const all = Object.keys(CONDITION_FLAGS).flatMap((flag) =>
    input.list(flag).map((text) => conditionFrom(flag, text, diffusion)),
  );
  if (all.length === 0)
    throw new UsageError(
      'The boundary has no condition: give u on the surface with --value, or on a face that meshfree info lists with --value 3=100.',
    );
  const [named, [rest = { flux: 0 }, second]] = [
    all.filter(({ where }) => where),
    all.filter(({ where }) => !where),
  ];
  if (second)
    throw new UsageError('Two conditions name no faces, but only one can hold on the rest of the surface.');
  const repeated = named
    .flatMap(({ where }) => where ?? [])
    .find((face, k, faces) => faces.indexOf(face) < k);
  if (repeated) throw new UsageError(`${repeated} has two conditions.`);
  return [...named, rest];
}
