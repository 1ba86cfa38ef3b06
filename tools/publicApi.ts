// The built package's declarations as one text: every export, and every type that one of them mentions.
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';

export interface PublicName {
  name: string;
  /** The entries that export it. None for a type that is only mentioned. */
  entries: string[];
  isValue: boolean;
  isDocumented: boolean;
  text: string;
}

export function publicNames(): PublicName[] {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as {
    exports: Record<string, { types?: string }>;
  };
  const files = Object.entries(exports).flatMap(([path, { types }]) =>
    types ? [[`meshfree-gpu${path.slice(1)}`, resolve(types)]] : [],
  );
  const program = ts.createProgram(
    files.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, target: ts.ScriptTarget.ES2022, types: [] },
  );
  const [checker, printer] = [program.getTypeChecker(), ts.createPrinter({ removeComments: true })];
  const found = new Map<ts.Symbol, PublicName>();

  function add(alias: ts.Symbol | undefined): PublicName | undefined {
    const symbol = alias && alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    const statements = (symbol?.declarations ?? [])
      .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
      .filter(
        (node) =>
          node.parent &&
          ts.isSourceFile(node.parent) &&
          resolve(node.parent.fileName).startsWith(resolve('dist')),
      );
    if (!symbol || statements.length === 0) return undefined;
    if (found.has(symbol)) return found.get(symbol);
    found.set(symbol, {
      name: symbol.name,
      entries: [],
      isValue: (symbol.flags & ts.SymbolFlags.Value) !== 0,
      isDocumented: symbol.getDocumentationComment(checker).length > 0,
      text: statements
        .map((node) =>
          printer
            .printNode(ts.EmitHint.Unspecified, node, node.getSourceFile())
            .replace(/^(export )?(declare )?/, '')
            .replaceAll(/import\(".*?"\)\./g, ''),
        )
        .join('\n'),
    });
    const visit = (node: ts.Node): void => {
      if (ts.isIdentifier(node)) add(checker.getSymbolAtLocation(node));
      node.forEachChild(visit);
    };
    statements.forEach(visit);
    return found.get(symbol);
  }

  for (const [entry, file] of files) {
    const module = checker.getSymbolAtLocation(program.getSourceFile(file) as ts.SourceFile) as ts.Symbol;
    for (const symbol of checker.getExportsOfModule(module)) add(symbol)?.entries.push(entry);
  }
  const key = ({ entries, name, text }: PublicName): string => `${entries[0] ?? '~'} ${name} ${text}`;
  return [...found.values()].sort((a, b) => (key(a) < key(b) ? -1 : 1));
}

export const asText = (names: PublicName[]): string =>
  names.map(({ entries, text }) => `// ${entries.join(', ') || 'not exported'}\n${text}\n`).join('\n');
