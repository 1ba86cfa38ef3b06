// Labelled controls whose values are kept in the address.
import { element } from './dom.js';
import { readSetting, writeSetting } from './settings.js';

type Input = HTMLInputElement | HTMLSelectElement;

interface Kind<Value> {
  input: Input;
  /** Undefined for a text that is not acceptable. */
  parse(text: string): Value | undefined;
  wanted: string;
}

/** A key that begins with _ is not kept. */
export class Control<Value> {
  readonly row: HTMLElement;
  readonly input: Input;
  readonly mistake = element('div', { className: 'mistake', role: 'alert' });
  value: Value;

  constructor(
    private readonly key: string,
    label: string,
    private readonly usual: Value,
    { input, parse, wanted }: Kind<Value>,
    onChange: () => void,
  ) {
    this.input = Object.assign(input, { id: `setting-${key}` });
    this.mistake.id = `mistake-${key}`;
    input.setAttribute('aria-describedby', this.mistake.id);
    this.row = element(
      'div',
      { className: 'row' },
      element('label', { htmlFor: input.id }, label),
      input,
      this.mistake,
    );
    const given = readSetting(key);
    const linked = given === undefined ? usual : parse(given);
    this.value = linked ?? usual;
    this.display();
    if (linked === undefined) this.complain(`The link's value is not ${wanted}, so the usual one is used.`);
    input.addEventListener(input.type === 'range' ? 'input' : 'change', () => {
      const value = parse(input.type === 'checkbox' ? `${(input as HTMLInputElement).checked}` : input.value);
      if (value === undefined) return this.complain(`This takes ${wanted}. It is still ${this.value}.`);
      this.complain();
      if (value === this.value) return;
      this.set(value);
      onChange();
    });
  }

  private display(): void {
    if (this.input.type === 'checkbox') (this.input as HTMLInputElement).checked = Boolean(this.value);
    else if (this.input.value !== `${this.value}`) this.input.value = `${this.value}`;
  }

  set(value: Value): void {
    this.value = value;
    this.display();
    this.complain();
    if (!this.key.startsWith('_')) writeSetting(this.key, value === this.usual ? undefined : `${value}`);
  }

  /** With nothing, it takes the complaint back. */
  complain(...parts: (Node | string)[]): void {
    this.mistake.replaceChildren(...parts);
    this.input.ariaInvalid = `${parts.length > 0}`;
  }

  showIf(isShown: boolean): void {
    this.row.hidden = !isShown;
  }

  relabel(label: string): void {
    (this.row.firstChild as HTMLElement).textContent = label;
  }

  /** For a choice. */
  offer(options: [value: string, label: string][], value: Value): void {
    this.input.replaceChildren(...options.map(([own, label]) => new Option(label, own)));
    this.set(value);
  }
}

export interface Limits {
  min?: number;
  max?: number;
  isWhole?: boolean;
  isPositive?: boolean;
}

function numberKind(input: Input, { min = -1e30, max = 1e30, isWhole, isPositive }: Limits): Kind<number> {
  return {
    input,
    wanted: `a ${isPositive ? 'positive ' : ''}${isWhole ? 'whole ' : ''}number${max < 1e30 ? ` from ${min} to ${max}` : ''}${isWhole ? '' : ', written with a point'}`,
    parse(text) {
      const value = text.trim() === '' ? NaN : Number(text.replace('−', '-'));
      return value >= min &&
        value <= max &&
        (!isWhole || Number.isInteger(value)) &&
        (!isPositive || value > 0)
        ? value
        : undefined;
    },
  };
}

export class Form {
  constructor(readonly root: HTMLElement) {}

  private add<Value>(...settings: ConstructorParameters<typeof Control<Value>>): Control<Value> {
    const control = new Control(...settings);
    this.root.append(control.row);
    return control;
  }

  group(title: string): Form {
    return new Form(this.root.appendChild(element('fieldset', {}, element('legend', {}, title))));
  }

  note(text = ''): HTMLElement {
    return this.root.appendChild(element('p', { className: 'note' }, text));
  }

  choice<Name extends string>(
    key: string,
    label: string,
    options: Record<Name, string>,
    onChange: () => void,
    usual = Object.keys(options)[0] as Name,
  ): Control<Name> {
    const input = element(
      'select',
      {},
      ...Object.entries<string>(options).map(([name, text]) => new Option(text, name)),
    );
    const parse = (text: string): Name | undefined =>
      Array.from(input.options).find(({ value }) => value === text)?.value as Name | undefined;
    return this.add(key, label, usual, { input, parse, wanted: 'one of these' }, onChange);
  }

  number(key: string, label: string, usual: number, limits: Limits, onChange: () => void): Control<number> {
    return this.add(
      key,
      label,
      usual,
      numberKind(element('input', { autocomplete: 'off' }), limits),
      onChange,
    );
  }

  slider(
    key: string,
    label: string,
    usual: number,
    [min, max]: [number, number],
    onChange: () => void,
  ): Control<number> {
    const input = element('input', {
      type: 'range',
      min: `${min}`,
      max: `${max}`,
      step: `${(max - min) / 100}`,
    });
    return this.add(key, label, usual, numberKind(input, { min, max }), onChange);
  }

  toggle(key: string, label: string, usual: boolean, onChange: () => void): Control<boolean> {
    const parse = (text: string): boolean | undefined =>
      /^(true|false)$/.test(text) ? text === 'true' : undefined;
    return this.add(
      key,
      label,
      usual,
      { input: element('input', { type: 'checkbox' }), parse, wanted: 'true or false' },
      onChange,
    );
  }

  /** It takes effect when the typing pauses. */
  text(key: string, label: string, usual: string, onChange: () => void): Control<string> {
    const input = element('input', { autocomplete: 'off', autocapitalize: 'off', spellcheck: false });
    const control = this.add(key, label, usual, { input, parse: (text) => text, wanted: 'text' }, onChange);
    let timer = 0;
    // The listener of Control would take back a complaint about the same text.
    input.addEventListener(
      'change',
      (event) => input.value === control.value && event.stopImmediatePropagation(),
      { capture: true },
    );
    input.addEventListener('input', () => {
      clearTimeout(timer);
      timer = window.setTimeout(() => input.isConnected && input.dispatchEvent(new Event('change')), 500);
    });
    control.row.classList.add('wide');
    return control;
  }
}
