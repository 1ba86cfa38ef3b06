// From text to a tree. jsep settles the precedence. It gets each value and call as a name with its token's number,
// since its own nodes do not know their places.
import jsep from 'jsep';
import { MeshfreeError } from './errors.js';
import { applied, type Formula, OPERATIONS, type Operation } from './formula.js';
import { type Complaint, complaintAbout, placeOf, type Token, tokensOf } from './formulaTokens.js';
import { checkLimit } from './limits.js';

/** jsep is lenient, and its messages are about JavaScript, so the order of the symbols is checked first. */
function checkOrder(tokens: Token[], end: number, complain: Complaint): void {
  const unexpected = (token: Token | undefined, wanted: string): Error =>
    complain(`${token ? `has ${placeOf(token)},` : 'ends'} where ${wanted} belongs`, token?.position ?? end);
  /** For each open parenthesis, the commas that it still needs. */
  const open: number[] = [];
  for (let k = 0; k <= tokens.length; k++) {
    const [before, token]: (Token | undefined)[] = [tokens[k - 1], tokens[k]];
    const kind = token?.kind ?? 'end';
    checkDepth(open.length);
    if (before?.call) {
      if (kind !== '(') throw unexpected(token, '"("');
      open.push(OPERATIONS[before.call].length - 1);
    } else if (before?.kind !== 'value' && before?.kind !== ')') {
      if (!['value', 'call', '(', '-', '+'].includes(kind)) throw unexpected(token, 'a number or a name');
      if (kind === '(') open.push(0);
    } else if (!'+-*/^'.includes(kind)) {
      const closer = open.length === 0 ? 'end' : open[open.length - 1] > 0 ? ',' : ')';
      if (kind !== closer)
        throw unexpected(token, closer === 'end' || kind === 'value' ? 'an operator' : `"${closer}"`);
      if (kind === ',') open[open.length - 1]--;
      else open.pop();
    }
  }
}

/** People read 1/2x and e^2x in two ways. */
function checkProducts(tokens: Token[], complain: Complaint): void {
  tokens.forEach((token, k) => {
    if (!token.isUnwritten || tokens[k - 1].kind !== 'value') return;
    const at = k - ('+-'.includes(tokens[k - 2]?.kind) ? 3 : 2);
    if (
      tokens[at]?.kind === '/' ||
      (tokens[at]?.kind === '^' && typeof tokens[at - 1].value === 'number' && !/[²³]/.test(tokens[at].text))
    )
      throw complain(`can be read in two ways before ${placeOf(token)}. Add parentheses`, token.position);
  });
}

const checkDepth = (depth: number): void =>
  checkLimit('nested operations of a formula', depth, 'formulaDepth');

function convert(expression: jsep.Expression, tokens: Token[], depth = 0): Formula {
  checkDepth(depth);
  const tokenOf = (name: jsep.Expression): Token => tokens[Number((name as jsep.Identifier).name.slice(1))];
  const node = expression as jsep.CoreExpression;
  if (node.type === 'CallExpression') {
    const [{ call }, operands] = [
      tokenOf(node.callee),
      node.arguments.map((part) => convert(part, tokens, depth + 1)),
    ];
    return call ? applied(call, ...operands) : operands[0];
  }
  if (node.type === 'UnaryExpression') {
    const operand = convert(node.argument, tokens, depth + 1);
    return node.operator === '-' ? applied('negate', operand) : operand;
  }
  if (node.type !== 'BinaryExpression') return tokenOf(node).value as Formula;
  // In JavaScript a sign binds tighter than a power, but −x^2 is −(x^2).
  if (node.operator === '**' && node.left.type === 'UnaryExpression')
    return convert({ ...node.left, argument: { ...node, left: node.left.argument } }, tokens, depth);
  return applied(
    node.operator.replace('**', '^') as Operation,
    convert(node.left, tokens, depth + 1),
    convert(node.right, tokens, depth + 1),
  );
}

/** `name` is the formula's own, for messages. */
export function parseFormula(name: string, text: string, variables: ReadonlyMap<string, number>): Formula {
  const complain = complaintAbout(name, text);
  const tokens = tokensOf(text, variables, complain);
  checkOrder(tokens, text.length, complain);
  checkProducts(tokens, complain);
  const words = tokens.map(({ kind }, k) => {
    if (kind === 'value' || kind === 'call') return `t${k}`;
    // A group becomes a call, so that it stays in the tree.
    return kind === '(' && !tokens[k - 1]?.call ? `t${k}(` : kind.replace('^', '**');
  });
  try {
    return convert(jsep(words.join(' ')), tokens);
  } catch (cause) {
    // The stack can end before a raised limit does. Firefox calls that an InternalError.
    if (!/^(Range|Internal)Error$/.test((cause as Error).name)) throw cause;
    throw new MeshfreeError('limit-exceeded', `${name} is nested too deeply for the call stack.`, { cause });
  }
}
