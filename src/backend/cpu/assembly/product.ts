// The one dense matrix product. Rows of B and C are contiguous; A may have any strides.
import { addMultiple, at, bytesOf } from './vector';

function addScaled(target: usize, sum: v128, factors: v128): void {
  v128.store(target, f64x2.add(v128.load(target), f64x2.mul(sum, factors)));
}

/** C += factor · A·B on a 4×4 tile, whose eight accumulators stay in registers. */
export function accumulateTile(
  c: usize,
  cRow: usize,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bRow: usize,
  inner: i32,
  factor: f64,
): void {
  let c00 = f64x2.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  const aRow2 = aRow * 2;
  const aRow3 = aRow * 3;
  for (let k = inner; k > 0; k--) {
    const b0 = v128.load(b);
    const b1 = v128.load(b, 16);
    const a0 = v128.load64_splat(a);
    c00 = f64x2.add(c00, f64x2.mul(a0, b0));
    c01 = f64x2.add(c01, f64x2.mul(a0, b1));
    const a1 = v128.load64_splat(a + aRow);
    c10 = f64x2.add(c10, f64x2.mul(a1, b0));
    c11 = f64x2.add(c11, f64x2.mul(a1, b1));
    const a2 = v128.load64_splat(a + aRow2);
    c20 = f64x2.add(c20, f64x2.mul(a2, b0));
    c21 = f64x2.add(c21, f64x2.mul(a2, b1));
    const a3 = v128.load64_splat(a + aRow3);
    c30 = f64x2.add(c30, f64x2.mul(a3, b0));
    c31 = f64x2.add(c31, f64x2.mul(a3, b1));
    a += aInner;
    b += bRow;
  }
  const factors = f64x2.splat(factor);
  addScaled(c, c00, factors);
  addScaled(c + 16, c01, factors);
  addScaled(c + cRow, c10, factors);
  addScaled(c + cRow + 16, c11, factors);
  addScaled(c + 2 * cRow, c20, factors);
  addScaled(c + 2 * cRow + 16, c21, factors);
  addScaled(c + 3 * cRow, c30, factors);
  addScaled(c + 3 * cRow + 16, c31, factors);
}

function clearTile(c: usize, cRow: usize): void {
  for (let row: usize = 0; row < 4; row++) {
    v128.store(c + row * cRow, f64x2.splat(0));
    v128.store(c + row * cRow, f64x2.splat(0), 16);
  }
}

/** Rows of A that are taken through all of B before the next, so that they stay in cache. */
const ROW_BLOCK = 32;

/** C = A·B, with B and C packed. A last, partial tile moves back to overlap the one before. */
export function multiplyDense(
  c: usize,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  rows: i32,
  inner: i32,
  columns: i32,
): void {
  const rowBytes = bytesOf(columns);
  if (rows < 4 || columns < 4) {
    memory.fill(c, 0, rowBytes * usize(rows));
    for (let i: usize = 0; i < usize(rows); i++) {
      for (let k: usize = 0; k < usize(inner); k++) {
        addMultiple(c + i * rowBytes, load<f64>(a + i * aRow + k * aInner), b + k * rowBytes, columns);
      }
    }
    return;
  }
  for (let block = 0; block < rows; block += ROW_BLOCK) {
    for (let j = 0; j < columns; j += 4) {
      const column = min(j, columns - 4);
      for (let i = block; i < min(rows, block + ROW_BLOCK); i += 4) {
        const row = usize(min(i, rows - 4));
        const tile = at(c + row * rowBytes, column);
        clearTile(tile, rowBytes);
        accumulateTile(tile, rowBytes, a + row * aRow, aRow, aInner, at(b, column), rowBytes, inner, 1);
      }
    }
  }
}

/** Columns of B that are packed at once, so that they stay in the second-level cache. */
const COLUMN_BLOCK = 256;

/** C += factor · A·B, for any sizes and row strides. */
export function addProduct(
  c: usize,
  cRow: usize,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bRow: usize,
  rows: i32,
  inner: i32,
  columns: i32,
  factor: f64,
): void {
  const tiledRows = columns < 4 ? 0 : rows & ~3;
  for (let i: usize = tiledRows; i < usize(rows); i++) {
    for (let k: usize = 0; k < usize(inner); k++)
      addMultiple(c + i * cRow, factor * load<f64>(a + i * aRow + k * aInner), b + k * bRow, columns);
  }
  if (tiledRows === 0 || inner === 0) return;
  const spareTile = heap.alloc(bytesOf(16 + inner * min(COLUMN_BLOCK, columns + 3)));
  const packed = at(spareTile, 16);
  for (let first = 0; first < columns; first += COLUMN_BLOCK) {
    const width = min(COLUMN_BLOCK, columns - first);
    for (let k = 0; k < inner; k++) {
      const source = at(b + usize(k) * bRow, first);
      for (let j = 0; j < width; j++)
        store<f64>(at(packed, (j & ~3) * inner + 4 * k + (j & 3)), load<f64>(at(source, j)));
      for (let j = width; (j & 3) !== 0; j++) store<f64>(at(packed, (j & ~3) * inner + 4 * k + (j & 3)), 0);
    }
    for (let i: usize = 0; i < usize(tiledRows); i += 4) {
      for (let j = 0; j < width; j += 4) {
        const tile = at(c + i * cRow, first + j);
        const isWhole = j + 4 <= width;
        if (!isWhole) clearTile(spareTile, 32);
        accumulateTile(
          isWhole ? tile : spareTile,
          isWhole ? cRow : 32,
          a + i * aRow,
          aRow,
          aInner,
          at(packed, j * inner),
          32,
          inner,
          factor,
        );
        if (!isWhole)
          for (let row: usize = 0; row < 4; row++)
            addMultiple(tile + row * cRow, 1, spareTile + 32 * row, width - j);
      }
    }
  }
  heap.free(spareTile);
}
