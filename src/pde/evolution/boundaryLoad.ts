// What a volume's conditions put on the right of its equations, at the clock's time.
import type { Condition } from '../boundary.js';
import { boundaryTerms, type LinearModel } from '../scalarRows.js';
import type { Scheme } from '../scheme.js';

/** The parts of a user's condition that may depend on the time. */
export const dataOf = ({
  value,
  normalDerivative,
  flux,
  robin,
}: Partial<Record<'value' | 'normalDerivative' | 'flux' | 'robin', unknown>>): unknown[] => [
  value,
  normalDerivative,
  flux,
  robin,
];

/** `rowAt` has each unknown's place in the load. A condition that never `varies` is sampled once. */
export function boundaryLoad(
  scheme: Scheme,
  model: LinearModel,
  rowAt: Int32Array,
  varies: boolean[],
): () => Float64Array {
  const { site } = scheme;
  const entries: { place: number; isTimed: boolean; valueNow(): number }[] = [];
  rowAt.forEach((place, row) => {
    const contacts = scheme.contactsOf(row);
    if (contacts.length === 0) return;
    entries.push({
      place,
      isTimed: contacts.some(({ condition }) => varies[condition]),
      valueNow: () => boundaryTerms(scheme, model, row).reduce((sum, { values }) => sum + values[0], 0),
    });
  });
  for (const { node, fixedBy } of scheme.boundary) {
    if (fixedBy < 0) continue;
    const [terms, point] = [
      model.conditions[fixedBy].terms as NonNullable<Condition['terms']>,
      site.pointOf(node),
    ];
    entries.push({
      place: site.cloud.positions[node],
      isTimed: varies[fixedBy],
      valueNow() {
        const { a, values } = terms(point, [0, 0, 0]);
        return values[0] / a;
      },
    });
  }
  const timed = entries.filter(({ isTimed }) => isTimed);
  let first: Float64Array | undefined;
  return () => {
    const load = first?.slice() ?? new Float64Array(scheme.cloud.tree.count);
    for (const { place, valueNow } of first ? timed : entries) load[place] = valueNow();
    first ??= load.slice();
    return load;
  };
}
