// The product of a matrix in the form of ../slicedRows.ts.
import { at, integerAt } from './vector';

/** `Column` is u16 or i32. */
function term<Column>(x: usize, columns: usize, pair: i32, entries: usize): v128 {
  const first = columns + 2 * pair * sizeof<Column>();
  const low = v128.load64_zero(at(x, i32(load<Column>(first))));
  const both = v128.load64_lane(at(x, i32(load<Column>(first, sizeof<Column>()))), low, 1);
  return f64x2.mul(v128.load(entries), both);
}

function multiply<Column>(
  products: usize,
  x: usize,
  count: i32,
  widths: usize,
  columns: usize,
  values: usize,
  stream: usize,
): void {
  for (let slice = 0; slice < count; slice++) {
    let a = f64x2.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (const end = at(values, 2 * integerAt(widths, slice)); values < end; values += 16) {
      a = f64x2.add(a, inline.always(term<Column>(x, columns, 0, values)));
      b = f64x2.add(b, inline.always(term<Column>(x, columns, 1, values + stream)));
      c = f64x2.add(c, inline.always(term<Column>(x, columns, 2, values + 2 * stream)));
      d = f64x2.add(d, inline.always(term<Column>(x, columns, 3, values + 3 * stream)));
      columns += 8 * sizeof<Column>();
    }
    const out = at(products, 8 * slice);
    v128.store(out, a);
    v128.store(out, b, 16);
    v128.store(out, c, 32);
    v128.store(out, d, 48);
  }
}

/** Eight products for each of `count` slices. `stream` is in bytes. */
export function multiplySlices(
  products: usize,
  x: usize,
  count: i32,
  widths: usize,
  columns: usize,
  values: usize,
  stream: usize,
  isNarrow: bool,
): void {
  if (isNarrow) multiply<u16>(products, x, count, widths, columns, values, stream);
  else multiply<i32>(products, x, count, widths, columns, values, stream);
}
