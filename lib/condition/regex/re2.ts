// Runs a pattern on re2js, whose time is linear in the length of the subject.

import type { RE2JS } from 're2js' with { 'resolution-mode': 'require' }
import { tryOrUndefined } from '../../errors/try'
import { memoizeLongText } from '../../text/memoize'
import { matchingRanges, type Alphabet, type CodeRange } from './alphabet'
import {
  canMatchEmpty,
  flagsForParts,
  flatten,
  isUnicode,
  literalOf,
  type RegexNode,
} from './syntax'
import type { Matcher, MatcherOptions } from './types'

/**
 * re2js compiles `x{200}` to 200 copies of `x`. With more extra instructions than this, it is slow
 * on a long subject.
 */
const MAX_EXPANSION = 300
/** The body of some loops is printed twice, so nested loops could grow exponentially. */
const MAX_COPIED_SOURCE = 100_000
/** Syntax that can tell one character above U+FFFF from another. */
const ASTRAL_SYNTAX = /\\[pP]|\\u\{|\\u[dD][89a-fA-F]|[\ud800-\udfff]/
const MATCH_WITHOUT_GROUPS = ['']

// Without the `u` flag, RegExp sees a surrogate pair as two characters, and re2js sees one. So
// re2js gets each half as a character of its own, above U+FFFF.
const SURROGATE_SHIFT = 0x10000
const splitPairs = memoizeLongText((text) =>
  text.replace(/[\ud800-\udfff]/g, (half) =>
    String.fromCodePoint(half.charCodeAt(0) + SURROGATE_SHIFT),
  ),
)
const joinPairs = (text: string): string =>
  text.replace(/[\u{1d800}-\u{1dfff}]/gu, (half) =>
    String.fromCharCode(Number(half.codePointAt(0)) - SURROGATE_SHIFT),
  )

/** Returns undefined if re2js cannot run the pattern. */
export function compileRe2(
  regex: RegExp,
  root: RegexNode,
  { alphabet, usesGroups }: MatcherOptions,
): { match: Matcher; canStall: boolean } | undefined {
  const translation = tryOrUndefined(() => toRe2Syntax(regex, root, alphabet, usesGroups))
  if (translation === undefined) return undefined
  // Loaded here, because most apps never need it. Bundlers can follow a plain `require`.
  const re2js: { RE2JS: typeof RE2JS } = require('re2js')
  const program = tryOrUndefined(() => re2js.RE2JS.compile(translation.source))
  if (program === undefined) return undefined

  const splitsPairs = alphabet === 'text' && !isUnicode(regex)
  const match: Matcher = (original) => {
    const subject = splitsPairs ? splitPairs(original) : original
    // `test` is many times faster than a search that records groups.
    if (!program.test(subject)) return null
    if (!usesGroups) return MATCH_WITHOUT_GROUPS
    const groups = findGroups(program, subject, translation.groupNumbers)
    return splitsPairs ? groups.map((group) => group && joinPairs(group)) : groups
  }
  return { match, canStall: program.programSize() > 2 * regex.source.length + MAX_EXPANSION }
}

/** A group that was printed twice has two captures. The capture that starts last wins. */
function findGroups(program: RE2JS, subject: string, numbers: number[]): Array<string | undefined> {
  const matcher = program.matcher(subject)
  matcher.find()
  const groups: Array<string | undefined> = []
  const starts: number[] = []
  for (const [index, number] of numbers.entries()) {
    const start = matcher.start(index + 1)
    if (start < (starts[number] ?? 0)) continue
    starts[number] = start
    groups[number] = subject.slice(start, matcher.end(index + 1))
  }
  return groups
}

/**
 * Throws if RE2 cannot express the pattern. For each group in `source`, `groupNumbers` has the
 * number of that group in the pattern.
 */
function toRe2Syntax(
  regex: RegExp,
  root: RegexNode,
  alphabet: Alphabet,
  usesGroups: boolean,
): { source: string; groupNumbers: number[] } {
  const groupNumbers: number[] = []

  function print(node: RegexNode): string {
    switch (node.kind) {
      case 'character':
        return printClass(rangesOf(node.source, regex, alphabet))
      case 'anchor':
        if (anchorDiffers(node.source, regex)) throw new SyntaxError('unsupported anchor')
        return node.source
      case 'sequence':
        return node.items.map(print).join('')
      case 'alternation':
        return `(?:${groupByPrefix(node.items).map(print).join('|')})`
      case 'group':
        if (!usesGroups) return print(node.inner)
        groupNumbers.push(node.number)
        return `(${print(node.inner)})`
      case 'repeat': {
        const { inner, min, max, lazy } = node
        const isEndless = max === Infinity
        const loop = `(?:${print(inner)}){${min},${isEndless ? '' : max}}${lazy ? '?' : ''}`
        // If the body can match empty text, PCRE ends the loop with an empty iteration, which sets
        // the groups. RE2 skips that iteration, so an optional copy of the body is added.
        const endsEmpty = usesGroups && isEndless && !lazy && canMatchEmpty(inner)
        if (endsEmpty && loop.length > MAX_COPIED_SOURCE) throw new SyntaxError('too large')
        return endsEmpty ? `${loop}(?:${print(inner)})?` : loop
      }
      default:
        throw new SyntaxError(`unsupported ${node.kind}`)
    }
  }

  // RE2 has no look-ahead. One at the very end, such as PCRE's \Z, can be matched as ordinary text
  // after group 0.
  const items = root.kind === 'sequence' ? root.items : [root]
  const last = items.at(-1)
  const lookAhead = last?.kind === 'lookAround' && last.opener === '(?=' ? last.inner : undefined
  const inner: RegexNode = { kind: 'sequence', items: lookAhead ? items.slice(0, -1) : items }
  const whole = print({ kind: 'group', number: 0, inner })
  const source = (regex.sticky ? '^' : '') + whole + (lookAhead ? print(lookAhead) : '')
  return { source, groupNumbers }
}

/**
 * re2js merges the common start of adjacent branches, which makes a long list of words many times
 * faster. Branches that start differently cannot both match, so their order does not matter.
 */
function groupByPrefix(branches: RegexNode[], position = 0): RegexNode[] {
  if (branches.length < 3) return branches
  const groups: RegexNode[][] = []
  const openGroups = new Map<string | undefined, RegexNode[]>()
  for (const branch of branches) {
    const literal = literalOf(flatten(branch)[position])
    const group = openGroups.get(literal) ?? []
    if (group.length === 0) groups.push(group)
    group.push(branch)
    // A branch without a literal here may match the same text as any other, so none moves past it.
    if (literal === undefined) openGroups.clear()
    else openGroups.set(literal, group)
  }
  return groups.flatMap((group) => groupByPrefix(group, position + 1))
}

/**
 * Whether RE2 would read the anchor differently. JavaScript has more line breaks for `^` and `$`,
 * and with the flags `iu` it has more word characters for `\b`.
 */
function anchorDiffers(anchor: string, regex: RegExp): boolean {
  return anchor.startsWith('\\') ? regex.ignoreCase && isUnicode(regex) : regex.multiline
}

function rangesOf(character: string, regex: RegExp, alphabet: Alphabet): CodeRange[] {
  const flags = flagsForParts(regex)
  const ranges = matchingRanges(character, flags, alphabet)
  if (alphabet === 'bytes') return ranges
  if (ASTRAL_SYNTAX.test(character)) throw new SyntaxError('unsupported character')
  const matchesAstral = new RegExp(character, flags).test('\u{10000}')
  return matchesAstral ? [...ranges, [0x10000, 0x10ffff]] : ranges
}

/** Lists every character explicitly, so that the Unicode case folding of re2js is not needed. */
function printClass(ranges: CodeRange[]): string {
  if (ranges.length === 0) return '[^\\x00-\\x{10ffff}]'
  const printCode = (code: number): string => `\\x{${code.toString(16)}}`
  return `[${ranges.map((range) => range.map(printCode).join('-')).join('')}]`
}
