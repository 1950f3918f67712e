// Finds the URLs in a value, such as a Link header or an error message.

import type { Bytes } from '../text/bytes'
import { searchFrom, type Span } from './spans'

/** Where the search of a URL starts. A scheme or relative path before that has no secrets. */
const URL_START = new RegExp(
  [
    // A path, or the `//` after a scheme. The slash in `text/html` is neither.
    /(?<=^|[\s=<"'`([,;&:])\//.source,
    // A query or a fragment.
    /[?#](?=\S)/.source,
    // One of `/?#:%`, percent-encoded.
    /%(?:2[f35]|3[fa])/.source,
  ].join('|'),
  'gi',
)

/** `\s` is not used, because it matches the byte 0xa0, which can be part of a UTF-8 sequence. */
const WHITESPACE = ' \t\r\n'
const WORD_END = /[,;]?[ \t\r\n]/g
const WORD_END_IN_PARENTHESES = /\)(?=$|[,;.:])|[),;]?[ \t\r\n]/g
/** The end of the line, or the comma before the next URL of a list. */
const LIST_ITEM_END = /[\r\n]|, (?=\/|https?:)/g

/** Where a URL ends, by the character that opens it. `'` and `)` are also valid inside a URL. */
const END_BY_OPENER = new Map([
  ['<', /[>\r\n]/g],
  ['"', /(?<!\\)"|\\"(?=[ ,:}\]])|[\r\n]/g],
  ['`', /[`\r\n]/g],
  ["'", /'(?=$|[ ,;.:>)}\]])|[\r\n]/g],
  ['(', WORD_END_IN_PARENTHESES],
  ['[', /\](?=$|[,;.:])|\]?[ \t\r\n]/g],
])

/** A path that is followed by the next parameter, as in `next=/a&b=1`. */
const PATH_BEFORE_AMPERSAND = /[^?#;& \t\r\n<>"'`)\]]*&/y

/**
 * A URL ends at whitespace, or at the bracket or quote that closes it. But if the text starts with
 * a URL, as a header value may, spaces count as part of that URL. Set `isProse` for text such as an
 * error message, where a space ends that URL too.
 */
export function findUrls(text: Bytes, isProse: boolean): Span[] {
  const urls: Span[] = []
  let previousEnd = 0
  let isInParentheses = false
  let start = searchFrom(text, URL_START, 0)
  while (start < text.length) {
    const wordStart = findWordStart(text, start, previousEnd)
    isInParentheses = endsInParentheses(text.slice(previousEnd, wordStart), isInParentheses)
    const wordEnd = isInParentheses ? WORD_END_IN_PARENTHESES : WORD_END
    const unquotedEnd = wordStart === 0 && !isProse ? LIST_ITEM_END : wordEnd
    const endPattern = END_BY_OPENER.get(text.charAt(wordStart - 1)) ?? unquotedEnd
    const isParameterValue = text.slice(wordStart, start).includes('=')
    const parameterEnd = isParameterValue ? findParameterEnd(text, start) : undefined
    const end = parameterEnd ?? searchFrom(text, endPattern, start + 1)
    urls.push({ start, end })
    previousEnd = end
    start = searchFrom(text, URL_START, end)
  }
  return urls
}

function endsInParentheses(text: Bytes, startsInParentheses: boolean): boolean {
  const opening = text.lastIndexOf('(')
  const closing = text.lastIndexOf(')')
  const hasNoParenthesis = opening < 0 && closing < 0
  return hasNoParenthesis ? startsInParentheses : opening > closing
}

function findWordStart(text: Bytes, position: number, limit: number): number {
  while (position > limit) {
    const previous = text.charAt(position - 1)
    if (WHITESPACE.includes(previous) || END_BY_OPENER.has(previous)) break
    position--
  }
  return position
}

function findParameterEnd(text: Bytes, start: number): number | undefined {
  PATH_BEFORE_AMPERSAND.lastIndex = start
  return PATH_BEFORE_AMPERSAND.test(text) ? PATH_BEFORE_AMPERSAND.lastIndex - 1 : undefined
}
