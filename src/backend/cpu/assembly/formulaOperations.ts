// The operators of core/formula.ts on many numbers. Each may read and write one number past its last.
import { at, bytesOf } from './vector';

/** As `OPERATIONS` in ../formulaProgram.ts lists them. */
const ADD = 0;
const SUBTRACT = 1;
const MULTIPLY = 2;
const DIVIDE = 3;
const MIN = 4;

function arithmetic(operation: i32, a: v128, b: v128): v128 {
  if (operation === ADD) return f64x2.add(a, b);
  if (operation === SUBTRACT) return f64x2.sub(a, b);
  if (operation === MULTIPLY) return f64x2.mul(a, b);
  if (operation === DIVIDE) return f64x2.div(a, b);
  return operation === MIN ? f64x2.min(a, b) : f64x2.max(a, b);
}

function combineLine(
  operation: i32,
  out: usize,
  count: i32,
  a: usize,
  aVaries: bool,
  b: usize,
  bVaries: bool,
): void {
  const end = bytesOf(count);
  const first = v128.load64_splat(a);
  const second = v128.load64_splat(b);
  if (!aVaries)
    for (let j: usize = 0; j < end; j += 16)
      v128.store(out + j, inline.always(arithmetic(operation, first, bVaries ? v128.load(b + j) : second)));
  else if (!bVaries)
    for (let j: usize = 0; j < end; j += 16)
      v128.store(out + j, inline.always(arithmetic(operation, v128.load(a + j), second)));
  else
    for (let j: usize = 0; j < end; j += 16)
      v128.store(out + j, inline.always(arithmetic(operation, v128.load(a + j), v128.load(b + j))));
}

/** An operand either varies along a line or is one number for it, and has a step from line to line. */
export function combineLines(
  operation: i32,
  out: usize,
  length: i32,
  lines: i32,
  a: usize,
  aVaries: bool,
  aStep: usize,
  b: usize,
  bVaries: bool,
  bStep: usize,
): void {
  for (; lines > 0; lines--, out = at(out, length), a += aStep, b += bStep) {
    // The usual operations get loops without branches.
    if (operation === ADD) inline.always(combineLine(ADD, out, length, a, aVaries, b, bVaries));
    else if (operation === MULTIPLY)
      inline.always(combineLine(MULTIPLY, out, length, a, aVaries, b, bVaries));
    else inline.always(combineLine(operation, out, length, a, aVaries, b, bVaries));
  }
}
