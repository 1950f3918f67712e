// Chooses the engine for a pattern: RegExp where that is plainly safe, and otherwise re2js.

import { ApacheLogError } from '../../errors/errors'
import { tryOrUndefined } from '../../errors/try'
import { LONG_TEXT, memoizeLongText } from '../../text/memoize'
import { isAscii, toBytes, toText, type Bytes } from '../../text/bytes'
import { restoreHighBytes, shiftHighBytes } from './alphabet'
import { backtrackingRisk } from './backtracking'
import { compileRe2 } from './re2'
import { compilePrefilter } from './required-text'
import { capturesCanDiffer, parseRegExp } from './syntax'
import type { Matcher, MatcherOptions } from './types'

const shiftSubject = memoizeLongText((bytes) => (isAscii(bytes) ? bytes : shiftHighBytes(bytes)))
const decodeSubject = memoizeLongText((bytes) => toText(bytes) ?? bytes)

export function compileMatcher(regex: RegExp, options: MatcherOptions): Matcher {
  const { alphabet, usesGroups } = options
  const native = nativeMatcher(regex, options)
  const root = tryOrUndefined(() => parseRegExp(regex))
  if (root === undefined) {
    // The pattern could not be analyzed, so any repeat in it counts as a risk.
    if (/[*+]|\{\d/.test(regex.source)) warnOfStall(options)
    return native
  }

  const risk = backtrackingRisk(regex, root)
  const mayMatch = compilePrefilter(regex, root)
  const enginesDiffer = usesGroups && capturesCanDiffer(root)
  // A string pattern must capture what Apache does, and a RegExp object what JavaScript does.
  const needsRe2Groups = enginesDiffer && alphabet === 'bytes'
  const needsNativeGroups = enginesDiffer && alphabet === 'text'
  if (risk === 'safe' && !needsRe2Groups) {
    return (subject) => (subject.length < LONG_TEXT || mayMatch(subject) ? native(subject) : null)
  }

  const re2 = needsNativeGroups ? undefined : compileRe2(regex, root, options)
  if (re2 === undefined && needsRe2Groups) warnOfGroups(options)
  if (risk === 'stalls' && (re2 === undefined || re2.canStall)) warnOfStall(options)
  // With large counts such as `{500}`, re2js is slower than a RegExp that does not stall.
  const prefersNative = re2?.canStall && risk !== 'stalls' && !needsRe2Groups
  let match = native
  if (re2 !== undefined && !prefersNative) {
    match =
      alphabet === 'text' ? withConversion(re2.match, decodeSubject, toBytes, options) : re2.match
  }
  return (subject) => (mayMatch(subject) ? match(subject) : null)
}

function nativeMatcher(regex: RegExp, options: MatcherOptions): Matcher {
  const match: Matcher = (subject) => {
    regex.lastIndex = 0
    return regex.exec(subject)
  }
  if (options.alphabet === 'text') return withConversion(match, decodeSubject, toBytes, options)
  // The shift matters only to a pattern with \s, a high byte or a back-reference.
  const needsShift = /\\(?:[sS\d]|ue0)/.test(regex.source)
  return needsShift ? withConversion(match, shiftSubject, restoreHighBytes, options) : match
}

/** Converts the subject for an engine, and converts the groups back to bytes. */
function withConversion(
  match: Matcher,
  convert: (subject: Bytes) => string,
  convertBack: (group: string) => Bytes,
  { usesGroups }: MatcherOptions,
): Matcher {
  return (subject) => {
    const converted = convert(subject)
    const groups = match(converted)
    if (groups === null || !usesGroups || converted === subject) return groups
    return groups.map((group) => group && convertBack(group))
  }
}

function warnOfStall({ pattern, warn }: MatcherOptions): void {
  const message =
    `a long header could make ${pattern.value.slice(0, 80)} block the server. Anchor the ` +
    'pattern with ^, or write it as a string without back-references, look-arounds and ' +
    'large counts such as {500}.'
  warn?.(new ApacheLogError('PATTERN', pattern.where, message))
}

function warnOfGroups({ pattern, warn }: MatcherOptions): void {
  const message =
    `a repeated group in ${pattern.value.slice(0, 80)} may capture other text than it does in ` +
    'Apache. Write the pattern without back-references, look-arounds and counts above 1000.'
  warn?.(new ApacheLogError('PATTERN', pattern.where, message))
}
