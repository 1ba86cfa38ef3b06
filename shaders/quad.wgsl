// Four numbers. Named members stay in registers, where an array may not.
struct Quad {
  a: Real,
  b: Real,
  c: Real,
  d: Real,
}

fn accumulate(x: Real, m: Quad, sum: Quad) -> Quad {
  return Quad(multiply_add(x, m.a, sum.a), multiply_add(x, m.b, sum.b), multiply_add(x, m.c, sum.c), multiply_add(x, m.d, sum.d));
}

// The sums of the products of two quads, by the members of the first.
struct Block {
  a: Quad,
  b: Quad,
  c: Quad,
  d: Quad,
}

fn accumulate_block(x: Quad, m: Quad, sum: Block) -> Block {
  return Block(accumulate(x.a, m, sum.a), accumulate(x.b, m, sum.b), accumulate(x.c, m, sum.c), accumulate(x.d, m, sum.d));
}

fn multiply_add_each(x: Quad, m: Quad, sum: Quad) -> Quad {
  return Quad(multiply_add(x.a, m.a, sum.a), multiply_add(x.b, m.b, sum.b), multiply_add(x.c, m.c, sum.c), multiply_add(x.d, m.d, sum.d));
}
