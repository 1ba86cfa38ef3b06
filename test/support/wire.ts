// JSON that keeps typed arrays and non-finite numbers, for values that cross to a page and back.
const TYPES = { Float64Array, Int32Array, Uint8Array };

export const encode = (value) =>
  JSON.stringify([value], (_key, item) => {
    if (typeof item === 'number' && !Number.isFinite(item)) return { number: String(item) };
    const type = Object.keys(TYPES).find((name) => item instanceof TYPES[name]);
    return type ? { typedArray: type, items: Array.from(item) } : item;
  });

export const decode = (text) =>
  JSON.parse(text, (_key, item) => {
    if (typeof item?.number === 'string') return Number(item.number);
    return item?.typedArray ? TYPES[item.typedArray].from(item.items) : item;
  })[0];
