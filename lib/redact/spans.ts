// Each step of redaction returns the positions of secrets, and the text is rewritten once at the
// end. The steps therefore cannot disturb each other, and all other text keeps its spelling.

import type { Bytes } from '../text/bytes'
import { REDACTED } from './options'

/** A range of a text. `end` is the position after its last character. */
export interface Span {
  start: number
  end: number
}

/** Replaces each span with `REDACTED`. Spans that overlap or touch are replaced together. */
export function hideSpans(text: Bytes, spans: Span[]): Bytes {
  if (spans.length === 0) return text
  let result = ''
  let hiddenUpTo = -1
  for (const { start, end } of spans.toSorted((a, b) => a.start - b.start)) {
    if (start > hiddenUpTo) result += text.slice(Math.max(hiddenUpTo, 0), start) + REDACTED
    hiddenUpTo = Math.max(hiddenUpTo, end)
  }
  return result + text.slice(hiddenUpTo)
}

/** Enough to recognize a secret that starts before a cut, such as a password by its `@`. */
const MARGIN = 1024

/**
 * Hides what `find` finds, but only in the part of the text that a line of `maxLength` can show. A
 * longer text is cut, and ends in `...`.
 */
export function hideInStart(text: Bytes, maxLength: number, find: (text: Bytes) => Span[]): Bytes {
  if (text.length <= maxLength + 2 * MARGIN) return hideSpans(text, find(text))
  // The first margin fills the room that hidden secrets leave. The second is only searched.
  let end = maxLength + MARGIN
  const spans = find(text.slice(0, end + MARGIN))
  while (end > maxLength && isInsideCharacter(text, end)) end--
  return `${hideSpans(text.slice(0, end), clipSpans(spans, 0, end))}...`
}

/** In UTF-8, the bytes after a character's first one start with the bits 10. */
const isInsideCharacter = (text: Bytes, index: number): boolean => text.charCodeAt(index) >> 6 === 2

/** Converts spans in a part of a text, which starts at `offset`, to spans in the whole text. */
export function shiftSpans(spans: Span[], offset: number): Span[] {
  if (offset === 0) return spans
  return spans.map(({ start, end }) => ({ start: start + offset, end: end + offset }))
}

/** The position of the next match of a global pattern, or the text's length if there is none. */
export function searchFrom(text: Bytes, pattern: RegExp, from: number): number {
  pattern.lastIndex = from
  return pattern.exec(text)?.index ?? text.length
}

/** Returns the parts of the spans that lie between `start` and `end`. */
export function clipSpans(spans: Span[], start: number, end = Infinity): Span[] {
  return spans
    .filter((span) => span.end > start && span.start < end)
    .map((span) => ({ start: Math.max(span.start, start), end: Math.min(span.end, end) }))
}
