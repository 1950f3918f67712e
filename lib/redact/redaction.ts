// What one log hides in each kind of value. Secrets are found in two ways:
//
// - By name: the `redact` option lists a parameter, route, header or cookie. Here and in the other
//   files of this folder, "listed" means named in that option.
// - By value: text such as an error message is searched for copies of the secrets found by name.
//
// A client chooses its secrets, so the search by value must not let it erase the protected values:
// its method, path, status, address and user.

import { createHash } from 'node:crypto'
import type { Exchange } from '../record/exchange'
import type { Redactor } from '../record/headers'
import { decodedPath, pathEnd, rawPath } from '../record/url'
import { toBytes, type Bytes } from '../text/bytes'
import { addressMask, type AddressMask } from '../address/mask'
import { hopAddress } from '../address/proxy-lists'
import { findCookies, isCookieHeader, splitCookies } from './cookies'
import { NameList } from './names'
import { REDACTED, resolveRules, type RedactOptions } from './options'
import { ParameterList } from './parameters'
import { RouteList } from './paths'
import { RequestSecrets } from './request-secrets'
import { RequestUrls, urlsOf } from './request-urls'
import { parsePrefix, parseRoute, type Route } from './routes'
import { MIN_WORD_LENGTH } from './secret-values'
import { clipSpans, hideSpans, shiftSpans, type Span } from './spans'
import { UrlRules } from './url-rules'

const ADDRESS_HEADERS = [
  'x-forwarded-for',
  'x-real-ip',
  'forwarded',
  'true-client-ip',
  'cf-connecting-ip',
]

/** The value of such a header is one URL, even if it is relative, as `page;token=1` is. */
const URL_HEADER = /^referr?er$|(?:^|-)(?:location|url|uri)$/

const MAY_CONTAIN_URL = /(?<![\w*])\/|%2f|\?/i

/** For the received or the final URL of the request itself. */
type UrlRedactor = (url: Bytes, exchange: Exchange) => Bytes

const hideAll: Redactor = () => REDACTED

/** A redactor is undefined if there is nothing to hide, so that such a field costs nothing. */
export class Redaction {
  readonly hidesAnything: boolean
  readonly mask: AddressMask | undefined
  readonly url: UrlRedactor | undefined
  readonly #requestUrls: RequestUrls | undefined
  readonly #urlRules: UrlRules | undefined
  readonly #parameters: ParameterList
  readonly #headers: NameList
  readonly #cookies: NameList
  readonly #keys: NameList
  /** False if the log hides nothing, or only keys and addresses. */
  readonly #hidesSecrets: boolean
  readonly #addressHeaders: string[]
  readonly #secrets: RequestSecrets

  /**
   * `addressHeaders` are the headers from which the app takes the client's address. `prefix` is the
   * path prefix of the log's registration.
   */
  constructor(options: RedactOptions, addressHeaders: string[] = [], prefix = '') {
    const {
      query = [],
      paths = [],
      headers,
      cookies,
      keys,
      urlPasswords,
      ip,
    } = resolveRules(options)
    this.#parameters = new ParameterList(query)
    this.#headers = new NameList(headers)
    this.#cookies = new NameList(cookies)
    this.#keys = new NameList(keys)
    this.#addressHeaders = [...ADDRESS_HEADERS, ...addressHeaders]

    if (query.length > 0 || paths.length > 0 || urlPasswords) {
      const routes = paths.map(parseRoute)
      const rules = new UrlRules(
        query.length > 0 ? this.#parameters : undefined,
        routes.length > 0 ? new RouteList(alsoUnderPrefix(routes, prefix)) : undefined,
        urlPasswords ?? false,
      )
      this.#urlRules = rules
      const requestUrls = new RequestUrls(rules, routes)
      this.#requestUrls = requestUrls
      this.url = (url, exchange) => hideSpans(url, requestUrls.findIn(exchange, url))
    }
    this.#secrets = new RequestSecrets({
      urls: this.#requestUrls,
      parameters: this.#parameters,
      headers: this.#headers,
      cookies: this.#cookies,
    })
    const { v4 = 24, v6 = 48 } = typeof ip === 'object' ? ip : {}
    this.mask = ip ? addressMask(v4, v6) : undefined
    this.#hidesSecrets =
      this.#urlRules !== undefined || !this.#headers.isEmpty || !this.#cookies.isEmpty
    this.hidesAnything = this.#hidesSecrets || !this.#keys.isEmpty || this.mask !== undefined
  }

  /** `name` must be in lowercase. */
  header(name: string): Redactor | undefined {
    if (this.#headers.has(name)) return hideAll
    if (this.#addressHeaders.includes(name)) return this.mask?.inText
    const hasSecrets = isCookieHeader(name) ? this.#hidesSecrets : this.#urlRules !== undefined
    if (!hasSecrets) return undefined
    const find = this.#finderFor(name, false)
    const rules = isCookieHeader(name) ? undefined : this.#urlRules
    return (value) => (rules?.isHarmless(value) ? value : hideSpans(value, find(value)))
  }

  /**
   * A header can repeat the request's URL, as the Location of a login redirect does. Returns the
   * redactor to use in place of `header(name)` if that one could miss a secret of this request.
   */
  headerForRequest(name: string, exchange: Exchange): Redactor | undefined {
    const requestUrls = this.#requestUrls
    if (!requestUrls?.needsSearchByValue(exchange)) return undefined
    if (this.#headers.has(name) || this.#addressHeaders.includes(name)) return undefined
    const find = this.#finderFor(name, false)
    return (value) => {
      const copies = MAY_CONTAIN_URL.test(value)
        ? requestUrls.secretsOf(exchange).findIn(value)
        : []
      return hideSpans(value, copies.concat(find(value)))
    }
  }

  cookie(name: string): Redactor | undefined {
    if (this.#headers.has('cookie') || this.#cookies.has(toBytes(name))) return hideAll
    return this.header('cookie')
  }

  /** Whether `redact.keys` hides the value of an object's member. */
  hidesKey(key: Bytes): boolean {
    return this.#keys.has(key)
  }

  /**
   * An app may use a credential, such as an API key, as the user's name. A hash takes its place, so
   * that the lines of one user still belong together.
   */
  user(name: Bytes, exchange: Exchange): Bytes {
    if (!this.#hidesSecrets || !this.#secrets.of(exchange).values.hasCredential(name)) return name
    return `${REDACTED}-${createHash('sha256').update(name, 'latin1').digest('hex').slice(0, 8)}`
  }

  /** For a note or a variable, into which the app or a rule may have copied a secret. */
  variable(value: Bytes, exchange: Exchange): Bytes {
    if (!this.#hidesSecrets) return value
    const isSecret = this.#secrets.of(exchange).values.has(value)
    const hidden = isSecret ? REDACTED : this.#hideInText(value, exchange, false)
    return hidden === value ? value : (this.#asProtectedValue(value, exchange) ?? hidden)
  }

  /** For an error's message or stack. */
  message(text: Bytes, exchange: Exchange): Bytes {
    return this.#maskAddresses(this.#hideInText(text, exchange, true))
  }

  /** For the text that a function returned. */
  result(text: Bytes, exchange: Exchange): Bytes {
    return this.#maskAddresses(this.variable(text, exchange))
  }

  /** For a key or a string inside a returned object. `keys` lead to it from the line's root. */
  member(text: Bytes, keys: readonly string[], exchange: Exchange): Bytes {
    const name = keys.at(-1)?.toLowerCase()
    const isProse = name === 'message' || name === 'stack'
    const isSecret = this.#isSecret(text, keys, exchange)
    const hidden = isSecret ? REDACTED : this.#hideInText(text, exchange, isProse, name)
    return this.#maskAddresses(
      hidden === text ? text : (this.#asProtectedValue(text, exchange) ?? hidden),
    )
  }

  /** For a number that a function returned, or that is inside a returned object. */
  number(value: number, keys: readonly string[], exchange: Exchange): number | Bytes {
    const text = `${value}`
    if (!this.#isSecret(text, keys, exchange)) return value
    const hidden = this.#asProtectedValue(text, exchange) ?? REDACTED
    return hidden === text ? value : hidden
  }

  /**
   * If the whole text is a protected value or the request's URL, returns it as its directive would
   * log it, which may hide less than the search by value did. Otherwise returns undefined.
   */
  #asProtectedValue(text: Bytes, exchange: Exchange): Bytes | undefined {
    const { method, outcome, clientAddress } = exchange
    if (text === method || text === `${outcome?.status}`) return text
    // `request.ip` may have a port, or the prefix `::ffff:`.
    if (clientAddress !== undefined && hopAddress(text)?.text === clientAddress) return text
    if (text === exchange.user(false)) {
      const user = this.user(text, exchange)
      return hideSpans(user, this.#urlRules?.findInText(user, false) ?? [])
    }
    for (const url of urlsOf(exchange)) {
      const secrets = this.#requestUrls?.findIn(exchange, url) ?? []
      const extractPath = [rawPath, decodedPath].find((extract) => extract(url) === text)
      if (extractPath !== undefined) return extractPath(hideSpans(url, secrets))
      if (text !== url) continue
      const copies = this.#secrets.of(exchange).values.findIn(url)
      return hideSpans(url, secrets.concat(clipSpans(copies, pathEnd(url) + 1)))
    }
    return undefined
  }

  /**
   * Whether the whole text is one of the request's secrets. A very short text could equal a secret
   * by chance, so it counts only if one of `keys` is a listed name.
   */
  #isSecret(text: Bytes, keys: readonly string[], exchange: Exchange): boolean {
    if (!this.#hidesSecrets) return false
    const { values, cookieNames } = this.#secrets.of(exchange)
    if (!values.has(text)) return false
    if (text.length >= MIN_WORD_LENGTH) return true
    const routeParameters = this.#requestUrls?.secretParameterNames(exchange) ?? []
    const isListed = (key: Bytes): boolean =>
      this.#parameters.has(key) ||
      this.#headers.has(key) ||
      cookieNames.has(key) ||
      routeParameters.includes(key)
    return keys.map(toBytes).some(isListed)
  }

  #maskAddresses(text: Bytes): Bytes {
    return this.mask === undefined ? text : this.mask.inText(text)
  }

  #hideInText(text: Bytes, exchange: Exchange, isProse: boolean, name = ''): Bytes {
    if (!this.#hidesSecrets) return text
    const copies = this.#secrets.of(exchange).values.findIn(text)
    // The request's URL has no spaces, so a space after it starts other text.
    const endsAtSpace = isProse || urlsOf(exchange).some((url) => text.startsWith(`${url} `))
    return hideSpans(text, copies.concat(this.#finderFor(name, endsAtSpace)(text)))
  }

  /** Chooses how to search a value, by the name of its header. See `findUrls` for `isProse`. */
  #finderFor(name: string, isProse: boolean): (value: Bytes) => Span[] {
    const rules = this.#urlRules
    if (isCookieHeader(name)) return (value) => this.#findInCookieHeader(name, value)
    if (rules === undefined) return () => []
    if (URL_HEADER.test(name) && !isProse) return rules.findInLink
    return (value) => rules.findInText(value, isProse)
  }

  /** A URL in a cookie ends with that cookie. */
  #findInCookieHeader(name: string, header: Bytes): Span[] {
    const inUrls = splitCookies(header).flatMap(({ start, end }) =>
      shiftSpans(this.#urlRules?.findInText(header.slice(start, end), false) ?? [], start),
    )
    return inUrls.concat(findCookies(name, header, this.#cookies))
  }
}

function alsoUnderPrefix(routes: Route[], prefix: string): Route[] {
  const prefixSegments = parsePrefix(prefix)
  if (prefixSegments.length === 0) return routes
  return [...routes, ...routes.map((route) => [...prefixSegments, ...route])]
}
