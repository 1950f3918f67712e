// Finds the secrets in a URL: parameters, path segments and the password. A URL that is nested
// inside the URL is searched too.

import { memoizeLongText } from '../text/memoize'
import { percentDecode, type Bytes } from '../text/bytes'
import { findUrls } from './find-urls'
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
const PERCENT_ESCAPE = /%[\da-f]{2}/gi

export class UrlRules {
  readonly #parameters: ParameterList | undefined
  readonly #routes: RouteList | undefined
  readonly #hidesPasswords: boolean
  /** For a URL that a browser would parse. Many fields of a line can repeat one long URL. */
  readonly findInLink = memoizeLongText((url) => this.#findInUrl(url, false, 0))
  readonly #findInRequestUrl = memoizeLongText((url) => this.#findInUrl(url, true, 0))

  constructor(
    parameters: ParameterList | undefined,
    routes: RouteList | undefined,
    hidesPasswords: boolean,
  ) {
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
    if (depth < MAX_ENCODING_DEPTH && hasEncodedDelimiter(url)) {
      secrets = secrets.concat(this.#findInEncodedParts(url, depth + 1))
    }
    return secrets
  }

  #mayContainSecret(text: Bytes): boolean {
    return (
      this.#parametersToCheck(text) !== undefined ||
      this.#routes?.quickScan.test(text) ||
      this.#mayContainPassword(text) ||
      hasEncodedDelimiter(text)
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
    return splitIntoValues(url).flatMap(({ start, end }) => {
      const encoded = url.slice(start, end)
      if (!hasEncodedDelimiter(encoded)) return []
      const secrets = this.findInText(percentDecode(encoded), false, depth)
      return shiftSpans(toEncodedSpans(secrets, encoded), start)
    })
  }
}

function hasEncodedDelimiter(text: Bytes): boolean {
  return text.includes('%') && ENCODED_DELIMITER.test(text)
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
  // Each escape becomes one character, so the index in this text is the index in the decoded text.
  const marked = encoded.replaceAll('\0', ' ').replace(PERCENT_ESCAPE, '\0')
  const positions = [0]
  let position = 0
  for (let i = 0; i < marked.length; i++) {
    position += marked[i] === '\0' ? 3 : 1
    positions.push(position)
  }
  return spans.map(({ start, end }) => ({
    start: positions[start] ?? 0,
    end: positions[end] ?? encoded.length,
  }))
}
