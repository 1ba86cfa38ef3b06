/** A list that grows outside the JavaScript heap, which a large file would exhaust. */
export class NumberList<T extends Float64Array | Int32Array | Uint8Array> {
  length = 0;
  private items: T;

  constructor(private readonly Type: new (length: number) => T) {
    this.items = new Type(8);
  }

  push(value: number): void {
    if (this.length === this.items.length) {
      const larger = new this.Type(Math.ceil(1.5 * this.length));
      larger.set(this.items);
      this.items = larger;
    }
    this.items[this.length++] = value;
  }

  /** Not a copy. */
  view(): T {
    return this.items.subarray(0, this.length) as T;
  }
}
