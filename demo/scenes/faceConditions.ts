// The conditions on a part's faces, and their controls.
import type { BoundaryCondition } from 'meshfree-gpu';
import type { Control, Form } from '../page/form.js';
import { readSetting, writeSetting } from '../page/settings.js';

const KINDS = {
  usual: 'As the other faces',
  insulated: 'Insulated',
  temperature: 'Temperature',
  flux: 'Heat flux',
  convection: 'Convection',
};
type Kind = keyof typeof KINDS;

interface Condition {
  kind: Kind;
  value: number;
  ambient: number;
}

const VALUES: Partial<Record<Kind, [label: string, usual: number]>> = {
  temperature: ['Temperature', 100],
  flux: ['Flux inward', 0.1],
  convection: ['Transfer coefficient', 0.002],
};
const REST = 'rest';

const titleOf = (face: string): string => (face === REST ? 'All other faces' : face.replace('face', 'Face '));

export class FaceConditions {
  private conditions = new Map<string, Condition>();
  private faces: readonly string[] = [];
  /** The text that need not be in the address. Undefined for a user's part, which a link cannot hold. */
  private usual: string | undefined;
  private readonly face: Control<string>;
  private readonly kind: Control<Kind>;
  private readonly value: Control<number>;
  private readonly ambient: Control<number>;
  private readonly list: HTMLElement;

  constructor(
    form: Form,
    private readonly onChange: () => void,
    private readonly onSelect: () => void,
  ) {
    this.face = form.choice<string>('_face', 'Face', { [REST]: titleOf(REST) }, () =>
      this.select(this.face.value),
    );
    this.kind = form.choice('_kind', 'Condition', KINDS, () => {
      this.value.set(VALUES[this.kind.value]?.[1] ?? 0);
      this.apply();
    });
    this.value = form.number('_value', 'Value', 0, {}, () => this.apply());
    this.ambient = form.number('_ambient', 'Ambient temperature', 20, {}, () => this.apply());
    this.list = form.note();
  }

  /** Its index among the faces, or −1. */
  get selected(): number {
    return this.faces.indexOf(this.face.value);
  }

  /** `isLinked` takes the conditions from the address, if it has any. */
  reset(faces: readonly string[], usual: string | undefined, isLinked: boolean): void {
    [this.faces, this.usual, this.conditions] = [faces, usual, new Map()];
    for (const entry of ((isLinked ? readSetting('faces') : undefined) ?? usual ?? '').split(';')) {
      const [face, kind, ...numbers] = entry.split(':');
      const [value, ambient] = numbers.map(Number);
      if (
        [REST, ...faces].includes(face) &&
        Object.hasOwn(KINDS, kind) &&
        kind !== 'usual' &&
        Number.isFinite(value + ambient)
      )
        this.conditions.set(face, { kind: kind as Kind, value, ambient });
    }
    this.face.offer(
      [REST, ...faces].map((face) => [face, titleOf(face)]),
      REST,
    );
    this.record();
    this.select(REST);
  }

  select(face = REST): void {
    const { kind, value, ambient } = this.conditions.get(face) ?? {
      kind: face === REST ? 'insulated' : 'usual',
      value: 0,
      ambient: 20,
    };
    this.face.set(face);
    this.kind.offer(Object.entries(KINDS).slice(Number(face === REST)), kind);
    this.value.set(value);
    this.ambient.set(ambient);
    this.showRows();
    this.onSelect();
  }

  private showRows(): void {
    const [label] = VALUES[this.kind.value] ?? [];
    this.value.showIf(label !== undefined);
    this.value.relabel(label ?? 'Value');
    this.ambient.showIf(this.kind.value === 'convection');
  }

  private apply(): void {
    if (this.kind.value === 'usual') this.conditions.delete(this.face.value);
    else
      this.conditions.set(this.face.value, {
        kind: this.kind.value,
        value: this.value.value,
        ambient: this.ambient.value,
      });
    this.showRows();
    this.record();
    this.onChange();
  }

  /** The rest come last, if any face is left for them. */
  private get entries(): [string, Condition][] {
    const named = [...this.conditions].filter(([face]) => face !== REST);
    return named.length === this.faces.length
      ? named
      : [...named, [REST, this.conditions.get(REST) ?? { kind: 'insulated', value: 0, ambient: 20 }]];
  }

  private record(): void {
    const text = [...this.conditions]
      .map(([face, { kind, value, ambient }]) => [face, kind, value, ambient].join(':'))
      .join(';');
    writeSetting('faces', text === (this.usual ?? text) ? undefined : text);
    const words = ({ kind, value, ambient }: Condition): string =>
      `${KINDS[kind].toLowerCase()}${VALUES[kind] ? ` ${value}` : ''}${kind === 'convection' ? ` to ${ambient}` : ''}`;
    this.list.textContent = this.entries
      .map(([face, condition]) => `${titleOf(face)}: ${words(condition)}.`)
      .join(' ');
  }

  /** Those that the conditions draw the part toward. Without any, no steady state is determined. */
  get temperatures(): number[] {
    return this.entries.flatMap(([, { kind, value, ambient }]) =>
      kind === 'temperature' ? [value] : kind === 'convection' && value !== 0 ? [ambient] : [],
    );
  }

  /** For an equation that is divided by the heat capacity. */
  boundary(conductivity: number, capacity: number): Omit<BoundaryCondition, 'residual'>[] {
    return this.entries.map(([face, { kind, value, ambient }]) => {
      const where = face === REST ? {} : { where: face };
      if (kind === 'temperature') return { ...where, value };
      if (kind === 'convection')
        return { ...where, robin: { a: value, b: conductivity, value: value * ambient } };
      return { ...where, flux: kind === 'flux' ? value / capacity : 0 };
    });
  }
}
