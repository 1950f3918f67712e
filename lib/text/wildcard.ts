// Wildcards: `*`, and as in a shell also `?`, `[...]` and escapes with a backslash.

import { memoizeLongText } from './memoize'
import { lowerCase } from './bytes'

/** Any text (`*`), one literal character, or a test of one character. */
type WildcardStep = typeof STAR | string | ((character: string) => boolean)

export interface WildcardOptions {
  /** Applies to ASCII letters. */
  ignoreCase?: boolean
  /** Every character but `*` stands for itself. */
  onlyStar?: boolean
}

const STAR = Symbol('*')

/** Captures the `!` or `^` and the members of a class, or else one possibly escaped character. */
const TOKEN = /\[([!^]?)(.[^\]]{0,255})\]|\\?(.)/gs
const CLASS_MEMBER = /\\?(.)(?:-\\?(.))?/gs

const foldCase = memoizeLongText(lowerCase)

/** This avoids RegExp, which could backtrack for a very long time on `*a*a*a*`. */
export function compileWildcard(
  pattern: string,
  { ignoreCase, onlyStar }: WildcardOptions = {},
): (text: string) => boolean {
  const source = ignoreCase ? lowerCase(pattern) : pattern
  const steps = onlyStar
    ? source.split('').map((character) => (character === '*' ? STAR : character))
    : Array.from(source.matchAll(TOKEN), compileToken)
  const required = longestLiteral(steps)
  return (original) => {
    const text = ignoreCase ? foldCase(original) : original
    return text.includes(required) && matchesSteps(steps, text)
  }
}

/** In a path, a wildcard never matches a slash. */
export function compilePathWildcard(pattern: string): (path: string) => boolean {
  const matchers = pattern.split(/\\?\//).map((segment) => compileWildcard(segment))
  return (path) => {
    const segments = path.split('/', matchers.length + 1)
    if (segments.length !== matchers.length) return false
    return segments.every((segment, index) => matchers[index]?.(segment))
  }
}

function compileToken([token, negation, members, literal = '']: RegExpMatchArray): WildcardStep {
  if (token === '*') return STAR
  if (token === '?') return () => true
  if (members === undefined) return literal
  const ranges = [...members.matchAll(CLASS_MEMBER)]
  const isMember = (character: string): boolean =>
    ranges.some(([, first = '', last = first]) => character >= first && character <= last)
  return negation === '' ? isMember : (character) => !isMember(character)
}

/** Every match contains this text, and searching for it is much faster than matching. */
function longestLiteral(steps: WildcardStep[]): string {
  let longest = ''
  let run = ''
  for (const step of steps) {
    run = typeof step === 'string' ? run + step : ''
    if (run.length > longest.length) longest = run
  }
  return longest
}

function matchesSteps(steps: WildcardStep[], text: string): boolean {
  let step = 0
  let index = 0
  // After a mismatch, only the most recent star needs to take one more character.
  let stepAfterStar = -1
  let indexAfterStar = 0
  while (index < text.length) {
    const current = steps[step]
    if (current === STAR) {
      step++
      if (step === steps.length) return true
      stepAfterStar = step
      indexAfterStar = index
    } else if (
      typeof current === 'string' ? current === text[index] : current?.(text.charAt(index))
    ) {
      step++
      index++
    } else if (stepAfterStar >= 0) {
      indexAfterStar++
      step = stepAfterStar
      index = indexAfterStar
    } else {
      return false
    }
  }
  return steps.slice(step).every((remaining) => remaining === STAR)
}
