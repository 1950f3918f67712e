// A client could send its own path as a token, to erase that path from the log. So the search by
// value leaves what identifies a request: the method, host, path, status, address and user.

import { createHash } from 'node:crypto'
import { hopAddress } from '../address/proxy-lists'
import type { Exchange } from '../exchange/exchange'
import { requestedAuthority } from '../exchange/origin'
import { decodedPath, pathEnd, rawPath } from '../exchange/url'
import type { Bytes } from '../text/bytes'
import { REDACTED } from './options'
import type { CollectedSecrets, RequestSecrets } from './request-secrets'
import { urlsOf, type RequestUrls } from './request-urls'
import type { SecretValues } from './secret-values'
import { clipSpans, hideSpans } from './spans'
import type { UrlRules } from './url-rules'

/** No address is longer, even with brackets, a zone and a port. */
const MAX_ADDRESS_LENGTH = 100

/**
 * An app may use a credential, such as an API key, as the user's name. A hash takes its place, so
 * that the lines of one user still belong together.
 */
export function userOrHash(name: Bytes, secrets: SecretValues): Bytes {
  if (!secrets.hasCredential(name)) return name
  return `${REDACTED}-${createHash('sha256').update(name, 'latin1').digest('hex').slice(0, 8)}`
}

export class ProtectedValues {
  readonly #secrets: RequestSecrets
  readonly #urls: RequestUrls | undefined
  readonly #urlRules: UrlRules | undefined
  /** Listed once for a request, because an object can have thousands of members to look up. */
  readonly #lists = new WeakMap<CollectedSecrets, Map<Bytes | undefined, Bytes | undefined>>()

  constructor(secrets: RequestSecrets, urls?: RequestUrls, urlRules?: UrlRules) {
    this.#secrets = secrets
    this.#urls = urls
    this.#urlRules = urlRules
  }

  /**
   * If the whole text is a protected value or the request's URL, returns it as its directive would
   * log it, which may hide less than the search by value does. Otherwise returns undefined.
   */
  asLogged(text: Bytes, exchange: Exchange): Bytes | undefined {
    const { clientAddress } = exchange
    // `request.ip` may have a port, or the prefix `::ffff:`.
    const mayBeClient = clientAddress !== undefined && text.length <= MAX_ADDRESS_LENGTH
    if (mayBeClient && hopAddress(text)?.text === clientAddress) return text

    const secrets = this.#secrets.of(exchange)
    const list = this.#lists.get(secrets) ?? this.#list(exchange, secrets.values)
    this.#lists.set(secrets, list)
    return list.get(text)
  }

  /** Maps each value to how it is logged. If two values are equal, the later one wins. */
  #list(exchange: Exchange, values: SecretValues): Map<Bytes | undefined, Bytes | undefined> {
    const list = new Map<Bytes | undefined, Bytes | undefined>()
    const withoutUrlSecrets = (text: Bytes): Bytes =>
      hideSpans(text, this.#urlRules?.findInText(text, false) ?? [])

    for (const url of urlsOf(exchange).reverse()) {
      const byName = this.#urls?.findIn(exchange, url) ?? []
      const copiesInQuery = clipSpans(values.findIn(url), pathEnd(url) + 1)
      list.set(url, hideSpans(url, byName.concat(copiesInQuery)))
      for (const extract of [decodedPath, rawPath]) {
        list.set(extract(url), extract(hideSpans(url, byName)))
      }
    }
    const host = requestedAuthority(exchange)
    list.set(host, host && withoutUrlSecrets(host))
    const user = exchange.user(false)
    list.set(user, user && withoutUrlSecrets(userOrHash(user, values)))
    for (const value of [exchange.method, exchange.outcome?.status.toString()]) {
      list.set(value, value)
    }
    return list
  }
}
