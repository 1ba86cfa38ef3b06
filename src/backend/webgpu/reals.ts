// Conversion between f64 and a device's `Real`s: one f32, or a rounded f32 and its remainder.

/** An array of `Real`s on the host. */
export class Reals {
  readonly words: Float32Array<ArrayBuffer>;
  private readonly isPair: boolean;

  constructor(realBytes: number, source: number | ArrayBuffer) {
    this.isPair = realBytes === 8;
    this.words =
      typeof source === 'number' ? new Float32Array((source * realBytes) / 4) : new Float32Array(source);
  }

  set(index: number, value: number): void {
    if (this.isPair) {
      this.words[2 * index] = value;
      this.words[2 * index + 1] = value - Math.fround(value);
    } else {
      this.words[index] = value;
    }
  }

  get(index: number): number {
    return this.isPair ? this.words[2 * index] + this.words[2 * index + 1] : this.words[index];
  }

  /** f32 has a narrow range: `factor`, a power of two, brings the values near 1. */
  write(offset: number, values: ArrayLike<number>, factor = 1): this {
    const { words } = this;
    if (this.isPair) for (let i = 0; i < values.length; i++) this.set(offset + i, values[i] * factor);
    else if (factor === 1) words.set(values, offset);
    else for (let i = 0; i < values.length; i++) words[offset + i] = values[i] * factor;
    return this;
  }

  /** Undoes `write` with the same factor. */
  read(offset: number, length: number, factor = 1): Float64Array {
    const { words } = this;
    if (factor === 1 && !this.isPair) return new Float64Array(words.subarray(offset, offset + length));
    const values = new Float64Array(length);
    const inverse = 1 / factor;
    if (this.isPair) for (let i = 0; i < length; i++) values[i] = this.get(offset + i) * inverse;
    else for (let i = 0; i < length; i++) values[i] = words[offset + i] * inverse;
    return values;
  }
}

/** The bits of a number's two f32 parts. */
export function bitsOf(value: number): number[] {
  return [...new Uint32Array(new Reals(8, 1).write(0, [value]).words.buffer)];
}
