// Finds the secrets in a URL: parameters, path segments and the password. A URL or JSON text that is
// nested inside the URL is searched too.

import { memoizeLongText } from '../text/memoize'
import { escapedByteAt, percentDecode, type Bytes } from '../text/bytes'
import { findUrls } from './find-urls'
import type { PairScanner } from './pairs'
import type { ParameterList } from './parameters'
import type { RouteList } from './paths'
import { searchFrom, shiftSpans, type Span } from './spans'

/** A URL inside a URL is found if it was percent-encoded up to this many times. */
const MAX_ENCODING_DEPTH = 3

const QUERY_START = /[?#]/g
/** The group is the password, which runs to the last `@` before the path. */
const USER_AND_PASSWORD = /\/\/[^/?#: \t]*:([^/?# \t]+)@/g
/** One of `/?#=@;%`, percent-encoded. Decoding can reveal a secret only in text that has one. */
const ENCODED_DELIMITER = /%(?:2[f35]|3[fdb]|40)/i
/** A query value can have names of its own only if it has a quote, or an encoded `:` or `=`. */
const MAY_HAVE_PAIRS = /"|%(?:22|3[ad])/i

export class UrlRules {
  readonly #parameters: ParameterList | undefined
  readonly #routes: RouteList | undefined
  readonly #hidesPasswords: boolean
  readonly #pairs: PairScanner
  /** For a URL that a browser would parse. Many fields of a line can repeat one long URL. */
  readonly findInLink = memoizeLongText((url) => this.#findInUrl(url, false, 0))
  readonly #findInRequestUrl = memoizeLongText((url) => this.#findInUrl(url, true, 0))

  constructor(
    parameters: ParameterList | undefined,
    routes: RouteList | undefined,
    hidesPasswords: boolean,
    pairs: PairScanner,
  ) {
    this.#pairs = pairs
    this.#parameters = parameters
    this.#routes = routes
    this.#hidesPasswords = hidesPasswords
  }

  /** One quick test that most URLs and headers pass, and that saves all other searches. */
  isHarmless(text: Bytes): boolean {
    // Apart from a route's parameters, every secret needs one of these characters.
    const hasDelimiter = text.includes('=') || text.includes('%') || text.includes('@')
    return !hasDelimiter && !this.#routes?.quickScan.test(text)
  }

  /** For a URL that Fastify parses. Fastify differs from a browser only in how it treats `#`. */
  findInRequestUrl(url: Bytes): Span[] {
    if (this.isHarmless(url)) return []
    return url.includes('#') ? this.#findInRequestUrl(url) : this.findInLink(url)
  }

  /** For a value that can contain URLs among other text. See `findUrls` for `isProse`. */
  findInText(text: Bytes, isProse: boolean, depth = 0): Span[] {
    if (!this.#mayContainSecret(text)) return []
    return findUrls(text, isProse).flatMap(({ start, end }) => {
      const url = text.slice(start, end)
      const secrets = depth === 0 ? this.findInLink(url) : this.#findInUrl(url, false, depth)
      return shiftSpans(secrets, start)
    })
  }

  #findInUrl(url: Bytes, isRequestUrl: boolean, depth: number): Span[] {
    let secrets = this.#parametersToCheck(url)?.findSecrets(url, isRequestUrl) ?? []
    if (this.#routes?.quickScan.test(url)) secrets = secrets.concat(this.#routes.findSecrets(url))
    if (this.#mayContainPassword(url)) secrets = secrets.concat(findPasswords(url))
    if (depth < MAX_ENCODING_DEPTH && mayHaveNestedText(url)) {
      secrets = secrets.concat(this.#findInEncodedParts(url, depth + 1))
    }
    return secrets
  }

  #mayContainSecret(text: Bytes): boolean {
    return (
      this.#parametersToCheck(text) !== undefined ||
      this.#routes?.quickScan.test(text) ||
      this.#mayContainPassword(text) ||
      (text.includes('%') && mayHaveNestedText(text))
    )
  }

  #parametersToCheck(text: Bytes): ParameterList | undefined {
    const parameters = this.#parameters
    return text.includes('=') && parameters?.quickScan.test(text) ? parameters : undefined
  }

  #mayContainPassword(text: Bytes): boolean {
    return this.#hidesPasswords && text.includes('@')
  }

  #findInEncodedParts(url: Bytes, depth: number): Span[] {
    const secrets: Span[] = []
    for (const { start, end } of splitIntoValues(url)) {
      const encoded = url.slice(start, end)
      let found = hasEncodedDelimiter(encoded)
        ? this.findInText(percentDecode(encoded), false, depth)
        : []
      const isQueryValue = start > 0
      if (isQueryValue && MAY_HAVE_PAIRS.test(encoded)) {
        const value = percentDecode(encoded.replaceAll('+', ' '))
        found = found.concat(this.#pairs.findInQueryValue(value))
      }
      for (const span of shiftSpans(toEncodedSpans(found, encoded), start)) secrets.push(span)
    }
    return secrets
  }
}

function hasEncodedDelimiter(text: Bytes): boolean {
  return text.includes('%') && ENCODED_DELIMITER.test(text)
}

function mayHaveNestedText(url: Bytes): boolean {
  // Most URLs have no escape, and then only a quote can match, so they skip both patterns.
  if (!url.includes('%')) return url.includes('"')
  return ENCODED_DELIMITER.test(url) || MAY_HAVE_PAIRS.test(url)
}

function findPasswords(url: Bytes): Span[] {
  const queryStart = searchFrom(url, QUERY_START, 0)
  const passwords: Span[] = []
  for (const { 0: whole, 1: password = '', index } of url.matchAll(USER_AND_PASSWORD)) {
    // `?site=http://a.test:80&mail=b@c.test` has no password.
    if (index > queryStart && whole.includes('&')) continue
    const end = index + whole.length - 1
    passwords.push({ start: end - password.length, end })
  }
  return passwords
}

/** The parts that an app decodes separately: the path, and the value of each parameter. */
function splitIntoValues(url: Bytes): Span[] {
  const queryStart = searchFrom(url, QUERY_START, 0)
  const values = [{ start: 0, end: queryStart }]
  let start = queryStart + 1
  for (const parameter of url.slice(start).split('&')) {
    const end = start + parameter.length
    const nameLength = parameter.indexOf('=')
    // In `?%2Fa%3Ftoken=1`, the text before `=` is the start of a URL, and not a name.
    const hasName = nameLength >= 0 && !hasEncodedDelimiter(parameter.slice(0, nameLength))
    values.push({ start: hasName ? start + nameLength + 1 : start, end })
    start = end + 1
  }
  return values
}

/** Converts spans in the decoded form of a text to spans in the text itself. */
function toEncodedSpans(spans: Span[], encoded: Bytes): Span[] {
  if (spans.length === 0) return spans
  // For each character of the decoded text, where it starts in the encoded text.
  const positions: number[] = []
  for (let index = 0; index < encoded.length; index += escapedByteAt(encoded, index) < 0 ? 1 : 3) {
    positions.push(index)
  }
  return spans.map(({ start, end }) => ({
    start: positions[start] ?? encoded.length,
    end: positions[end] ?? encoded.length,
  }))
}
