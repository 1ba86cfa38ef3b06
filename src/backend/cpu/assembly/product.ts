// The one dense matrix product. Rows of B and C are contiguous; A may have any strides.
import { addMultiple, at, bytesOf, multiplyAdd, padToFour, pairAt } from './vector';

function storeSum(target: usize, sum: v128, factors: v128, adds: bool): void {
  v128.store(target, adds ? multiplyAdd(sum, factors, v128.load(target)) : sum);
}

/**
 * C += factor · A·B, or else C = A·B, on a 4×4 tile, whose eight accumulators stay in registers.
 * Two more products with the same strides may join it, of which the first has the same inner size.
 */
function tileOf(
  c: usize,
  cRow: usize,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bRow: usize,
  inner: i32,
  factor: f64,
  isPacked: bool,
  adds: bool,
  secondA: usize = 0,
  secondB: usize = 0,
  thirdA: usize = 0,
  thirdB: usize = 0,
  thirdInner: i32 = -1,
): void {
  let c00 = f64x2.splat(0);
  let c01 = c00;
  let c10 = c00;
  let c11 = c00;
  let c20 = c00;
  let c21 = c00;
  let c30 = c00;
  let c31 = c00;
  for (let part = 0; ; part++) {
    for (const end = b + usize(inner) * bRow; b !== end; ) {
      const b0 = v128.load(b);
      const b1 = v128.load(b, 16);
      const a0 = v128.load64_splat(a);
      c00 = multiplyAdd(a0, b0, c00);
      c01 = multiplyAdd(a0, b1, c01);
      const a1 = isPacked ? v128.load64_splat(a, 8) : v128.load64_splat(a + aRow);
      c10 = multiplyAdd(a1, b0, c10);
      c11 = multiplyAdd(a1, b1, c11);
      const a2 = isPacked ? v128.load64_splat(a, 16) : v128.load64_splat(a + 2 * aRow);
      c20 = multiplyAdd(a2, b0, c20);
      c21 = multiplyAdd(a2, b1, c21);
      const a3 = isPacked ? v128.load64_splat(a, 24) : v128.load64_splat(a + 3 * aRow);
      c30 = multiplyAdd(a3, b0, c30);
      c31 = multiplyAdd(a3, b1, c31);
      a += aInner;
      b += bRow;
    }
    if (thirdInner < 0 || part === 2) break;
    a = part === 0 ? secondA : thirdA;
    b = part === 0 ? secondB : thirdB;
    if (part === 1) inner = thirdInner;
  }
  const factors = f64x2.splat(factor);
  inline.always(storeSum(c, c00, factors, adds));
  inline.always(storeSum(c + 16, c01, factors, adds));
  inline.always(storeSum(c + cRow, c10, factors, adds));
  inline.always(storeSum(c + cRow + 16, c11, factors, adds));
  inline.always(storeSum(c + 2 * cRow, c20, factors, adds));
  inline.always(storeSum(c + 2 * cRow + 16, c21, factors, adds));
  inline.always(storeSum(c + 3 * cRow, c30, factors, adds));
  inline.always(storeSum(c + 3 * cRow + 16, c31, factors, adds));
}

/**
 * C −= A·B on `count` tiles side by side, for matrices whose rows are all `row` apart. The inner size of each is four more
 * than the last, up to `inner`.
 */
export function subtractTiles(
  c: usize,
  a: usize,
  b: usize,
  row: usize,
  firstInner: i32,
  inner: i32,
  count: i32,
): void {
  for (let depth = firstInner; count > 0; count--, c += 32, b += 32, depth += 4)
    inline.always(tileOf(c, row, a, row, 8, b, row, min(depth, inner), -1, false, true));
}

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
  inline.always(tileOf(c, cRow, a, aRow, aInner, b, bRow, inner, factor, false, true));
}

/** C −= AᵀB on `count` tiles side by side. It takes fewer instructions than with A's own rows. */
export function subtractTransposedTiles(
  c: usize,
  a: usize,
  b: usize,
  row: usize,
  inner: i32,
  count: i32,
): void {
  for (; count > 0; count--, c += 32, b += 32)
    inline.always(tileOf(c, row, a, 8, row, b, row, inner, -1, true, true));
}

/** C −= AᵀB + BᵀA + UᵀU on `count` tiles from the diagonal on. The factors point at the first one's column. */
export function subtractSymmetricTiles(
  c: usize,
  a: usize,
  b: usize,
  inner: i32,
  u: usize,
  uInner: i32,
  row: usize,
  count: i32,
): void {
  for (let j: usize = 0; count > 0; count--, j += 32)
    inline.always(
      tileOf(c + j, row, a, 8, row, b + j, row, inner, -1, true, true, b, a + j, u, u + j, uInner),
    );
}

function multiplyTile(
  c: usize,
  cRow: usize,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bRow: usize,
  inner: i32,
): void {
  inline.always(tileOf(c, cRow, a, aRow, aInner, b, bRow, inner, 1, false, false));
}

/** For two strips. With constant offsets, the loop has a fifth fewer instructions. */
function accumulateStrips(c: usize, cRow: usize, a: usize, b: usize, inner: i32, factor: f64): void {
  inline.always(tileOf(c, cRow, a, 8, 32, b, 32, inner, factor, true, true));
}

function clearTile(c: usize, cRow: usize): void {
  for (let row: usize = 0; row < 4; row++) {
    v128.store(c + row * cRow, f64x2.splat(0));
    v128.store(c + row * cRow, f64x2.splat(0), 16);
  }
}

/** Rows of A that are taken through all of B before the next, so that they stay in cache. */
const ROW_BLOCK = 32;

/** C = A·B. A last, partial tile moves back to overlap the one before. */
export function multiplyDense(
  c: usize,
  rowBytes: usize,
  a: usize,
  aRow: usize,
  aInner: usize,
  b: usize,
  bRow: usize,
  rows: i32,
  inner: i32,
  columns: i32,
): void {
  if (rows < 4 || columns < 4) {
    for (let i: usize = 0; i < usize(rows); i++) {
      for (let j = 0; j < columns; j++) store<f64>(at(c + i * rowBytes, j), 0);
      for (let k: usize = 0; k < usize(inner); k++) {
        addMultiple(c + i * rowBytes, load<f64>(a + i * aRow + k * aInner), b + k * bRow, columns);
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
        multiplyTile(tile, rowBytes, a + row * aRow, aRow, aInner, at(b, column), bRow, inner);
      }
    }
  }
}

/** The part of B that is packed at once, so that it stays in the second-level cache. */
const COLUMN_BLOCK = 192;
const INNER_BLOCK = 128;
const PACKED_ROWS = memory.data(32 * INNER_BLOCK, 16);
const SPARE_TILE = memory.data(128, 16);

/** Into strips of four columns. What lies past the last column is zero. */
function packStrips(packed: usize, b: usize, bRow: usize, inner: i32, width: i32): void {
  const stripBytes = bytesOf(4 * inner);
  for (let k = 0; k < inner; k++) {
    let source = b + usize(k) * bRow;
    let target = at(packed, 4 * k);
    for (let left = width >> 2; left > 0; left--) {
      v128.store(target, v128.load(source));
      v128.store(target, v128.load(source, 16), 16);
      source += 32;
      target += stripBytes;
    }
    if ((width & 3) === 0) continue;
    for (let j = 0; j < 4; j++) store<f64>(at(target, j), j < (width & 3) ? load<f64>(at(source, j)) : 0);
  }
}

/** Four rows, as one strip of their transpose. */
function packRows(packed: usize, a: usize, aRow: usize, aInner: usize, inner: i32): void {
  for (let target = packed; target < at(packed, 4 * inner); target += 32, a += aInner) {
    v128.store(target, inline.always(pairAt(a, a + aRow)));
    v128.store(target, inline.always(pairAt(a + 2 * aRow, a + 3 * aRow)), 16);
  }
}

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
  const packed = heap.alloc(bytesOf(min(INNER_BLOCK, inner) * min(COLUMN_BLOCK, padToFour(columns))));
  for (let first = 0; first < columns; first += COLUMN_BLOCK) {
    const width = min(COLUMN_BLOCK, columns - first);
    for (let k = 0; k < inner; k += INNER_BLOCK) {
      const depth = min(INNER_BLOCK, inner - k);
      packStrips(packed, at(b + usize(k) * bRow, first), bRow, depth, width);
      for (let i: usize = 0; i < usize(tiledRows); i += 4) {
        packRows(PACKED_ROWS, a + i * aRow + usize(k) * aInner, aRow, aInner, depth);
        for (let j = 0; j < width; j += 4) {
          const tile = at(c + i * cRow, first + j);
          const strip = at(packed, j * depth);
          if (j + 4 <= width) {
            accumulateStrips(tile, cRow, PACKED_ROWS, strip, depth, factor);
            continue;
          }
          clearTile(SPARE_TILE, 32);
          accumulateStrips(SPARE_TILE, 32, PACKED_ROWS, strip, depth, factor);
          for (let row: usize = 0; row < 4; row++)
            addMultiple(tile + row * cRow, 1, SPARE_TILE + 32 * row, width - j);
        }
      }
    }
  }
  heap.free(packed);
}
