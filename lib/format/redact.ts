// Hides secrets in the values of one log.

import { isIPv6, SocketAddress } from 'node:net'
import { percentDecode, toText, trimBlanks, type Bytes } from '../bytes'
import type { Rewrite } from '../record/headers'

export interface RedactOptions {
  query?: string[]
  headers?: string[]
  cookies?: string[]
  ip?: boolean | { v4?: number, v6?: number }
}

const REDACTED = 'REDACTED'
const ADDRESS_HEADERS = ['x-forwarded-for', 'x-real-ip', 'forwarded', 'true-client-ip', 'cf-connecting-ip']

const folded = (name: Bytes): string => (toText(name) ?? name).toLowerCase()
const nameSet = (names: string[] = []): Set<string> => new Set(names.map((name) => name.toLowerCase()))

/** Each rewrite is missing where there is nothing to hide, so that such a field costs nothing. */
export class Redaction {
  readonly url: Rewrite | undefined
  readonly address: Rewrite | undefined
  readonly #headers: Set<string>
  readonly #cookies: Set<string>

  constructor ({ query = [], headers, cookies, ip }: RedactOptions = {}) {
    const parameters = nameSet(query)
    this.url = parameters.size > 0 ? (text) => hideParameters(text, parameters) : undefined
    const { v4 = 24, v6 = 48 } = typeof ip === 'object' ? ip : {}
    this.address = ip ? (text) => maskAddresses(text, v4, v6) : undefined
    this.#headers = nameSet(headers)
    this.#cookies = nameSet(cookies)
  }

  header (name: string): Rewrite | undefined {
    if (this.#headers.has(name)) return () => REDACTED
    if (ADDRESS_HEADERS.includes(name)) return this.address
    if (this.#cookies.size === 0 || (name !== 'cookie' && name !== 'set-cookie')) return this.url
    return (value) => {
      const hidden = hideCookies(value, this.#cookies, name === 'cookie' ? Infinity : 1)
      return this.url?.(hidden) ?? hidden
    }
  }

  cookie (name: string): Rewrite | undefined {
    if (this.#headers.has('cookie') || this.#cookies.has(name.toLowerCase())) return () => REDACTED
    return this.header('cookie')
  }
}

function hideParameters (text: Bytes, names: Set<string>): Bytes {
  // A name may also follow `;`, or the `?` of a URL inside a value. A value runs up to `&` or `#`.
  const name = /[?&;#]([^?&;#=]*)=/g
  const value = /[^&#]*/y
  let [hidden, from] = ['', 0]
  name.lastIndex = text.search(/[?#]|$/)
  for (let match; (match = name.exec(text)) !== null;) {
    const spelt = folded(percentDecode(match[1]!.replaceAll('+', ' ')))
    if (!names.has(spelt) && !names.has(spelt.split('[', 1)[0]!) && !names.has(folded(match[1]!))) continue
    hidden += text.slice(from, name.lastIndex) + REDACTED
    value.lastIndex = name.lastIndex
    value.test(text)
    from = name.lastIndex = value.lastIndex
  }
  return hidden + text.slice(from)
}

/** In Set-Cookie only the first pair is a cookie. A comma can part cookies too, where a proxy joined headers. */
function hideCookies (header: Bytes, names: Set<string>, pairs: number): Bytes {
  return header.split(';').map((pair, index) => {
    if (index >= pairs) return pair
    for (const match of pair.matchAll(/(?:^|,)([^,=]*)=/g)) {
      if (names.has(folded(trimBlanks(match[1]!)))) return pair.slice(0, match.index + match[0].length) + REDACTED
    }
    return pair
  }).join(';')
}

function maskAddresses (text: Bytes, v4: number, v6: number): Bytes {
  return text.replace(/[\da-f:.]+/gi, (word) => {
    const address = isIPv6(word) ? canonicalIPv6(word) : word
    if (address.includes('.') || !isIPv6(address)) {
      return address.replace(/(?<!\d)\d{1,3}(\.\d{1,3}){3}/g, (dotted) => keepBits(dotted.split('.').map(Number), 8, v4).join('.'))
    }
    const [head = [], tail = []] = address.split('::').map((half) => half.split(':').filter(Boolean))
    const groups = [...head, ...Array<string>(8 - head.length - tail.length).fill('0'), ...tail].map((group) => parseInt(group, 16))
    return canonicalIPv6(keepBits(groups, 16, v6).map((group) => group.toString(16)).join(':'))
  })
}

const canonicalIPv6 = (address: string): string => new SocketAddress({ address, family: 'ipv6' }).address

function keepBits (groups: number[], groupBits: number, bits: number): number[] {
  return groups.map((group, index) => {
    const dropped = Math.min(groupBits, Math.max(0, (index + 1) * groupBits - bits))
    return (group >> dropped) << dropped
  })
}
