// Finds the values of the listed query parameters in a URL.

import { percentDecode, type Bytes } from '../text/bytes'
import { NameList } from './names'
import { searchFrom, type Span } from './spans'

/** Fastify starts the query at `?` or `#`, and with `useSemicolonDelimiter` also at `;`. */
const QUERY_START = /[?#]/g
const EARLIEST_QUERY_START = /[?#;]/g

/** A name as Fastify reads it, after `&` or the start of the query. */
const NAME = /(?:^.|&)([^&=]*)=/gs
/** A name can also follow `;`, or the `?` or `#` of a URL inside a value. */
const INNER_NAME = /[?#;]([^?&;#=]*)=/g

const VALUE_END = /[&#]/g
/** Fastify does not end a value at `#`, because a request has no fragment. */
const VALUE_END_IN_REQUEST = /&/g

export class ParameterList {
  /** Matches every text that could contain a listed name. */
  readonly quickScan: RegExp
  readonly #names: NameList

  constructor(names: readonly string[]) {
    // `user[token]` also covers `user[token][0]`.
    const withMembers = names.filter((name) => name.endsWith(']')).map((name) => `${name}[*`)
    this.#names = new NameList([...names, ...withMembers])
    this.quickScan = this.#names.quickScan
  }

  /** `name` may be percent-encoded. In `user[token]`, both `user` and `token` count as names. */
  has(name: Bytes): boolean {
    if (!this.quickScan.test(name)) return false
    if (this.#names.has(name)) return true
    const decoded = percentDecode(name.replaceAll('+', ' '))
    if (decoded !== name && this.#names.has(decoded)) return true
    return decoded.includes('[') && decoded.split(/[[\]]/).some((part) => this.#names.has(part))
  }

  findSecrets(url: Bytes, isRequestUrl: boolean): Span[] {
    const valueEnd = isRequestUrl ? VALUE_END_IN_REQUEST : VALUE_END
    const earliestStart = searchFrom(url, EARLIEST_QUERY_START, 0)
    const usualStart = searchFrom(url, QUERY_START, earliestStart)
    const secrets: Span[] = []
    // Whether `;` starts the query depends on the app's options, so both readings are searched.
    this.#addValues(url, usualStart, NAME, valueEnd, secrets)
    if (earliestStart < usualStart) this.#addValues(url, earliestStart, NAME, valueEnd, secrets)
    const innerStart = Math.min(earliestStart + 1, url.length)
    this.#addValues(url, innerStart, INNER_NAME, valueEnd, secrets)
    return secrets
  }

  #addValues(url: Bytes, from: number, name: RegExp, valueEnd: RegExp, secrets: Span[]): void {
    const query = url.slice(from)
    name.lastIndex = 0
    for (let match = name.exec(query); match !== null; match = name.exec(query)) {
      if (!this.has(match[1] ?? '')) continue
      const end = searchFrom(query, valueEnd, name.lastIndex)
      secrets.push({ start: from + name.lastIndex, end: from + end })
      name.lastIndex = end
    }
  }
}
